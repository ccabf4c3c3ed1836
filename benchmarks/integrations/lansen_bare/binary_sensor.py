"""Binary sensors."""

from typing import Any

from homeassistant.components.binary_sensor import BinarySensorEntity
from homeassistant.components.binary_sensor.const import BinarySensorDeviceClass
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entity import SITE, BareEntity


async def async_setup_entry(
    hass: HomeAssistant, entry: ConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add an entry's binary sensors."""
    device = hass.data[SITE][entry.entry_id]
    async_add_entities([BareFlag(device, row) for row in device["binary_sensor"]])


class BareFlag(BareEntity, BinarySensorEntity):
    """A flag that never changes."""

    def __init__(self, device: dict[str, Any], row: dict[str, Any]) -> None:
        super().__init__(device, row)
        self._attr_device_class = row["device_class"] and BinarySensorDeviceClass(row["device_class"])
        self._attr_is_on = row["value"] == "on"
