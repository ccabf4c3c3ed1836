"""Sensors."""

from typing import Any

from homeassistant.components.sensor import SensorEntity

from .bare import DOMAIN, BareEntity


class BareSensor(BareEntity, SensorEntity):
    """It has nothing of its own."""


async def async_setup_entry(hass: Any, entry: Any, async_add_entities: Any) -> None:
    """Add an entry's entities."""
    hass.data[DOMAIN].add(entry, "sensor", BareSensor, async_add_entities)
