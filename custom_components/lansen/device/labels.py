"""The names and rooms that a site file gives to meters, and how they reach the meters' entities."""

import re
from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN

# In an entry's options: {"name": the device's, "meters": {input: {"name": ..., "area_id": ...}}}.
CONF_FROM_FILE = "from_file"
ONLY_INPUT = ""  # stands for the input of a row that names none

_METER_KEY = re.compile(
    r"(?P<meter>(?:water|gas|electricity|heat)(?P<port>_[12])?|(?P<total>(?:volume|energy)(?:_backward|_tariff_\d)?|mass))"
    r"(?:_(?:dial|rate|leak|burst|standstill))?"
)


def labels_of(entry: ConfigEntry) -> Mapping[str, Mapping[str, str]]:
    """Return the name and area that files have given to each input's meter."""
    labels: Mapping[str, Mapping[str, str]] = entry.options.get(CONF_FROM_FILE, {}).get("meters", {})
    return labels


def _label(entry: ConfigEntry, key: re.Match[str]) -> Mapping[str, str]:
    inputs = [key["total"] or f"pulses{key['port'] or ''}"]
    if inputs == ["pulses"]:
        inputs.append("pulses_1")
    if inputs[0] in {"pulses", "volume", "energy"}:
        inputs.append(ONLY_INPUT)
    labels = labels_of(entry)
    return next((labels[name] for name in inputs if name in labels), {})


def _name(registry: er.EntityRegistry, entity: er.RegistryEntry, meter_id: str, name: str) -> str:
    """Put the meter's name where the entity's own has "Water 1"."""
    if entity.unique_id == meter_id:
        return name
    meter = registry.async_get(registry.async_get_entity_id("sensor", DOMAIN, meter_id) or "")
    own, part = entity.original_name or "", meter and meter.original_name
    return own.replace(part, name, 1) if part and part in own else f"{name} {own}".rstrip()


@callback
def label_entity(hass: HomeAssistant, entry: ConfigEntry, entity_id: str) -> None:
    """Give an entity its meter's name and area, unless its owner has chosen or cleared them."""
    if not labels_of(entry) or (entity := (registry := er.async_get(hass)).async_get(entity_id)) is None:
        return
    serial, _, key = entity.unique_id.partition("_")
    if not (match := _METER_KEY.fullmatch(key)) or not (label := _label(entry, match)):
        return
    # The entity remembers what it was given, which tells the owner's changes from ours.
    given: Mapping[str, Any] = entity.options.get(DOMAIN, {})
    changes: dict[str, Any] = {}
    if (name := label.get("name")) and name != given.get("meter"):
        changes["name"] = _name(registry, entity, f"{serial}_{match['meter']}", name)
    if (area_id := label.get("area_id")) != given.get("room") and ar.async_get(hass).async_get_area(
        area_id or ""
    ):
        device = dr.async_get(hass).async_get(entity.device_id or "")
        # Without an area of its own, it moves along with its device.
        changes["area_id"] = None if device and device.area_id == area_id else area_id
    if changes:
        ours = {
            field: value
            for field, value in changes.items()
            if getattr(entity, field) in {None, given.get(field)}
        }
        registry.async_update_entity(entity_id, **ours)
        registry.async_update_entity_options(
            entity_id, DOMAIN, {**given, **changes, "meter": name, "room": area_id}
        )
