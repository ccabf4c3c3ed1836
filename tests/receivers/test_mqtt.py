"""The MQTT receiver: what it takes, what it drops, and how it waits for its broker."""

import asyncio

import pytest
from homeassistant.components.mqtt.const import MQTT_CONNECTION_STATE
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.dispatcher import async_dispatcher_send

from custom_components.lansen.receivers import mqtt
from simulator.gateway import GW5
from tests.site import FOREIGN, G2P_SERIAL, g2p

PULSES = f"{G2P_SERIAL}_pulses_1"


@pytest.fixture
async def entry(site, mqtt_mock):
    await site.add_device(G2P_SERIAL)
    return await site.add_mqtt()


def packet(number, count):
    return GW5("00190598").forward(g2p(number, count))


@pytest.mark.parametrize(
    "payload",
    [
        lambda: packet(1, 5000),
        lambda: packet(1, 5000).hex(),
        lambda: packet(1, 5000).hex(" ").upper() + "\r\n",
        lambda: packet(0, 4999) + packet(1, 5000),
        lambda: g2p(1, 5000),
    ],
    ids=["binary", "hex", "spaced hex", "two packets", "binary telegram"],
)
async def test_payloads_are_told_apart_by_content(site, entry, payload):
    await site.publish(payload(), topic="LAS/W/anything")
    assert site.value(PULSES) == "5000"


async def test_an_esp_receivers_hex_telegrams(site, mqtt_mock):
    await site.add_mqtt("wmbus/+/telegram")
    await site.publish(g2p(1, 5000).hex(), topic="wmbus/cellar/telegram")
    await site.submit(site.cards[G2P_SERIAL], {})
    await site.publish(g2p(2, 5001).hex(), topic="wmbus/cellar/other")
    assert site.value(PULSES) == "5000"


async def test_bad_payloads_are_counted_and_the_next_is_read(site, entry):
    good = packet(1, 5000)
    bad = [b"", b"online", b'{"rssi": 1}', b"\xff\x00\x01", good[:-9], good[:-2] + b"\x00\x16"]
    await site.publish(*bad, bytes(mqtt.MAX_MESSAGE + 1), FOREIGN, good)
    assert site.value(PULSES) == "5000"
    await site.advance(60)
    assert site.value(f"{entry.entry_id}_bad_frames") == "7"
    assert site.value(f"{entry.entry_id}_devices_heard") == "1"


async def test_a_full_queue_loses_nothing(site, entry, monkeypatch):
    monkeypatch.setattr(mqtt, "_MAX_QUEUED", 2000)
    await site.publish(*(g2p(number, 5000 + number) for number in range(100)))
    assert site.value(PULSES) == "5099"
    assert entry.runtime_data.telegrams == 100


async def test_others_get_their_turn_during_an_upload(site, entry, monkeypatch):
    monkeypatch.setattr(mqtt, "_SLICE", -1)
    upload = asyncio.create_task(site.publish(*(g2p(number, 5000 + number) for number in range(20))))
    seen = set()
    while not upload.done():
        await asyncio.sleep(0)
        seen.add(entry.runtime_data.telegrams)
    assert seen == set(range(21))


async def test_a_lost_broker_raises_a_repair_that_clears_itself(site, entry, mqtt_mock):
    for connected in (False, True):
        mqtt_mock.connected = connected
        async_dispatcher_send(site.hass, MQTT_CONNECTION_STATE, connected)
        await site.advance(310)
        assert site.value(f"{entry.entry_id}_connected") == ("on" if connected else "off")
        assert list(site.repairs) == ([] if connected else ["broker_lost"])


async def test_it_says_when_the_mqtt_integration_is_gone_and_waits_for_it(site, entry):
    entries = site.hass.config_entries
    [broker] = entries.async_entries("mqtt")
    await entries.async_set_disabled_by(broker.entry_id, ConfigEntryDisabler.USER)
    await site.advance(3)
    await site.advance(310)
    assert list(site.repairs) == ["mqtt_missing"]
    await entries.async_set_disabled_by(broker.entry_id, None)
    for _ in range(2):
        await site.advance(3)
    await site.publish(g2p(1, 5000))
    assert site.value(PULSES) == "5000"
    assert site.repairs == {}


async def test_a_refused_subscription_is_tried_again(site, mqtt_mock):
    mqtt_mock.async_subscribe.side_effect = HomeAssistantError
    entry = await site.add_mqtt()
    assert site.value(f"{entry.entry_id}_connected") == "off"
    mqtt_mock.async_subscribe.side_effect = None
    await site.advance(3)
    assert site.value(f"{entry.entry_id}_connected") == "on"
