"""Binary sensors."""

from typing import Any

from homeassistant.components.binary_sensor import BinarySensorEntity

from .bare import DOMAIN, BareEntity


class BareFlag(BareEntity, BinarySensorEntity):
    """It has nothing of its own."""


async def async_setup_entry(hass: Any, entry: Any, async_add_entities: Any) -> None:
    """Add an entry's entities."""
    hass.data[DOMAIN].add(entry, "binary_sensor", BareFlag, async_add_entities)
