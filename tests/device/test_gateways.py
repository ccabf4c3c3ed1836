"""A gateway that is overdue or silent, a device that its uploads lack, and uploads that have holes."""

from time import time

import pytest
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import async_capture_events

from simulator.gateway import GW5
from tests.site import G2P_SERIAL, g2p, until

OTHER, GATEWAY = "00099004", "00190598"
WATER, FLOW = f"{G2P_SERIAL}_water_1", f"{G2P_SERIAL}_water_1_rate"
HOUR, DAY = 3600, 86400


def clock(moment):
    return dt_util.utc_from_timestamp(moment).replace(tzinfo=None)


class Block:
    """Two counters that count a pulse of 10 l and send every five minutes, behind a gateway."""

    def __init__(self, site):
        self.site, self.start, self.gateway = site, time(), GW5(GATEWAY, upload_interval=1440)
        self.uploaded, self.swapped = 0, None

    async def open(self):
        await self.site.add_mqtt()
        for serial in (G2P_SERIAL, OTHER, GATEWAY):
            await self.site.add_device(serial)
        await self.site.publish(self.status(), self.packet(0), self.packet(0, OTHER))
        await self.site.set_options(G2P_SERIAL, {"pulses_1": "water"}, {"constant": 10})

    def status(self):
        return self.gateway.status_packet(clock(time()))

    def frame(self, slot, serial=G2P_SERIAL):
        if self.swapped and slot >= self.swapped:
            return g2p(slot - self.swapped, slot - self.swapped + 1, serial)
        return g2p(slot, 5000 + slot, serial)

    def packet(self, slot, serial=G2P_SERIAL):
        return self.gateway.forward(self.frame(slot, serial), heard_at=clock(self.start + 300 * slot))

    async def wait_until(self, hours):
        await self.site.advance(self.start + hours * HOUR - time())

    async def stored(self, hours, serials=(G2P_SERIAL, OTHER)):
        await self.wait_until(hours + 1 / 60)
        slots, self.uploaded = range(self.uploaded + 1, 12 * hours + 1), 12 * hours
        return [self.status(), *(self.packet(slot, serial) for slot in slots for serial in serials)]

    async def upload(self, hours, serials=(G2P_SERIAL, OTHER)):
        await self.site.upload(*await self.stored(hours, serials))
        await self.site.advance(10)

    async def live(self, slots):
        for slot in slots:
            await self.wait_until(slot / 12)
            await self.site.publish(self.packet(slot))
        self.uploaded = slots[-1]


@pytest.fixture
async def block(site, mqtt_mock):
    await (block := Block(site)).open()
    return block


async def test_fault_40_an_upload_that_is_delivered_late_moves_no_time(site, block):
    await block.upload(24)
    packets = await block.stored(48)
    await site.restart()
    await site.advance(minutes=140)
    await site.upload(*packets)
    assert (site.hub.now(), site.value(WATER)) == (time(), "5.76")
    await site.enable(G2P_SERIAL, "last_seen")
    assert site.value(f"{G2P_SERIAL}_last_seen") == "2026-03-04T12:00:00+00:00"


async def test_fault_48_a_power_cut_hours_after_an_upload(site, block):
    await block.upload(24)
    await site.advance(hours=5)
    await site.restart(killed=True)
    assert site.value(WATER) == "2.88"


async def test_fault_49_an_overdue_upload_is_told(site, block):
    await block.upload(24)
    await block.wait_until(59.9)
    assert site.repairs == {}
    await block.wait_until(60.1)
    assert site.repairs["gateway_overdue"].translation_placeholders["name"] == f"GW5 {GATEWAY}"
    await site.restart()
    await site.advance(10)
    assert list(site.repairs) == ["gateway_overdue"]
    await block.upload(72)
    assert (site.repairs, site.value(WATER)) == ({}, "8.64")


async def test_an_upload_that_came_while_home_assistant_was_off_is_not_overdue(site, block, mqtt_client_mock):
    await block.upload(24)
    # MQTT subscribes topic by topic in the background, and fails on one that is given up meanwhile.
    await until(lambda: "LAS/W/#" in str(mqtt_client_mock.subscribe.mock_calls))
    await site.restart(change=lambda stored: (site.freezer.tick(25 * HOUR), stored)[1])
    await block.wait_until(71)
    assert site.repairs == {}


@pytest.mark.parametrize("others", [(OTHER,), ()], ids=["others come", "only a status comes"])
async def test_fault_49_a_device_that_two_uploads_lack_is_silent(site, block, others):
    await block.upload(24)
    await block.upload(48, others)
    await block.wait_until(71.9)
    assert site.value(WATER) == "2.88"
    await block.upload(72, others)
    assert (site.value(WATER), site.repairs) == ("unavailable", {})


async def test_fault_50_an_old_rate_is_unknown(site, block):
    await block.upload(24)
    await block.wait_until(24.99)
    assert site.value(FLOW) == "2.0"
    await block.wait_until(25.01)
    assert site.value(FLOW) == "unknown"


async def test_fault_51_a_device_is_silent_only_if_all_its_ways_have_failed(site, block):
    block.gateway.upload_interval, block.swapped = 360, 100
    await site.publish(block.status())
    changes = async_capture_events(site.hass, EVENT_STATE_CHANGED)
    for slot in range(10, 290, 10):
        if slot > block.uploaded + 72:
            await block.upload(block.uploaded // 12 + 6)
        await block.wait_until(slot / 12)
        await site.hear(block.frame(slot))
    assert [each for each in changes if each.data["new_state"].state == "unavailable"] == []
    assert site.value(WATER) == "2.8"


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
async def test_a_count_that_is_set_between_two_uploads_is_not_booked(site, block, step):
    """Its newest telegram is from this very second, and a day of silence would allow the rise."""
    await block.wait_until(24)
    frames = {slot: g2p(slot, slot + (5000 if slot < 100 else 40_000)) for slot in range(1, 289)}
    packets = [
        block.gateway.forward(frame, heard_at=clock(block.start + 300 * n)) for n, frame in frames.items()
    ]
    for packet in (block.status(), *packets[::step]):
        await site.publish(packet)
    await site.advance(10)
    assert (site.value(WATER), list(site.repairs)) == ("2.87", ["count_set"])


async def test_an_upload_in_slices_is_judged_whole(site, block, monkeypatch):
    monkeypatch.setattr("custom_components.lansen.tracking.intake.MAX_HELD", 50)
    await block.wait_until(24.1)
    for slot in range(288, 0, -1):
        frame = g2p(slot, slot + (5000 if slot < 100 else 40_000))
        await site.publish(block.gateway.forward(frame, heard_at=clock(block.start + 300 * slot)))
        if not slot % 60:
            await site.advance(1)
            assert not site.hub.site.intake.is_full
    await site.advance(10)
    assert site.value(WATER) == "2.87"


async def test_fault_74_an_announced_schedule_counts_at_once(site, block):
    block.gateway.upload_interval = 0
    await site.publish(block.status())
    await block.live(range(1, 6))
    block.gateway.upload_interval = 1440
    await site.advance(60)
    await site.publish(block.status())
    await block.wait_until(23.9)
    assert (site.value(WATER), site.repairs) == ("0.05", {})


async def test_fault_75_a_live_gateway_that_dies_is_named_when_its_sensors_go(site, block):
    await block.live(range(1, 13))
    await site.advance(1490)
    assert (site.value(WATER), site.value(f"{GATEWAY}_lte_rssi"), site.repairs) == ("0.12", "-71", {})
    await site.advance(20)
    assert (site.value(WATER), site.value(f"{GATEWAY}_lte_rssi")) == ("unavailable", "unavailable")
    assert list(site.repairs) == ["gateway_silent"]
    await block.live([30])
    await site.advance(10)
    assert (site.value(WATER), site.value(f"{GATEWAY}_lte_rssi"), site.repairs) == ("0.3", "-71", {})


async def test_fault_43_holes_in_a_large_upload_are_told(site, block):
    await site.hass.config.async_set_time_zone("UTC")
    packets = await block.stored(48)
    await site.upload(*packets[:241], *packets[361:])
    hours = site.repairs["upload_incomplete"].translation_placeholders["hours"]
    assert hours == "- 2026-03-02 22:00 \N{EN DASH} 2026-03-03 03:05"
    await site.upload(*packets[241:361])
    assert site.repairs == {}


@pytest.mark.parametrize("broker_is_lost", [True, False])
async def test_fault_70_an_upload_that_is_cut_off_is_told(site, block, mqtt_mock, broker_is_lost):
    await site.hass.config.async_set_time_zone("UTC")
    await site.publish(*(await block.stored(24))[:201])
    mqtt_mock.connected = not broker_is_lost
    for _ in range(4):
        await site.advance(2)
    told = {key: issue.translation_placeholders["hours"] for key, issue in site.repairs.items()}
    hours = "- 2026-03-02 20:20 \N{EN DASH} 2026-03-03 12:01"
    assert told == ({"upload_interrupted": hours} if broker_is_lost else {})
