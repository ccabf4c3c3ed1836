"""What the page is told of a device. It has the entities' states from Home Assistant itself."""

from typing import Any

from homeassistant.components.binary_sensor.const import BinarySensorDeviceClass
from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import STATE_ON, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from ..actions.get_climate import READINGS
from ..actions.targets import METERS
from ..const import DOMAIN
from ..device import Device
from ..hub import HUB
from ..sensor_descriptions import OWN_RATES
from ..tracking.meter import unit_of

type Row = dict[str, Any]
type _Entities = dict[str, er.RegistryEntry]  # a device's enabled ones, by what follows the serial

_ALARMS = ("leak", "burst", "standstill")
# By device class, the kind of problem that a binary sensor shows when it is on
_FLAGS: dict[str | None, str] = {
    BinarySensorDeviceClass.SMOKE: "smoke",
    BinarySensorDeviceClass.BATTERY: "low_battery",
    BinarySensorDeviceClass.TAMPER: "tamper",
    BinarySensorDeviceClass.PROBLEM: "fault",
}


@callback
def device_row(hass: HomeAssistant, entry: ConfigEntry) -> Row:
    """Return a device with its meters, its room sensors and its problems."""
    serial = entry.unique_id or ""
    device = hass.data[HUB].devices.get(serial)
    registered = dr.async_get(hass).async_get_device_by_identifier((DOMAIN, serial), entry.entry_id)
    entities = {
        entity.unique_id.partition("_")[2]: entity
        for entity in er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
        if not entity.disabled_by
    }
    place = {
        "name": (registered and registered.name_by_user) or entry.title,
        "area_id": registered and registered.area_id,
    }
    row: Row = place | {
        "serial": serial,
        "device_id": registered and registered.id,
        "model": registered and registered.model,
        "last_heard": None,
        "meters": [],
        "room": None,
        "problems": [],
    }
    if device is None:
        if entry.state in (ConfigEntryState.SETUP_ERROR, ConfigEntryState.MIGRATION_ERROR):
            row["problems"] = [{"kind": "not_loaded"}]
        return row
    tracker = device.tracker
    row |= {
        "last_heard": tracker.last_seen or None,
        "is_silent": not device.available,
        "reception": tracker.heard_share.percent,
        "rssi": tracker.signal.rssi,
        "receiver": next(iter(tracker.signal.receivers), None),
        "meters": [_meter(hass, device, key, entities) for key in entities if key in METERS],
        "problems": _problems(hass, device, entities),
    }
    if sensors := [key for key in READINGS if key in entities]:
        area_id = entities[sensors[0]].area_id or place["area_id"]
        row["room"] = {"area_id": area_id, "sensors": {key: entities[key].entity_id for key in sensors}}
    return row


def _named(hass: HomeAssistant, entity: er.RegistryEntry) -> Row:
    return {
        "name": er.async_get_full_entity_name(hass, entity) or entity.entity_id,
        "area_id": er.async_get_effective_area_id(hass, entity),
    }


def _meter(hass: HomeAssistant, device: Device, key: str, entities: _Entities) -> Row:
    entity, ledger = entities[key], device.ledgers.get(key)
    rate = entities.get(f"{key}_rate") or entities.get(OWN_RATES.get(key, ""))
    dial = ledger.dial if ledger else None
    return _named(hass, entity) | {
        "entity_id": entity.entity_id,
        "kind": (ledger and ledger.kind) or entity.original_device_class,
        "input": key.partition("_")[2] or "1",
        "meter_number": ledger.present.meter_number if ledger else None,
        "dial": None if dial is None else float(dial),
        "unit": unit_of(key),
        "rate_id": rate and rate.entity_id,
    }


def _problems(hass: HomeAssistant, device: Device, entities: _Entities) -> list[Row]:
    if not device.available:
        return [{"kind": "silent" if device.tracker.last_seen else "never_heard"}]
    problems = []
    for key, entity in entities.items():
        kind = _FLAGS.get(entity.original_device_class) if entity.domain == Platform.BINARY_SENSOR else None
        if kind and hass.states.is_state(entity.entity_id, STATE_ON):
            problem: Row = {"kind": kind, "entity_id": entity.entity_id}
            meter, _, alarm = key.rpartition("_")
            if alarm in _ALARMS:
                problem |= {"kind": alarm, "meter_id": entities.get(meter, entity).entity_id}
                problem |= _named(hass, entities.get(meter, entity))
            elif kind == "fault":
                problem["detail"] = entity.original_name
            problems.append(problem)
    return problems
