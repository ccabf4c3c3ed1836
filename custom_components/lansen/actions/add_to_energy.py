"""The action `lansen.add_to_energy`: puts meters and their rates into the Energy dashboard."""

import logging
from typing import Any, NamedTuple, cast

import probatio
from homeassistant.components.energy.data import (
    ENERGY_SOURCE_SCHEMA,
    EnergyManager,
    EnergyPreferencesUpdate,
    GridSourceType,
    async_get_manager,
)
from homeassistant.components.recorder.entity_options import is_entity_recorded
from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, ServiceCall, ServiceResponse, SupportsResponse, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.service import async_register_admin_service
from homeassistant.helpers.translation import async_get_translations

from ..const import DOMAIN
from ..helpers.energy import statistics_in
from .errors import listed, refusal
from .targets import METERS, TARGET_FIELDS, Target, async_targets

_LOGGER = logging.getLogger(__name__)

CONF_ROLE = "role"
SOURCE, DEVICE = ROLES = ("source", "device")
# Why a meter is not added. Each has a text under `exceptions`, with "energy_" before it.
REASONS = ("already_added", "other_role", "disabled", "not_recorded", "no_medium", "heat", "no_device_list")

_SOURCES = "energy_sources"
_GRID = "grid"
_OF_HEAT_METERS = ("volume", "flow", "flow_temperature", "return_temperature", "temperature_difference")
_SCHEMA = probatio.Schema({**TARGET_FIELDS, probatio.Required(CONF_ROLE): probatio.In(ROLES)})


class _Place(NamedTuple):
    """Where the dashboard has a kind of meter, and the reading by which a device sends its own rate."""

    source_type: str
    device_list: str
    own_rate: str


_PLACES: dict[str | None, _Place] = {
    SensorDeviceClass.WATER: _Place("water", "device_consumption_water", "flow"),
    SensorDeviceClass.GAS: _Place("gas", "device_consumption_gas", "flow"),
    SensorDeviceClass.ENERGY: _Place(_GRID, "device_consumption", "power"),
}


class _Dashboard:
    """A copy of the dashboard's lists, to add meters to in one role."""

    def __init__(self, hass: HomeAssistant, manager: EnergyManager, role: str) -> None:
        self._hass, self._registry, self._role = hass, er.async_get(hass), role
        stored: dict[str, Any] = {**manager.default_preferences(), **(manager.data or {})}
        self._lists: dict[str, list[Any]] = stored
        self._sources = set(statistics_in(stored[_SOURCES]))
        self._devices = set(statistics_in([items for key, items in stored.items() if key != _SOURCES]))
        self.changed: dict[str, list[Any]] = {}

    def reason_against(self, meter: Target) -> str | None:
        """Return why a meter cannot be added, if there is a reason."""
        same, other = (
            (self._sources, self._devices) if self._role == SOURCE else (self._devices, self._sources)
        )
        place = _PLACES.get(meter.entry.original_device_class)
        if meter.entity_id in same:
            return "already_added"
        if meter.entity_id in other:
            return "other_role"
        if meter.entry.disabled:
            return "disabled"
        if not is_entity_recorded(self._hass, meter.entity_id):
            return "not_recorded"
        if place is None:
            return "no_medium"
        if self._is_heat(meter):
            return "heat"
        if self._role == DEVICE and place.device_list not in self._lists:
            return "no_device_list"
        return None

    def add(self, meter: Target) -> str | None:
        """Add a meter, and return the entity id of the rate that came with it."""
        place = _PLACES[meter.entry.original_device_class]
        rate = self._rate_of(meter, place)
        item: dict[str, Any] = {"stat_rate": rate} if rate else {}
        if self._role == DEVICE:
            key, item = place.device_list, {"stat_consumption": meter.entity_id, **item}
        else:
            key, item = _SOURCES, _source(place.source_type, meter.entity_id, item)
        if key not in self.changed:
            self.changed[key] = list(self._lists[key])
        self.changed[key].append(item)
        return rate

    def _sensor(self, serial: str, reading: str) -> er.RegistryEntry | None:
        entity_id = self._registry.async_get_entity_id(Platform.SENSOR, DOMAIN, f"{serial}_{reading}")
        return self._registry.async_get(entity_id) if entity_id else None

    def _is_heat(self, meter: Target) -> bool:
        if meter.reading == "energy":
            return any(self._sensor(meter.serial, reading) for reading in _OF_HEAT_METERS)
        return meter.reading.startswith("heat")

    def _rate_of(self, meter: Target, place: _Place) -> str | None:
        own = (place.own_rate,) if meter.reading in ("volume", "energy") else ()
        for reading in (*own, f"{meter.reading}_rate"):
            rate = self._sensor(meter.serial, reading)
            if rate and not rate.disabled and is_entity_recorded(self._hass, rate.entity_id):
                is_used = rate.entity_id in self._sources or rate.entity_id in self._devices
                return None if is_used else rate.entity_id
        return None


def _source(source_type: str, entity_id: str, rate: dict[str, Any]) -> Any:
    source = {"type": source_type, "stat_energy_from": entity_id, **rate}
    if source_type == _GRID:
        if rate:
            source["power_config"] = rate  # what the dashboard's own form reads
        if "cost_adjustment_day" in GridSourceType.__required_keys__:  # before 2026.12
            source["cost_adjustment_day"] = 0
    # The manager checks nothing, and the schema adds the fields that the dashboard expects.
    return ENERGY_SOURCE_SCHEMA([source])[0]


@callback
def async_register(hass: HomeAssistant) -> None:
    """Register the action."""
    async_register_admin_service(
        hass, DOMAIN, "add_to_energy", _async_add, _SCHEMA, SupportsResponse.OPTIONAL
    )


async def _async_add(call: ServiceCall) -> ServiceResponse:
    hass = call.hass
    if "energy" not in hass.config.components:
        raise refusal("no_energy")
    texts = await async_get_translations(hass, hass.config.language, "exceptions", {DOMAIN})
    manager = await async_get_manager(hass)

    # Nothing is awaited between reading the lists and storing them, so no other change can be lost.
    if not (meters := async_targets(call, METERS)):
        raise refusal("no_meters")
    dashboard = _Dashboard(hass, manager, call.data[CONF_ROLE])
    added: list[dict[str, Any]] = []
    not_added: list[dict[str, Any]] = []
    for meter in meters:
        row = {"entity_id": meter.entity_id, "name": meter.name}
        if reason := dashboard.reason_against(meter):
            message = texts[f"component.{DOMAIN}.exceptions.energy_{reason}.message"]
            not_added.append({**row, "reason": reason, "message": message})
        else:
            added.append({**row, "rate": dashboard.add(meter)})
    if added:
        await manager.async_update(cast(EnergyPreferencesUpdate, dashboard.changed))

    if call.return_response:
        response: dict[str, Any] = {"added": added, "not_added": not_added}
        return response
    if left_out := [
        f"{row['name']} ({row['message']})" for row in not_added if row["reason"] != "already_added"
    ]:
        _LOGGER.warning("Not added to the Energy dashboard: %s", listed(left_out))
    return None
