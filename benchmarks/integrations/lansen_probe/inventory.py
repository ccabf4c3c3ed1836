"""The entries, devices and entities of a site, in the form that the bare integration copies."""

from contextlib import suppress
from typing import Any

from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er


def value_of(state: State) -> float | str | None:
    """Return the value that an entity had, to have this state."""
    for number in (int, float):
        with suppress(ValueError):
            return number(state.state)
    return None if state.state in (STATE_UNAVAILABLE, STATE_UNKNOWN) else state.state


def extra_of(state: State) -> dict[str, Any] | None:
    """Return the attributes that are the integration's own."""
    return {"receivers": state.attributes["receivers"]} if "receivers" in state.attributes else None


def shown_count(hass: HomeAssistant) -> int:
    """Count the states that come from an entity: one that is only in the registry is unavailable."""
    states = hass.states.async_all(("sensor", "binary_sensor"))
    return sum(not state.attributes.get("restored") for state in states)


def unique_ids(hass: HomeAssistant) -> dict[str, str]:
    """Return the unique ids of the devices' sensors, by entity id."""
    return {
        entity.entity_id: entity.unique_id
        for entity in er.async_get(hass).entities.values()
        if entity.domain == "sensor" and entity.unique_id.partition("_")[0].isdigit()
    }


def _row(entity: er.RegistryEntry, state: State | None) -> dict[str, Any]:
    options = entity.options.get("sensor")
    return {
        "unique_id": entity.unique_id,
        "name": entity.original_name,
        "category": entity.entity_category,
        "enabled": not entity.disabled,
        "device_class": entity.original_device_class,
        "state_class": (entity.capabilities or {}).get("state_class"),
        "unit": entity.unit_of_measurement,
        "precision": options and options.get("suggested_display_precision"),
        "value": state and value_of(state),
        "extra": state and extra_of(state),
    }


def inventory(hass: HomeAssistant) -> dict[str, Any]:
    """Return each entry's device and entities."""
    site = {}
    for entry in hass.config_entries.async_entries("lansen"):
        (device,) = dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id)
        entities = er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
        site[entry.entry_id] = {
            "id": entry.unique_id or entry.entry_id,
            "name": device.name,
            "manufacturer": device.manufacturer,
            "model": device.model,
        } | {
            platform: [_row(e, hass.states.get(e.entity_id)) for e in entities if e.domain == platform]
            for platform in ("sensor", "binary_sensor")
        }
    return site
