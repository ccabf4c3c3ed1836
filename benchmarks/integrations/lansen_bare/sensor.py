"""Sensors."""

from datetime import datetime
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorStateClass
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entity import ENTITIES, SITE, BareEntity


async def async_setup_entry(
    hass: HomeAssistant, entry: ConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add an entry's sensors."""
    device = hass.data[SITE][entry.entry_id]
    sensors = {row["unique_id"]: BareSensor(device, row) for row in device["sensor"]}
    hass.data[ENTITIES] |= sensors
    async_add_entities(sensors.values())


class BareSensor(BareEntity, SensorEntity):
    """A value that needs no work."""

    _unrecorded_attributes = frozenset(("receivers",))

    def __init__(self, device: dict[str, Any], row: dict[str, Any]) -> None:
        super().__init__(device, row)
        self._attr_device_class = row["device_class"] and SensorDeviceClass(row["device_class"])
        self._attr_state_class = row["state_class"] and SensorStateClass(row["state_class"])
        self._attr_native_unit_of_measurement = row["unit"]
        self._attr_suggested_display_precision = row["precision"]
        is_time = row["value"] and self._attr_device_class is SensorDeviceClass.TIMESTAMP
        self._attr_native_value = datetime.fromisoformat(row["value"]) if is_time else row["value"]
        if row["extra"]:
            self._attr_extra_state_attributes = row["extra"]

    def show(self, value: float, extra: dict[str, Any] | None) -> None:
        """Write a state."""
        self._attr_native_value = value
        if extra:
            self._attr_extra_state_attributes = extra
        self.async_write_ha_state()
