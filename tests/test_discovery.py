"""Which strangers get a card, what it shows, and when it goes."""

import logging
from datetime import datetime
from unittest.mock import patch

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.core import CoreState
from homeassistant.helpers import device_registry as dr

from custom_components.lansen.discovery import cards
from custom_components.lansen.wmbus.security import Key
from custom_components.lansen.wmbus.transport import write_address, write_frame
from simulator.devices import OTH
from simulator.gateway import GW5
from tests.cases import DOCUMENTS, capture
from tests.site import FOREIGN, G2P_SERIAL, KEY, OTHER_KEY, g2p
from tests.wmbus.telegrams import plain

SERIAL = "00010067"  # that of the documents' examples


def headline(site, serial):
    return site.cards[serial]["context"]["title_placeholders"]["name"]


def serials(count, first=1000):
    return [f"{n:08}" for n in range(first, first + count)]


def crowd(count, first=1000):
    return [g2p(1, 5, serial) for serial in serials(count, first)]


def cut(frame):
    """The frame with its last record cut short, and a length that hides it."""
    return bytes((frame[0] - 3,)) + frame[1:-3]


async def ignore(site, serial):
    data = {"unique_id": serial, "title": headline(site, serial)}
    await site.hass.config_entries.flow.async_init("lansen", context={"source": "ignore"}, data=data)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("o-p", "O-P 00010067 · -71 dBm · 67305985 imp"),
        ("o-p-set-to-litres", "O-P 00010067 · -71 dBm · 1234.567 m³"),
        ("g2-p", "G2-P 00010067 · -71 dBm · 112233445566 imp · 665544332211 imp"),
        ("o-th-frost-just-started", "O-TH 00010067 · -71 dBm · -15.73 °C"),
        ("e-voc", "E-VOC 00010067 · -71 dBm · 43.86 °C · 438.6 % · 4386 ppb"),
        ("e-voc-encrypted", "E-VOC 00010067 · -71 dBm"),
        ("gw5-status-radio", "GW5 00190598 · -71 dBm · -71 dBm (LTE)"),
    ],
)
async def test_a_card_shows_model_serial_signal_and_values(site, name, expected):
    await site.hear(DOCUMENTS[name]["hex"], rssi=-71)
    (serial,) = site.cards
    assert headline(site, serial) == expected
    shown = (await site.submit(site.cards[serial]))["description_placeholders"]
    assert "{model} {serial} · {values}".format(**shown) == expected


async def test_a_real_repeater_is_not_offered_as_a_gateway(site):
    await site.hear(capture("core", "repeater-is-not-a-gw5")["hex"])
    assert headline(site, "00099027") == "Repeater 00099027 · -60 dBm"


async def test_an_unknown_product_gets_a_card(site):
    await site.hear(plain("7777", "0265DBF9"))
    assert headline(site, SERIAL) == "Unknown device 00010067 · -60 dBm · -15.73 °C"


async def test_a_devices_text_does_not_reach_its_card(site):
    text = b"[x](http://y)"[::-1]
    await site.hear(plain("3C1B", f"0D65{len(text):02X}{text.hex()} 02FB1A0201"))
    assert headline(site, SERIAL) == "O-TH 00010067 · -60 dBm · 25.8 %"


async def test_one_card_follows_the_values(site):
    await site.hear(g2p(1, 5))
    first = site.cards[G2P_SERIAL]["flow_id"]
    await site.hear(g2p(2, 6), cut(g2p(3, 7)), rssi=-80)
    assert [flow["flow_id"] for flow in site.flows("integration_discovery")] == [first]
    assert headline(site, G2P_SERIAL) == f"G2-P {G2P_SERIAL} · -80 dBm · 6 imp · 0 imp"


@pytest.mark.parametrize(
    ("frames", "after", "pulses"),
    [
        pytest.param([g2p(4, 10, repeated=True)], 30, 90, id="a repeater's late copy"),
        pytest.param([g2p(5, 90, repeated=True), g2p(4, 10, repeated=True)], 30, 90, id="after another copy"),
        pytest.param([g2p(4, 10, repeated=True)] * 6, 30, 90, id="more late copies than are kept"),
        pytest.param([g2p(6, 91, repeated=True)], 30, 91, id="only the repeater hears the next"),
        pytest.param([g2p(0, 0), g2p(1, 1)], 30, 1, id="the device has restarted"),
        pytest.param([g2p(4, 10, repeated=True)], 900, 10, id="too late for a copy"),
    ],
)
@pytest.mark.parametrize("state", [CoreState.running, CoreState.starting], ids=["at once", "after waiting"])
async def test_a_card_and_its_device_show_the_newest_telegram(site, state, frames, after, pulses):
    site.hass.set_state(state)
    await site.hear(g2p(5, 90))
    await site.advance(after)
    await site.hear(*frames)
    site.hass.set_state(CoreState.running)
    await site.advance(11)
    assert f"· {pulses} imp" in headline(site, G2P_SERIAL)
    await site.submit(site.cards[G2P_SERIAL], {})
    assert site.value(f"{G2P_SERIAL}_pulses_1") == str(pulses)


async def test_a_card_that_a_late_copy_brings_shows_the_newest_telegram(site):
    site.hass.set_state(CoreState.starting)
    await site.hear(g2p(5, 90))
    site.hass.set_state(CoreState.running)
    await site.hear(g2p(4, 10, repeated=True))
    assert "· 90 imp" in headline(site, G2P_SERIAL)


async def test_late_copies_in_a_row_are_not_taken_for_a_restart(site):
    for n in range(1, 6):
        await site.advance(90)
        await site.hear(g2p(n, n * 10))
    await site.advance(61)
    await site.hear(g2p(1, 10, repeated=True), g2p(2, 20, repeated=True))
    assert "· 50 imp" in headline(site, G2P_SERIAL)


def meter(access_number, litres, repeated=False, head="0413", key=KEY):
    records = bytes.fromhex(head) + litres.to_bytes(4, "little")
    converter, address = write_address("00010099", 4, 0x37), bytes.fromhex("2D2C785634121B07")
    return write_frame(converter, records, access_number, meter=address, key=Key(key), repeated=repeated)


@pytest.mark.parametrize(
    "frames",
    [
        pytest.param([meter(4, 8500), meter(5, 9000)], id="in order"),
        pytest.param([meter(5, 9000), meter(4, 1000, repeated=True)], id="a late copy"),
        pytest.param(
            [meter(5, 9000)[:-2] + b"??", meter(5, 9000, repeated=True)], id="only the copy is whole"
        ),
        pytest.param([meter(4, 9000), meter(5, 1000)[:-2] + b"??"], id="the last is damaged"),
        pytest.param([meter(4, 9000), meter(5, 0xBF, head="0D13")], id="the last decrypts, but is cut short"),
    ],
)
async def test_a_card_that_its_converters_key_opens_shows_the_newest_telegram(site, frames):
    for frame in frames:
        await site.hear(frame)
        await site.advance(30)
    await site.add_device("00010099", KEY)
    assert (await site.submit(site.cards["00010099-12345678"]))["step_id"] == "discovery_confirm"
    assert "9.0 m³" in headline(site, "00010099-12345678")
    assert (await site.submit(site.cards["00010099-12345678"], {}))["type"] == "create_entry"
    assert site.value("00010099-12345678_volume") == "9.0"


async def test_a_converters_old_key_does_not_bring_back_old_values(site):
    await site.add_device("00010099", KEY)
    for frame in (meter(1, 1000), meter(2, 2000, key=OTHER_KEY), meter(3, 3000, key=OTHER_KEY)):
        await site.advance(90)
        await site.hear(frame)
    assert (await site.submit(site.cards["00010099-12345678"]))["step_id"] == "discovery_key"


async def test_a_stored_telegram_does_not_set_a_card_back(site, mqtt_mock):
    gateway = GW5("00190598")
    await site.add_mqtt()
    await site.publish(gateway.forward(g2p(9, 90), heard_at=datetime(2026, 3, 2, 12)))
    await site.publish(gateway.forward(g2p(1, 10), heard_at=datetime(2026, 3, 2, 9)))
    assert headline(site, G2P_SERIAL) == f"G2-P {G2P_SERIAL} · -70 dBm · 90 imp · 0 imp"


async def test_a_card_follows_an_upload_whatever_its_access_numbers(site, mqtt_mock):
    gateway = GW5("00190598")
    await site.add_mqtt()
    await site.publish(gateway.forward(g2p(100, 10), heard_at=datetime(2026, 3, 2, 5, 40)))
    await site.upload(gateway.forward(g2p(96, 90, repeated=True), heard_at=datetime(2026, 3, 2, 12)))
    assert "90 imp" in headline(site, G2P_SERIAL)


async def test_a_returning_card_shows_no_retained_values(site, mqtt_mock):
    await site.add_mqtt()
    entry = await site.add_device(G2P_SERIAL)
    await site.hear(g2p(9, 90))
    await site.hass.config_entries.async_remove(entry.entry_id)
    await site.publish(g2p(1, 10).hex(), retain=True)
    await site.advance(10)
    assert "90 imp" in headline(site, G2P_SERIAL)


async def test_other_makers_and_damaged_telegrams_get_no_card(site):
    await site.hear(FOREIGN, cut(g2p(1, 5)))
    await site.advance(10)
    assert site.cards == {}


async def test_cards_wait_until_home_assistant_has_started(site):
    site.hass.set_state(CoreState.starting)
    await site.hear(*crowd(2), cut(g2p(2, 6, "00001000")), cut(g2p(1, 5)))
    await site.advance(10)
    site.hass.set_state(CoreState.running)
    assert site.hub.discovery.cards == {}
    await site.advance(10)
    assert sorted(site.cards) == serials(2)
    assert "5 imp" in headline(site, "00001000")


async def test_fault_16_a_flood_adds_nothing_and_drowns_nothing(site, caplog, monkeypatch):
    monkeypatch.setattr(cards, "MAX_WAITING", 100)
    await site.add_device(G2P_SERIAL)
    await site.hear(g2p(1, 5))
    caplog.clear()
    caplog.set_level(logging.INFO, "custom_components.lansen")
    others = [FOREIGN[:4] + bytes.fromhex(serial) + FOREIGN[8:] for serial in serials(500)]
    await site.hear(*crowd(250), *others, g2p(2, 6), *crowd(250, 1250))
    await site.advance(10)
    assert site.value(f"{G2P_SERIAL}_pulses_1") == "6"
    assert sorted(site.cards) == serials(50)
    assert len(site.hass.config_entries.async_entries("lansen")) == len(dr.async_get(site.hass).devices) == 2
    assert sum(bool(site.hub.recent(serial)) for serial in serials(500)) == 50 + 100
    assert [record for record in caplog.records if "lansen" in record.name] == []


async def test_fault_16_a_talkative_stranger_takes_bounded_room(site):
    await site.hear(*(g2p(n, n) for n in range(20)))
    assert len(site.hub.recent(G2P_SERIAL)) == 3
    assert len(site.hub.site.trackers[G2P_SERIAL].recent.in_order()) == 3


async def test_fault_16_an_ignored_device_stays_ignored(site):
    await site.hear(g2p(1, 5))
    await ignore(site, G2P_SERIAL)
    flows = site.hass.config_entries.flow
    with patch.object(flows, "async_init", wraps=flows.async_init) as start_flow:
        await site.hear(g2p(2, 6))
        await site.restart()
        await site.hear(g2p(3, 7))
        await site.advance(10)
    assert (site.cards, start_flow.call_count, site.entry(G2P_SERIAL).source) == ({}, 0, "ignore")


async def test_an_ignored_device_can_be_had_back(site):
    await site.hear(*crowd(2))
    for serial in serials(2):
        await ignore(site, serial)
    await site.hass.config_entries.async_remove(site.entry("00001000").entry_id)
    await site.add_device("00001001")
    await site.advance(10)
    assert (list(site.cards), site.value("00001001_pulses_1")) == (["00001000"], "5")


async def test_a_deleted_device_is_offered_again_and_a_disabled_one_is_not(site):
    deleted, disabled = [await site.add_device(serial) for serial in serials(2)]
    await site.hear(*crowd(2))
    await site.hass.config_entries.async_remove(deleted.entry_id)
    await site.hass.config_entries.async_set_disabled_by(disabled.entry_id, ConfigEntryDisabler.USER)
    await site.advance(10)
    assert list(site.cards) == ["00001000"]


async def test_a_card_expires_after_an_hour_even_if_it_was_opened(site):
    await site.hear(*crowd(2))
    await site.submit(site.cards["00001000"])
    await site.advance(minutes=59)
    assert len(site.cards) == 2
    await site.hear(g2p(2, 5, "00001001"))
    await site.advance(minutes=2)
    assert list(site.cards) == ["00001001"]
    await site.hear(g2p(2, 5, "00001000"))
    assert len(site.cards) == 2


async def test_a_card_outlasts_a_gateways_day(site, mqtt_mock):
    await site.add_mqtt()
    await site.publish(GW5("00190598").forward(OTH(SERIAL).frame()))
    await site.advance(hours=25)
    assert list(site.cards) == [SERIAL]
    await site.advance(hours=2)
    assert site.cards == {}


async def test_a_free_place_goes_to_a_device_that_was_heard_twice(site):
    await site.hear(*crowd(50), g2p(1, 5), g2p(2, 5), *crowd(5, 2000))
    await site.submit(site.cards["00001000"], {})
    await site.advance(10)
    assert sorted(site.cards) == [*serials(49, 1001), G2P_SERIAL]


async def test_the_longest_silent_card_gives_way_to_a_new_device(site):
    first, *others = crowd(50)
    await site.hear(first)
    await site.advance(60)
    await site.hear(*others, g2p(1, 5, "00003000"))
    await site.advance(minutes=16)
    assert sorted(site.cards) == serials(50)
    await site.hear(g2p(1, 5), cut(g2p(1, 5, "00004000")))
    await site.advance(10)
    assert sorted(site.cards) == [*serials(49, 1001), G2P_SERIAL]


async def test_cards_go_with_the_last_entry(site):
    await site.hear(*crowd(3))
    await site.hass.config_entries.async_remove(site.sticks[site.stick].entry_id)
    assert site.cards == {}
