import copy

import pytest
from homeassistant.components.energy.data import (
    DEVICE_CONSUMPTION_SCHEMA,
    ENERGY_SOURCE_SCHEMA,
    async_get_manager,
)
from homeassistant.components.energy.validate import async_validate
from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component

from custom_components.lansen.helpers.energy import async_is_in_energy

WATER, GAS, ENERGY = ("water", "m³"), ("gas", "m³"), ("energy", "kWh")
FLOW, POWER = ("volume_flow_rate", "L/min"), ("power", "W")


@pytest.fixture
def mock_recorder_before_hass(async_test_recorder):
    """The recorder's database must be there first."""


@pytest.fixture
def recorder_config():
    return {"exclude": {"entity_globs": ["sensor.s9_*"]}}


@pytest.fixture
async def manager(recorder_mock, building, hass):
    assert await async_setup_component(hass, "energy", {})
    await hass.async_block_till_done()
    return await async_get_manager(hass)


def meter(building, unique_id, kind, rate_kind=None, rate=None):
    if rate_kind:
        building.sensor(rate or f"{unique_id}_rate", None, *rate_kind)
    return building.sensor(unique_id, None, *kind, "total_increasing")


def reasons(response):
    return {row["entity_id"]: row["reason"] for row in response["not_added"]}


async def test_main_meters_and_then_all_others(manager, building, hass):
    mains = [
        meter(building, "1_water", WATER, FLOW),
        meter(building, "2_volume", GAS, FLOW, "2_flow"),
        meter(building, "3_electricity_1", ENERGY, POWER),
    ]
    flats = [
        meter(building, "4_water_1", WATER, FLOW),
        meter(building, "4_water_2", WATER),
        meter(building, "5_energy", ENERGY, POWER, "5_power"),
    ]

    await building.call("add_to_energy", role="source", entity_id=mains)
    response = await building.call("add_to_energy", role="device")

    assert [(row["entity_id"], row["rate"]) for row in response["added"]] == [
        (flats[0], "sensor.s4_water_1_rate"),
        (flats[1], None),
        (flats[2], "sensor.s5_power"),
    ]
    assert reasons(response) == dict.fromkeys(mains, "other_role")
    sources = manager.data["energy_sources"]
    assert [(each["type"], each["stat_energy_from"], each["stat_rate"]) for each in sources] == [
        ("water", mains[0], "sensor.s1_water_rate"),
        ("gas", mains[1], "sensor.s2_flow"),
        ("grid", mains[2], "sensor.s3_electricity_1_rate"),
    ]
    assert manager.data["device_consumption_water"] == [
        {"stat_consumption": flats[0], "stat_rate": "sensor.s4_water_1_rate"},
        {"stat_consumption": flats[1]},
    ]
    assert manager.data["device_consumption"] == [
        {"stat_consumption": flats[2], "stat_rate": "sensor.s5_power"}
    ]
    # The dashboard's form can save them again, and its only complaint is that no statistics are compiled yet.
    assert ENERGY_SOURCE_SCHEMA(sources) == sources
    assert DEVICE_CONSUMPTION_SCHEMA(manager.data["device_consumption"][0])
    lists = (await async_validate(hass)).as_dict().values()
    assert {issue["type"] for items in lists for item in items for issue in item} == {
        "statistics_not_defined"
    }


async def test_what_is_there_stays_and_nothing_comes_twice(manager, building, hass):
    priced, new = meter(building, "1_water", WATER, FLOW), meter(building, "2_electricity", ENERGY, POWER)
    own = [
        {"type": "water", "stat_energy_from": priced, "number_energy_price": 4.5, "name": new},
        {"type": "grid", "stat_rate": f"{new}_rate", "cost_adjustment_day": 0},
    ]
    await manager.async_update(
        {
            "energy_sources": ENERGY_SOURCE_SCHEMA(own),
            "device_consumption": [{"stat_consumption": "sensor.oven"}],
        }
    )
    before = copy.deepcopy(manager.data)
    assert [await async_is_in_energy(hass, each) for each in (priced, "sensor.oven", new)] == [
        True,
        True,
        False,
    ]

    first = await building.call("add_to_energy", role="source")
    second = await building.call("add_to_energy", role="source")

    assert [(row["entity_id"], row["rate"]) for row in first["added"]] == [(new, None)]
    assert (second["added"], reasons(second)) == ([], dict.fromkeys((priced, new), "already_added"))
    *kept, added = ENERGY_SOURCE_SCHEMA(manager.data["energy_sources"])
    assert manager.data | {"energy_sources": kept} == before
    assert added["stat_energy_from"] == new


async def test_what_cannot_be_added_says_why(manager, building, hass, caplog):
    expected = {
        meter(building, "1_heat_2", ENERGY): "heat",
        meter(building, "2_energy", ENERGY): "heat",
        meter(building, "2_volume", ("volume", "m³")): "no_medium",
        meter(building, "3_water", WATER): "disabled",
        meter(building, "9_water", WATER): "not_recorded",
    }
    if "device_consumption_gas" not in manager.default_preferences():
        expected[meter(building, "4_gas", GAS)] = "no_device_list"
    building.entities.async_update_entity("sensor.s3_water", disabled_by=er.RegistryEntryDisabler.USER)
    data = {"role": "device", "entity_id": list(expected)}

    response = await building.call("add_to_energy", **data)
    await hass.services.async_call("lansen", "add_to_energy", data, blocking=True)

    assert (response["added"], reasons(response), manager.data) == ([], expected, None)
    assert "no place for heat" in response["not_added"][0]["message"]
    assert "Device 3 Water (Its sensor is disabled.)" in caplog.text


async def test_no_meter_or_no_administrator(manager, building, hass_read_only_user):
    building.sensor("1_pulses")
    with pytest.raises(ServiceValidationError, match="has no Lansen meter"):
        await building.call("add_to_energy", role="device")
    with pytest.raises(Unauthorized):
        await building.call("add_to_energy", Context(user_id=hass_read_only_user.id), role="device")


async def test_no_energy_integration(building):
    with pytest.raises(ServiceValidationError, match="Energy integration is not running"):
        await building.call("add_to_energy", role="device")
