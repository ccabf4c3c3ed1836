"""What a device starts with, of all that was heard before it was added."""

import pytest
from homeassistant.core import CoreState

from custom_components.lansen.wmbus.security import Key
from custom_components.lansen.wmbus.transport import write_address, write_frame
from tests.cases import DOCUMENTS
from tests.receivers.test_gateway import HOUR, SERIAL, Cellar
from tests.site import G2P_SERIAL, KEY, OTHER_KEY, g2p
from tests.test_discovery import headline

PULSES = f"{G2P_SERIAL}_pulses_1"
O_P = write_address(SERIAL, *bytes.fromhex(DOCUMENTS["o-p-set-to-litres"]["hex"])[8:10])


def o_p(number, litres):
    return write_frame(O_P, bytes.fromhex("0413") + litres.to_bytes(4, "little"), number)


def encrypted(number, pulses, key=KEY):
    frame = g2p(number, pulses)
    return write_frame(frame[2:10], frame[17:], number, key=Key(key))


async def hear(site, *frames):
    for frame in frames:
        await site.advance(90)
        await site.hear(frame)


@pytest.mark.parametrize("typo", [1_234_000, 12_340], ids=["too high", "too low"])
@pytest.mark.parametrize("since", [1, 2, 3, 7])
async def test_a_count_that_was_corrected_is_no_reset_and_no_consumption(site, typo, since):
    await hear(site, o_p(1, typo), *(o_p(2 + n, 123_400) for n in range(since)))
    await site.submit(site.cards[SERIAL], {})
    assert site.value(f"{SERIAL}_volume") == "123.4"
    await hear(site, *(o_p(10 + n, 123_500) for n in range(4)))
    assert site.value(f"{SERIAL}_volume") == "123.5"


async def test_the_first_count_after_adding_is_guarded(site):
    await hear(site, o_p(1, 123_400))
    await site.submit(site.cards[SERIAL], {})
    await hear(site, o_p(2, 1_234_000))
    assert site.value(f"{SERIAL}_volume") == "123.4"


async def test_a_count_heard_while_the_device_was_unloaded_is_guarded(site):
    await site.add_device(G2P_SERIAL)
    entry = await site.add_device(SERIAL)
    await hear(site, o_p(1, 123_400))
    await site.hass.config_entries.async_unload(entry.entry_id)
    await hear(site, o_p(2, 1_234_000))
    await site.hass.config_entries.async_setup(entry.entry_id)
    assert site.value(f"{SERIAL}_volume") == "123.4"


async def test_so_is_one_whose_history_only_its_meter_has(site):
    entry = await site.add_device(G2P_SERIAL)
    await hear(site, g2p(1, 5000))
    meter = {"constant": 1, "unit": "l_per_pulse", "dial": 100}
    await site.set_options(G2P_SERIAL, {"pulses_1": "water"}, meter)
    await site.hass.config_entries.async_unload(entry.entry_id)
    await site.restart(change=lambda stored: None)
    await hear(site, g2p(2, 5400), g2p(3, 0))
    await site.hass.config_entries.async_setup(entry.entry_id)
    await hear(site, *(g2p(4 + n, 0) for n in range(4)))
    assert site.value(f"{G2P_SERIAL}_water_1") == "100.4"


async def test_an_earlier_setting_leaves_no_entity(site):
    pulses = write_frame(O_P, bytes.fromhex("04FD3A05000000"), 1)
    await hear(site, pulses, *(o_p(2 + n, 123_400) for n in range(3)))
    await site.submit(site.cards[SERIAL], {})
    assert site.value(f"{SERIAL}_volume") == "123.4"
    assert "pulses" not in site.values(SERIAL)


async def test_plain_telegrams_from_before_encryption_raise_no_repair(site):
    await hear(site, g2p(1, 5), *(encrypted(2 + n, 6) for n in range(3)))
    await site.submit(site.cards[G2P_SERIAL], {"key": KEY})
    assert site.value(PULSES) == "6"
    assert not site.repairs


async def test_late_copies_are_not_handed_on(site):
    await hear(site, *(g2p(n, n * 10) for n in range(1, 6)))
    await site.advance(61)
    await site.hear(g2p(1, 10, repeated=True), g2p(2, 20, repeated=True))
    await site.submit(site.cards[G2P_SERIAL], {})
    assert site.value(PULSES) == "50"


async def test_late_repeats_of_missed_telegrams_do_not_lower_the_first_count(site):
    await hear(site, g2p(10, 100), g2p(13, 130))
    await site.advance(61)
    await site.hear(g2p(11, 110, repeated=True), g2p(12, 120, repeated=True))
    await site.submit(site.cards[G2P_SERIAL], {})
    assert site.value(PULSES) == "130"
    await hear(site, *(g2p(n, n * 10) for n in range(14, 18)))
    assert site.value(PULSES) == "170"


async def test_a_count_corrected_with_a_restart_behind_a_repeater_is_the_first(site):
    await hear(site, g2p(50, 900, repeated=True), g2p(0, 90, repeated=True), g2p(1, 95, repeated=True))
    await site.submit(site.cards[G2P_SERIAL], {})
    assert site.value(PULSES) == "95"


async def test_a_queue_that_is_partly_sent_again_is_not_handed_on(site):
    await hear(site, *(g2p(n, n * 10) for n in range(11, 17)))
    await site.advance(40)
    await site.hear(g2p(11, 110), g2p(12, 120))
    await site.submit(site.cards[G2P_SERIAL], {})
    assert site.value(PULSES) == "160"


async def test_a_restart_is_confirmed_after_adding(site):
    await hear(site, g2p(50, 90), g2p(0, 95))
    await site.submit(site.cards[G2P_SERIAL], {})
    await hear(site, g2p(1, 99))
    assert site.value(PULSES) == "99"


async def test_a_restart_is_confirmed_after_a_reload(site):
    entry = await site.add_device(G2P_SERIAL)
    await hear(site, g2p(50, 90), g2p(0, 95))
    await site.hass.config_entries.async_reload(entry.entry_id)
    await hear(site, g2p(1, 99))
    assert site.value(PULSES) == "99"


async def test_a_malformed_telegram_does_not_hide_the_next(site):
    site.hass.set_state(CoreState.starting)
    whole = g2p(70, 90)
    await hear(site, g2p(5, 90), bytes([whole[0] - 3]) + whole[1:-3], g2p(7, 95))
    site.hass.set_state(CoreState.running)
    await site.advance(11)
    assert "· 95 imp" in headline(site, G2P_SERIAL)


async def test_nor_does_one_that_does_not_decrypt(site):
    await hear(site, encrypted(5, 90), encrypted(70, 90, OTHER_KEY), encrypted(7, 95))
    await site.submit(site.cards[G2P_SERIAL], {"key": KEY})
    assert site.value(PULSES) == "95"


@pytest.mark.parametrize("offset", [0, HOUR])
async def test_a_dated_upload_whose_access_numbers_fit_by_chance_sets_nothing_back(site, mqtt_mock, offset):
    await site.add_mqtt()
    cellar = Cellar(site)
    cellar.offset = offset
    await site.hear(g2p(300, 300))
    await site.advance(20)
    stored = {n: cellar.clock((300 - n) * 90 + 20) for n in range(300 - 254, 200)}
    await site.publish(*(cellar.gateway.forward(g2p(n, n), heard_at=time) for n, time in stored.items()))
    await site.submit(site.cards[G2P_SERIAL], {})
    assert site.value(PULSES) == "300"


async def test_a_card_follows_from_a_stick_to_a_gateway(site, mqtt_mock):
    await site.add_mqtt()
    cellar = Cellar(site)
    await site.hear(g2p(1, 1))
    await site.advance(90)
    await site.publish(cellar.gateway.forward(g2p(2, 12), heard_at=cellar.clock()))
    assert "· 12 imp" in headline(site, G2P_SERIAL)


@pytest.mark.parametrize("gap", [300, 900])
async def test_a_daily_upload_shows_its_whole_span(site, mqtt_mock, gap):
    await site.add_mqtt()
    cellar = Cellar(site)
    await cellar.upload(5, gap=gap)
    await site.submit(site.cards[SERIAL], {"key": KEY})
    await site.advance(23 * HOUR)
    assert cellar.shown == "5.0"
