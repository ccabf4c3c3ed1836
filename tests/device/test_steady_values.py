"""A value that does not change, and values that are not valid."""

import pytest
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import async_capture_events, async_mock_service

from custom_components.lansen.wmbus.transport import write_frame
from simulator.devices import OTH

SERIAL = "00010067"
HUMIDITY = f"{SERIAL}_humidity"


@pytest.mark.parametrize("expected_lingering_timers", [True])  # the hygrostat's
async def test_fault_73_a_steady_value_keeps_a_hygrostat_running(site, hass):
    sensor = OTH(SERIAL, humidity=100)
    await site.add_device(SERIAL)
    await site.hear(sensor.frame())
    hass.states.async_set("switch.dehumidifier", "on")
    hygrostat = {
        "name": "Cellar",
        "humidifier": "switch.dehumidifier",
        "target_sensor": site.entity_id(HUMIDITY),
        "device_class": "dehumidifier",
        "target_humidity": 60,
        "initial_state": True,
        "sensor_stale_duration": {"minutes": 15},
    }
    assert await async_setup_component(hass, "generic_hygrostat", {"generic_hygrostat": hygrostat})
    await hass.async_block_till_done()
    stops, changes = (
        async_mock_service(hass, "homeassistant", "turn_off"),
        async_capture_events(hass, EVENT_STATE_CHANGED),
    )
    for _ in range(24):
        await site.advance(90)
        assert (dt_util.utcnow() - site.state(HUMIDITY).last_reported).total_seconds() <= 300
        await site.hear(sensor.frame())
    assert stops == []
    assert site.entity_id(HUMIDITY) not in {change.data["entity_id"] for change in changes}
    await site.advance(minutes=16)
    assert stops != []


async def test_fault_76_a_day_of_invalid_values_gets_a_repair(site):
    sensor = OTH(SERIAL)
    await site.add_device(SERIAL)
    for hour in range(27):
        await site.hear(write_frame(sensor.address, bytes.fromhex("32650000 32FB1A0000"), 40 * hour % 256))
        assert list(site.repairs) == ["invalid_values"] * (hour >= 24)
        if hour in (12, 25):
            await site.restart()
        await site.advance(hours=1)
    await site.hear(sensor.frame())
    assert site.repairs == {}


async def test_one_valid_value_is_enough_for_no_repair(site):
    await site.add_device(SERIAL)
    for hour in (0, 25):
        await site.advance(hours=hour)
        await site.hear(write_frame(OTH(SERIAL).address, bytes.fromhex("02650008 32FB1A0000"), hour))
    assert site.repairs == {}
