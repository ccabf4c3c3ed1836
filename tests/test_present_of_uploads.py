"""What entities show during an upload of stored telegrams, and after it."""

import asyncio
from time import time

import pytest
from homeassistant.const import EVENT_HOMEASSISTANT_FINAL_WRITE, EVENT_STATE_CHANGED
from homeassistant.core import CoreState, callback
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import async_fire_mqtt_message

from custom_components.lansen import hub
from custom_components.lansen.receivers import mqtt
from simulator.devices import G2P, OTH
from simulator.gateway import GW5

DAY = 86400
ORDERS = pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])


class Watched:
    """A gateway, two devices that it has heard once, and each state that they have had since."""

    def __init__(self, site):
        self.site, self.gateway = site, GW5("00190598")
        self.thermometer, self.counter = OTH("00010067"), G2P("00099003")
        self.changes = []

    def packet(self, device, ago=0, **values):
        vars(device).update(values)
        clock = dt_util.utc_from_timestamp(time() - ago).replace(tzinfo=None)
        return self.gateway.forward(device.frame(), heard_at=clock)

    def stored(self, device, name, values, gap=90):
        """Packets of which the last is one gap old."""
        ages = range(gap * len(values), 0, -gap)
        return [self.packet(device, ago, **{name: value}) for ago, value in zip(ages, values, strict=True)]

    async def start(self):
        site = self.site
        await site.add_mqtt()
        await self.connect()
        for device in (self.thermometer, self.counter):
            await site.add_device(device.serial)
            await site.publish(self.packet(device))
        site.hass.bus.async_listen(EVENT_STATE_CHANGED, callback(lambda event: self.changes.append(event)))
        await site.advance(DAY)
        await self.connect()

    async def connect(self):
        await self.site.publish(self.gateway.status_packet(dt_util.utcnow().replace(tzinfo=None)))

    def shown(self, device, name):
        """Times and states, but for `unavailable`."""
        entity_id = self.site.entity_id(f"{device.serial}_{name}")
        states = (event.data["new_state"] for event in self.changes if event.data["entity_id"] == entity_id)
        return [(s.last_updated_timestamp, s.state) for s in states if s.state != "unavailable"]

    async def pause(self, seconds):
        for _ in range(seconds):
            await self.site.advance(1)


@pytest.fixture
async def watched(site, mqtt_mock):
    await (watched := Watched(site)).start()
    return watched


@ORDERS
async def test_a_days_upload_writes_one_state(watched, step):
    values = [number / 100 for number in range(959)]
    await watched.site.publish(*watched.stored(watched.thermometer, "temperature", values)[::step])
    await watched.pause(10)
    assert [state for _, state in watched.shown(watched.thermometer, "temperature")] == ["9.58"]


@pytest.mark.parametrize("gap", [90, 15], ids=["a day", "the last half hour"])
async def test_a_slow_upload_shows_its_newest_value_when_it_has_ended(watched, gap):
    packets = watched.stored(watched.thermometer, "temperature", [number / 10 for number in range(100)], gap)
    for packet in packets:
        await watched.site.advance(1)
        await watched.site.publish(packet)
    end = time()
    await watched.pause(10)
    ((time_shown, value),) = watched.shown(watched.thermometer, "temperature")
    assert (time_shown - end, value) == (7, "9.9")


@ORDERS
async def test_a_binary_sensor_goes_through_each_change(watched, step):
    flags = [False] * 5 + [True] * 3 + [False] * 40 + [True] + [False] * 5
    await watched.site.publish(*watched.stored(watched.counter, "tamper", flags, gap=300)[::step])
    await watched.pause(10)
    states = [state for _, state in watched.shown(watched.counter, "tamper")]
    assert states[states.index("on") :] == ["on", "off", "on", "off"]


@pytest.mark.parametrize("topic", ["LAS/W/D/1", "LAS/W/D/2"], ids=["the same topic", "another"])
async def test_a_live_telegram_does_not_wait_behind_an_upload(watched, monkeypatch, topic):
    site, read_by_then = watched.site, []
    monkeypatch.setattr(mqtt, "_SLICE", -1)  # the clock stands, so a slice would never end
    (receiver,) = (each for each in site.hub.receivers if isinstance(each, mqtt.MqttReceiver))
    before, pulses = receiver.telegrams, site.entity_id(f"{watched.counter.serial}_pulses_1")

    @callback
    def note(event):
        if event.data["entity_id"] == pulses and event.data["new_state"].state == "152345":
            read_by_then.append(receiver.telegrams - before)

    site.hass.bus.async_listen(EVENT_STATE_CHANGED, note)
    for packet in watched.stored(watched.thermometer, "temperature", [20] * 4000, gap=20):
        async_fire_mqtt_message(site.hass, "LAS/W/D/1", packet)
    await site.publish(watched.packet(watched.counter, pulses_1=152_345), topic=topic)
    assert receiver.telegrams - before == 4001
    assert read_by_then[0] < 300


async def test_an_upload_is_taken_from_the_broker_faster_than_it_is_read(watched, monkeypatch):
    """Home Assistant's client hands over one message in a turn of the event loop, in the broker's order."""
    site = watched.site
    monkeypatch.setattr(mqtt, "_SLICE", -1)
    (receiver,) = (each for each in site.hub.receivers if isinstance(each, mqtt.MqttReceiver))
    before = receiver.telegrams
    for packet in watched.stored(watched.thermometer, "temperature", [20] * 300):
        async_fire_mqtt_message(site.hass, "LAS/W/D/1", packet)
        site.freezer.tick(0.001)
        await asyncio.sleep(0)
    assert 0 < receiver.telegrams - before < 30
    await site.hass.async_block_till_done()
    assert receiver.telegrams - before == 300


@pytest.fixture
async def crowd(watched):
    """Twelve more devices, of which nothing has been heard."""
    devices = [OTH(f"000200{number:02}") for number in range(12)]
    for device in devices:
        await watched.site.add_device(device.serial)
    return devices


async def upload_beside_a_busy_recorder(watched, devices, monkeypatch, temperature):
    """Return a function that lets time pass, and counts the devices that then show the temperature."""
    site = watched.site
    monkeypatch.setattr(hub, "recorder_is_behind", lambda hass: True)
    for device in devices:
        async_fire_mqtt_message(site.hass, "LAS/W/D/1", watched.packet(device, 300, temperature=temperature))
    await site.hass.async_block_till_done()
    site.freezer.tick(7)

    async def shown_after(seconds):
        site.freezer.tick(seconds)
        for _ in range(50):
            await asyncio.sleep(0)
        return sum(site.value(f"{device.serial}_temperature") == str(temperature) for device in devices)

    return shown_after


async def test_only_new_entities_wait_for_a_busy_recorder(watched, crowd, monkeypatch):
    shown_after = await upload_beside_a_busy_recorder(watched, crowd, monkeypatch, 20.5)
    # Five go at a time, and the gateway is the first.
    assert [await shown_after(seconds) for seconds in (0, 0.1, 0.2, 0.3)] == [4, 4, 9, 12]
    await watched.site.advance(600)
    shown_after = await upload_beside_a_busy_recorder(watched, crowd, monkeypatch, 21.5)
    assert await shown_after(0) == 12


async def test_a_stop_stores_the_devices_that_waited_for_the_recorder(watched, crowd, monkeypatch):
    hass, storage = watched.site.hass, watched.site.hub.storage
    shown_after = await upload_beside_a_busy_recorder(watched, crowd, monkeypatch, 20.5)
    assert await shown_after(0) == 4
    hass.set_state(CoreState.final_write)
    hass.bus.async_fire(EVENT_HOMEASSISTANT_FINAL_WRITE)
    assert [await shown_after(seconds) for seconds in (0, 0.3)] == [4, 12]
    await hass.async_block_till_done()
    assert [storage.read(device.serial)["values"]["readings"]["temperature"] for device in crowd] == [
        20.5
    ] * 12
    hass.set_state(CoreState.running)
