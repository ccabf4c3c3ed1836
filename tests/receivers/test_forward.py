"""Passing other makers' frames on over MQTT."""

import asyncio
from unittest.mock import DEFAULT

import pytest
from homeassistant.exceptions import HomeAssistantError

from custom_components.lansen.receivers.forward import MAX_WAITING
from tests.site import FOREIGN, G2P_SERIAL, g2p, until

TOPIC = "wmbus/others"
PULSES = f"{G2P_SERIAL}_pulses_1"


def foreign(number):
    return FOREIGN[:-4] + number.to_bytes(4, "little")


async def set_topic(site, topic=TOPIC, stick=None):
    entries, entry = site.hass.config_entries, site.sticks[stick or site.stick]
    entries.async_update_entry(entry, options={"forward_topic": topic} if topic else {})
    assert await entries.async_reload(entry.entry_id)


def published(mqtt_mock):
    return [bytes.fromhex(call.args[1]) for call in mqtt_mock.async_publish.call_args_list]


async def ends_with(mqtt_mock, frame):
    await until(lambda: published(mqtt_mock)[-1:] == [frame])
    return published(mqtt_mock)


async def test_other_makers_frames_go_out_as_hex_without_crcs_and_not_retained(site, mqtt_mock):
    cul = await site.add_stick("CUL", "cul")  # it delivers frames with their CRCs
    await set_topic(site, stick=cul)
    await site.hear(g2p(1, 5), g2p(2, 5)[:10] + b"\xa0" + g2p(2, 5)[11:], FOREIGN, stick=cul)
    await ends_with(mqtt_mock, FOREIGN)
    [call] = mqtt_mock.async_publish.call_args_list
    assert call.args == (TOPIC, "14442D2C785634121B167A0100000004130A000000", 0, False)


async def test_it_is_off_until_set_and_after_it_is_cleared(site, mqtt_mock):
    for number, topic in enumerate((None, TOPIC, None, TOPIC)):
        if number:
            await set_topic(site, topic)
        await site.hear(foreign(number))
    assert await ends_with(mqtt_mock, foreign(3)) == [foreign(1), foreign(3)]


async def test_nothing_is_kept_while_the_broker_is_away(site, mqtt_mock):
    await set_topic(site)
    mqtt_mock.connected = False
    await site.hear(foreign(1), foreign(2))
    mqtt_mock.connected = True
    await site.hear(foreign(3))
    assert await ends_with(mqtt_mock, foreign(3)) == [foreign(3)]


async def test_it_goes_on_after_a_failure(site, mqtt_mock):
    await set_topic(site)
    mqtt_mock.async_publish.side_effect = [HomeAssistantError, DEFAULT]
    await site.hear(foreign(1))
    await site.hear(foreign(2))
    assert await ends_with(mqtt_mock, foreign(2)) == [foreign(1), foreign(2)]


async def test_a_stalled_broker_holds_nothing_up_and_only_the_newest_frames_wait(site, mqtt_mock):
    await site.add_device(G2P_SERIAL)
    await set_topic(site)
    answers = asyncio.Event()

    async def stall(*_, **__):
        await answers.wait()

    mqtt_mock.async_publish.side_effect = stall
    frames = [foreign(number) for number in range(MAX_WAITING + 50)]
    await site.hear(frames[0])
    await site.hear(*frames[1:], g2p(1, 5))
    assert (site.value(PULSES), published(mqtt_mock)) == ("5", frames[:1])
    answers.set()
    assert await ends_with(mqtt_mock, frames[-1]) == frames[:1] + frames[-MAX_WAITING:]


async def test_it_receives_without_the_mqtt_integration(site, caplog):
    await site.add_device(G2P_SERIAL)
    await set_topic(site)
    await site.hear(FOREIGN, g2p(1, 5))
    assert site.value(PULSES) == "5"
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []


@pytest.mark.parametrize("covering", [TOPIC, "#"])
async def test_it_does_not_loop_through_our_own_mqtt_receiver(site, mqtt_mock, covering):
    receiver = (await site.add_mqtt(covering)).runtime_data
    await set_topic(site)
    for number in (1, 2):
        await site.hear(foreign(number))
        await until(lambda number=number: receiver.telegrams >= number)  # the mock broker echoes
        await site.advance(10)
    assert (published(mqtt_mock), receiver.telegrams) == ([foreign(1), foreign(2)], 2)
