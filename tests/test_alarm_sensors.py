"""Leak, Burst and Standstill in Home Assistant, from telegram to state and event."""

from datetime import UTC, datetime
from itertools import accumulate
from time import time

import pytest
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED, EVENT_STATE_CHANGED
from homeassistant.core import CoreState
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.lansen.wmbus.transport import write_address, write_frame
from simulator.devices import G2P, record
from simulator.gateway import GW5

SERIAL = "00099003"
WATER = {"kind": "water", "constant": 10, "unit": "l_per_pulse"}
BURST = (0, 0, 30, 30, 30, 30, 0, 0)  # pulses in each quarter of an hour
ONE_ALARM = ["on", "off"]


def clock(seconds):
    return datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None)


class Flat:
    """A G2-P with water on its second input. It was first heard at 12:00."""

    def __init__(self, site):
        self.site, self.counter = site, G2P(SERIAL)

    async def start(self):
        await self.site.add_device(SERIAL)
        await self.site.hear(self.counter.frame())
        await self.set_meter(**WATER)
        self.states = async_capture_events(self.site.hass, EVENT_STATE_CHANGED)
        self.events = async_capture_events(self.site.hass, "lansen_alarm")
        return self

    async def set_meter(self, **fields):
        target = {"entity_id": self.site.entity_id(f"{SERIAL}_pulses_2")}
        data = target | {"input": "pulses_2"} | fields
        await self.site.hass.services.async_call("lansen", "set_meter", data, blocking=True)
        await self.site.hass.async_block_till_done()

    async def run(self, *pulses, is_heard=True):
        """Return the time and the frame of each telegram."""
        sent = []
        for more in pulses:
            await self.site.advance(minutes=15)
            self.counter.pulses_2 += more
            sent.append((time(), self.counter.frame()))
            if is_heard:
                await self.site.hear(sent[-1][1])
        return sent

    async def upload(self, sent):
        gateway = GW5("00190598", upload_interval=1440)
        await self.site.advance(20)
        packets = [gateway.forward(frame, heard_at=clock(heard)) for heard, frame in sent]
        await self.site.upload(gateway.status_packet(clock(time())), *packets)

    def state(self, alarm):
        return self.site.state(f"{SERIAL}_water_2_{alarm}")

    def written(self, alarm):
        entity_id = self.state(alarm).entity_id
        new = [event.data["new_state"] for event in self.states if event.data["entity_id"] == entity_id]
        return [state.state for state in new if state and state.state != "unavailable"]


@pytest.fixture
async def flat(site):
    return await Flat(site).start()


async def test_they_come_with_the_meter(flat):
    await flat.run(0, 0, 0, 0)
    states = [flat.state(alarm) for alarm in ("leak", "burst", "standstill")]
    assert [(state.name, state.state, state.attributes["device_class"]) for state in states] == [
        (f"G2-P {SERIAL} Water 2 {alarm}", "off", "problem") for alarm in ("leak", "burst", "standstill")
    ]


async def test_a_leak_outlasts_a_restart_and_writes_no_state_for_each_telegram(flat):
    await flat.set_meter(leak_hours=3)
    await flat.run(*[1] * 8)
    await flat.site.restart()
    flat.states.clear()
    await flat.run(*[1] * 4, *[1, 4, 1, 2] * 3)
    assert flat.written("leak") == ["on"]
    assert flat.written("burst") == flat.written("standstill") == []
    await flat.site.restart()
    await flat.run(1)
    details = {"since": "2026-03-02T12:00:00+00:00", "litres_per_hour": 40}
    assert flat.state("leak").state == "on"
    assert flat.state("leak").attributes["since"] == details["since"]
    assert [event.data for event in flat.events] == [
        {
            "entity_id": flat.state("leak").entity_id,
            "device_id": flat.site.hass.data["entity_registry"]
            .async_get(flat.state("leak").entity_id)
            .device_id,
            "meter": flat.site.entity_id(f"{SERIAL}_water_2"),
            "alarm": "leak",
            **details,
        }
    ]


async def test_limits_apply_at_once(flat):
    await flat.run(*[1] * 12)
    await flat.set_meter(leak_hours=2, burst_limit=0)
    assert (flat.state("leak").state, flat.state("burst")) == ("on", None)
    await flat.set_meter(leak_hours=24, burst_limit=750)
    assert (flat.state("leak").state, flat.state("burst").state) == ("off", "off")


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize("hours_later", [0, 24 * 8], ids=["alive", "silent since"])
async def test_a_burst_that_is_over_is_played_once(mqtt_mock, flat, step, hours_later):
    await flat.site.add_mqtt()
    sent = (await flat.run(*BURST, is_heard=False))[::step]
    await flat.site.advance(hours=hours_later)
    await flat.upload(sent)
    assert flat.written("burst")[:2] == ONE_ALARM
    await flat.upload(sent)
    await flat.site.restart()
    await flat.upload(sent)
    assert flat.written("burst").count("on") == 1
    assert [
        (event.data["since"], event.data["until"], event.data["litres_per_hour"]) for event in flat.events
    ] == [("2026-03-02T12:30:00+00:00", "2026-03-02T13:30:00+00:00", 1200)]


async def test_news_waits_until_home_assistant_has_started(mqtt_mock, flat, hass):
    await flat.site.add_mqtt()
    sent = await flat.run(*BURST, is_heard=False)
    hass.set_state(CoreState.starting)
    await flat.site.restart()
    await flat.upload(sent)
    assert flat.events == []
    hass.set_state(CoreState.running)
    hass.bus.async_fire(EVENT_HOMEASSISTANT_STARTED)
    await hass.async_block_till_done()
    assert (flat.written("burst")[-2:], len(flat.events)) == (ONE_ALARM, 1)


async def test_a_lower_limit_does_not_play_what_is_over(flat):
    await flat.run(0, 15, 15, 15, 0)
    await flat.set_meter(burst_limit=300)
    await flat.run(0)
    assert flat.events == []
    await flat.run(15, 15)
    assert flat.written("burst") == ["on"]


async def test_a_new_meter_does_not_play_what_is_over(flat):
    await flat.run(0)
    for more in BURST:
        flat.counter.pulses_1 += more
        await flat.run(0)
    await flat.set_meter(input="pulses_1", **WATER)
    await flat.run(0)
    assert (flat.site.value(f"{SERIAL}_water_1_burst"), flat.events) == ("off", [])


async def test_a_first_upload_brings_a_burst_from_before_the_device_was_added(mqtt_mock, site):
    flat = Flat(site)
    await site.add_mqtt()
    sent = await flat.run(*BURST, is_heard=False)
    await site.advance(300)
    await flat.start()
    await flat.upload(sent)
    assert flat.written("burst") == ONE_ALARM


async def test_a_leak_goes_on_under_a_new_counter(flat):
    site, new = flat.site, G2P("00099004", pulses_2=3)
    await flat.set_meter(leak_hours=2)
    await flat.run(*[1] * 9)
    entity_id = flat.state("leak").entity_id
    await site.add_device(new.serial)
    await site.hear(new.frame())
    await site.advance(1)
    await site.set_options(
        new.serial, {"pulses_2": "water"}, {"constant": 10, "replaces": f"{SERIAL}_water_2"}
    )
    flat.counter = new
    await flat.run(1, 1, 1)
    assert site.entity_id(f"{new.serial}_water_2_leak") == entity_id
    assert (site.hass.states.get(entity_id).state, len(flat.events)) == ("on", 1)
    await flat.run(0, 0, 0, 0)
    assert site.hass.states.get(entity_id).state == "off"


@pytest.mark.parametrize(("litres", "state"), [((100, 200, 200), "off"), ((300, 300, 300), "on")])
async def test_a_devices_own_volume_of_water(site, litres, state):
    await site.add_device(SERIAL)
    link, meter = write_address(SERIAL, 0x0A, 0x37), write_address(SERIAL, 0x28, 0x07)
    for number, volume in enumerate(accumulate(litres, initial=123_456)):
        await site.advance(minutes=15)
        await site.hear(write_frame(link, record("0413", volume, 4), number, meter=meter))
    shown = [site.value(f"{SERIAL}_volume_{alarm}") for alarm in ("leak", "burst", "standstill")]
    assert shown == ["unknown", state, "off"]
