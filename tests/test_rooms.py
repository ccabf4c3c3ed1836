"""An area's temperature and humidity sensors."""

import pytest
from homeassistant.const import EVENT_HOMEASSISTANT_FINAL_WRITE
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.lansen.rooms import STORAGE_KEY, _Rooms, async_remove_rooms, async_setup_rooms
from simulator.devices import EVOC, OTH

from .registered import Registered

FIRST, SECOND = "sensor.s1_temperature", "sensor.s2_temperature"


def sensors_of(hass, area_id="hall"):
    area = ar.async_get(hass).async_get_area(area_id)
    return area.temperature_entity_id, area.humidity_entity_id


def move(site, serial, area):
    devices = dr.async_get(site.hass)
    (device,) = dr.async_entries_for_config_entry(devices, site.entry(serial).entry_id)
    devices.async_update_device(device.id, area_id=ar.async_get(site.hass).async_get_or_create(area).id)


async def test_from_the_first_telegram_until_the_device_is_deleted(site, hass):
    await async_setup_rooms(hass)
    entry = await site.add_device("00010067")
    move(site, "00010067", "Hall")
    assert sensors_of(hass) == (None, None)

    await site.hear(OTH("00010067").frame())
    temperature, humidity = site.entity_id("00010067_temperature"), site.entity_id("00010067_humidity")
    assert sensors_of(hass) == (temperature, humidity)

    er.async_get(hass).async_update_entity(temperature, new_entity_id="sensor.renamed")
    await hass.async_block_till_done()
    await hass.config_entries.async_reload(entry.entry_id)
    assert sensors_of(hass) == ("sensor.renamed", humidity)

    move(site, "00010067", "Attic")
    await hass.async_block_till_done()
    assert (sensors_of(hass), sensors_of(hass, "attic")) == ((None, None), ("sensor.renamed", humidity))

    await hass.config_entries.async_remove(entry.entry_id)
    await hass.async_block_till_done()
    assert sensors_of(hass, "attic") == (None, None)


async def test_fault_72_one_shower_fires_an_areas_trigger_once(site, hass):
    sensor = OTH("00010067", humidity=40)
    await site.add_device(sensor.serial)
    await site.hear(sensor.frame())
    move(site, sensor.serial, "Bathroom")
    trigger = {
        "trigger": "humidity.crossed_threshold",
        "target": {"area_id": "bathroom"},
        "options": {"threshold": {"type": "above", "value": {"number": 70}}},
    }
    automation = {"triggers": trigger, "actions": {"event": "fan"}}
    assert await async_setup_component(hass, "automation", {"automation": automation})
    fired = async_capture_events(hass, "fan")

    sensor.humidity = 90
    for _ in range(3):
        await site.advance(90)
        await site.hear(sensor.frame())

    assert float(site.value("00010067_humidity_1h")) > 70
    assert len(fired) == 1


async def test_fault_72_averages_of_an_existing_device_become_diagnostic(site, hass):
    registry, sensor = er.async_get(hass), EVOC("00010067")
    entry = await site.add_device(sensor.serial)
    await site.hear(sensor.frame())
    averages = [
        site.entity_id(f"00010067_{name}_{span}") for name in sensor.readings for span in ("1h", "24h")
    ]
    await hass.config_entries.async_unload(entry.entry_id)
    for entity_id in averages:
        registry.async_update_entity(entity_id, entity_category=None)

    await hass.config_entries.async_setup(entry.entry_id)
    await hass.async_block_till_done()

    of_room = [
        entity.unique_id.partition("_")[2]
        for entity in er.async_entries_for_config_entry(registry, entry.entry_id)
        if entity.entity_category is None
    ]
    assert sorted(of_room) == ["humidity", "temperature", "voc"]
    assert {hass.states.get(each).attributes["state_class"] for each in averages} == {"measurement"}


class Hall(Registered):
    async def stop(self):
        """Save, and take away the listeners."""
        await self.save()
        for jobs in self.hass.bus._listeners.values():
            jobs[:] = [
                job for job in jobs if not isinstance(getattr(job[0].target, "__self__", None), _Rooms)
            ]

    async def start(self):
        await _Rooms(self.hass).async_start()

    async def save(self):
        self.hass.bus.async_fire(EVENT_HOMEASSISTANT_FINAL_WRITE)
        await self.hass.async_block_till_done()

    async def shown(self):
        await self.hass.async_block_till_done()
        return sensors_of(self.hass)[0]


@pytest.fixture
async def hall(hass):
    """With two thermometers, of which the first has been chosen."""
    hall = Hall(hass)
    for _ in range(2):
        await async_setup_rooms(hass)
    for serial in "12":
        hall.sensor(f"{serial}_temperature_1h", "Hall")
        hall.sensor(f"{serial}_temperature")
        assert await hall.shown() == FIRST
    return hall


LEAVING = {
    "moved": lambda hall: hall.device("1", "Attic"),
    "no area": lambda hall: hall.devices.async_update_device(hall.device("1"), area_id=None),
    "deleted": lambda hall: hall.devices.async_remove_device(hall.device("1")),
    "own area": lambda hall: hall.entities.async_update_entity(
        FIRST, area_id=hall.areas.async_create("Out").id
    ),
    "disabled": lambda hall: hall.entities.async_update_entity(
        FIRST, disabled_by=er.RegistryEntryDisabler.USER
    ),
}


@pytest.mark.parametrize("how", LEAVING)
@pytest.mark.parametrize("restarted", [False, True])
async def test_the_second_thermometer_takes_over(hall, how, restarted):
    if restarted:
        await hall.stop()
        await hall.start()
    LEAVING[how](hall)
    assert await hall.shown() == SECOND


async def test_a_choice_stays_when_an_older_sensor_comes_and_when_it_is_renamed(hall, hass):
    hall.entities.async_update_entity(FIRST, area_id=hall.areas.async_create("Out").id)
    await hall.shown()
    assert sensors_of(hass, "out")[0] == FIRST
    hall.entities.async_update_entity(FIRST, area_id=None)
    assert await hall.shown() == SECOND

    hall.entities.async_update_entity(SECOND, new_entity_id="sensor.renamed")
    await hall.shown()
    hass.states.async_set("sensor.renamed", "20", {"device_class": "temperature"})
    assert await hall.shown() == "sensor.renamed"


@pytest.mark.parametrize("choices", [[None], [SECOND], [SECOND, None], [None, FIRST]])
@pytest.mark.parametrize("is_running", [True, False])
async def test_the_owner_is_never_overruled(hall, hass, choices, is_running):
    if not is_running:
        await hall.stop()
    for choice in choices:
        hall.areas.async_update("hall", temperature_entity_id=choice)
        if not is_running:
            await hall.start()
            await hall.stop()
    await hall.stop()
    await hall.start()

    hall.device("1", "Attic")
    hall.device("2", "Attic")
    hall.sensor("3_temperature", "Hall")
    humidity = hall.sensor("3_humidity", device_class="humidity", unit="%")

    assert (await hall.shown(), sensors_of(hass)[1]) == (choices[-1], humidity)


async def test_saving_an_areas_form_unchanged_is_no_choice(hall):
    hall.areas.async_update("hall", name="Entrance", temperature_entity_id=FIRST, humidity_entity_id=None)
    hall.device("1", "Attic")
    assert await hall.shown() == SECOND


async def test_a_new_area_of_the_same_name_starts_afresh(hall):
    hall.areas.async_update("hall", temperature_entity_id=None)
    hall.areas.async_delete("hall")
    await hall.save()
    hall.device("2", "Hall")
    assert await hall.shown() == SECOND


async def test_a_crash_that_loses_our_choice_is_not_the_owner_clearing_it(hall, hass):
    on_disk = hall.areas.async_create("Attic")
    hall.device("2", "Attic")
    await hall.stop()
    hall.areas.areas["attic"] = on_disk

    await hall.start()

    assert sensors_of(hass, "attic")[0] == SECOND


async def test_a_damaged_store_leaves_what_is_chosen(hall, hass_storage, caplog):
    await hall.stop()
    hass_storage[STORAGE_KEY]["data"]["ours"] = [["hall"]]
    await hall.start()
    hall.device("1", "Attic")

    assert await hall.shown() == FIRST
    assert "lansen.rooms is damaged" in caplog.text


async def test_the_last_entry_leaves_nothing_behind(hall, hass, hass_storage):
    hass.states.async_set("sensor.other", "20", {"device_class": "temperature"})
    hall.areas.async_create("Attic", temperature_entity_id="sensor.other")
    await hall.save()
    assert STORAGE_KEY in hass_storage

    await hass.config_entries.async_remove(hall.entry.entry_id)
    await async_remove_rooms(hass)
    hall.areas.async_update("attic", name="Loft")
    await hall.save()

    assert (await hall.shown(), sensors_of(hass, "attic")[0]) == (None, "sensor.other")
    assert STORAGE_KEY not in hass_storage
    Hall(hass).sensor("3_temperature", "Hall")
    assert await hall.shown() == "sensor.s3_temperature"
