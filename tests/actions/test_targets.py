import pytest
from homeassistant.core import ServiceCall
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import floor_registry as fr
from homeassistant.helpers import label_registry as lr

from custom_components.lansen.actions.targets import METERS, async_targets

HOT, COLD, NEXT_DOOR, MAIN = "sensor.s1_water_1", "sensor.s1_water_2", "sensor.s2_water", "sensor.s3_volume"


@pytest.fixture(autouse=True)
def meters(building, hass):
    for unique_id, area in (("1_water_1", "Flat 1"), ("1_water_2", None), ("2_water", "Flat 2")):
        building.sensor(unique_id, area)
    for unique_id in ("3_volume", "1_water_1_rate", "1_pulses_1"):
        building.sensor(unique_id)
    building.entities.async_get_or_create("sensor", "other", "9_water", suggested_object_id="foreign")
    building.areas.async_update("flat_2", floor_id=fr.async_get(hass).async_create("Upstairs").floor_id)
    building.entities.async_update_entity(COLD, labels={lr.async_get(hass).async_create("Cold").label_id})


def targets(hass, **data):
    return [target.entity_id for target in async_targets(ServiceCall(hass, "lansen", "any", data), METERS)]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ({}, [MAIN, HOT, COLD, NEXT_DOOR]),
        ({"entity_id": "all"}, [MAIN, HOT, COLD, NEXT_DOOR]),
        ({"entity_id": [COLD]}, [COLD]),
        ({"area_id": ["flat_1"], "entity_id": [HOT]}, [HOT, COLD]),
        ({"floor_id": ["upstairs"]}, [NEXT_DOOR]),
        ({"label_id": ["cold"]}, [COLD]),
        ({"entity_id": []}, []),
        ({"area_id": "none"}, []),
    ],
)
async def test_what_a_target_reaches(hass, data, expected):
    assert targets(hass, **data) == expected


async def test_an_entity_with_an_area_of_its_own(building, hass):
    building.entities.async_update_entity(COLD, area_id="flat_2", name="Cold water")

    assert targets(hass, area_id="flat_1") == [HOT]
    assert targets(hass, device_id=building.device("1")) == [HOT, COLD]
    (cold,) = async_targets(ServiceCall(hass, "lansen", "any", {"entity_id": [COLD]}), METERS)
    assert (cold.serial, cold.reading, cold.area) == ("1", "water_2", "Flat 2")
    assert cold.name.endswith("Cold water")


async def test_a_disabled_sensor_comes_only_by_name(building, hass):
    building.entities.async_update_entity(COLD, disabled_by=er.RegistryEntryDisabler.USER)

    assert targets(hass) == [MAIN, HOT, NEXT_DOOR]
    assert targets(hass, label_id="cold") == []
    assert targets(hass, entity_id=[COLD]) == [COLD]


@pytest.mark.parametrize(
    ("field", "target", "cause"),
    [
        *((field, "gone", "missing_target") for field in ("device_id", "area_id", "floor_id", "label_id")),
        ("entity_id", "sensor.gone", "missing_target"),
        ("entity_id", "sensor.foreign", "unfit_target"),
        ("entity_id", "sensor.s1_pulses_1", "unfit_target"),
    ],
)
async def test_a_wrong_target_is_named(hass, field, target, cause):
    with pytest.raises(ServiceValidationError, match=target) as error:
        targets(hass, **{field: [target]})
    assert error.value.translation_key == cause
