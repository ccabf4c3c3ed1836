"""The names and rooms that a site file gives to meters, and how they reach the meters' entities."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.util import slugify

from ..const import DOMAIN
from ..tracking.meter import input_of, is_total, unit_of
from .entry_text import words

# In an entry's options: {"name": the device's, "meters": {input: {"name": ..., "area_id": ..., ...}}}.
CONF_FROM_FILE = "from_file"
ONLY_INPUT = ""  # stands for the input of a row that names none, until its device is heard

_METER_KEY = re.compile(
    r"(?P<meter>(?:water|gas|electricity|heat)(?:_[12])?|(?:volume|energy)(?:_backward|_tariff_\d)?|mass)"
    r"(?:_(?P<part>dial|rate|leak|burst|standstill))?"
)


class Label(NamedTuple):
    """A meter's own name and area, and whether its owner has chosen them."""

    name: str | None = None
    area_id: str | None = None
    is_owners_name: bool = False
    is_owners_area: bool = False


def aliases_of(input_name: str) -> tuple[str, ...]:
    """Return what a file may have called an input before its device was heard."""
    if input_name == "pulses":
        return input_name, "pulses_1", ONLY_INPUT
    return (input_name, ONLY_INPUT) if input_name in {"volume", "energy"} else (input_name,)


def labels_of(entry: ConfigEntry) -> Mapping[str, Mapping[str, Any]]:
    """Return what files have said of a device's meters, by input."""
    labels: Mapping[str, Mapping[str, Any]] = entry.options.get(CONF_FROM_FILE, {}).get("meters", {})
    return labels


def from_file(entry: ConfigEntry, input_name: str) -> Mapping[str, Any]:
    """Return what files have said of an input's meter."""
    meters = labels_of(entry)
    return next((meters[name] for name in aliases_of(input_name) if name in meters), {})


def label_of(hass: HomeAssistant, entry: ConfigEntry, meter: str) -> Label:
    """Return the label that a meter such as `water_1` has, or will have once it is heard."""
    registry = er.async_get(hass)
    entity_id = registry.async_get_entity_id(Platform.SENSOR, DOMAIN, f"{entry.unique_id}_{meter}")
    if entity_id is None:
        label = from_file(entry, input_of(meter))
        return Label(label.get("name"), label.get("area_id"))
    entity = registry.entities[entity_id]
    is_owners_name = _is_owners(entity, "name")
    name = entity.name if is_owners_name or entity.name is None else _given(entity).get("meter")
    return Label(name, entity.area_id, is_owners_name, _is_owners(entity, "area_id"))


def _given(entity: er.RegistryEntry) -> Mapping[str, Any]:
    """An entity remembers what it was given, which tells its owner's changes from a file's."""
    return entity.options.get(DOMAIN, {})


def _is_owners(entity: er.RegistryEntry, field: str) -> bool:
    return getattr(entity, field) not in {None, _given(entity).get(field)}


def _name(hass: HomeAssistant, name: str, key: re.Match[str]) -> str:
    part = "power" if key["part"] == "rate" and unit_of(key["meter"]) == "kWh" else key["part"]
    return words(hass, f"label_{part}", name=name) if part else name


@callback
def suggested_id(hass: HomeAssistant, entry: ConfigEntry, key: str) -> str | None:
    """Return what follows the dot in the id of a named meter's new entity, such as `flat_3_hot_water_leak`.

    Home Assistant would build it from the device, which may be in another flat. A pattern that the owner has
    chosen stays. So does the id of a device's own total, which may be made before its label is.
    """
    if not (match := _METER_KEY.fullmatch(key)) or is_total(match["meter"]):
        return None
    label = from_file(entry, input_of(match["meter"]))
    if not (name := label.get("name")) or er.async_get(hass).settings.entity_id_parts is not None:
        return None
    device = dr.async_get(hass).async_get_device_by_identifier(
        (DOMAIN, entry.unique_id or ""), entry.entry_id
    )
    area = ar.async_get(hass).async_get_area(label.get("area_id") or (device and device.area_id) or "")
    own = slugify(_name(hass, name, match))
    return own if not area or f"_{slugify(area.name)}_" in f"_{own}_" else f"{slugify(area.name)}_{own}"


@callback
def label_entity(hass: HomeAssistant, entry: ConfigEntry, entity_id: str) -> None:
    """Give an entity its meter's name and area, unless its owner has chosen or cleared them."""
    if not labels_of(entry):
        return
    registry = er.async_get(hass)
    entity = registry.async_get(entity_id)
    if entity is None or not (key := _METER_KEY.fullmatch(entity.unique_id.partition("_")[2])):
        return
    label, given = from_file(entry, input_of(key["meter"])), _given(entity)
    name, area_id = label.get("name"), label.get("area_id")
    basis = {"meter": name, "room": area_id, "device": entry.options[CONF_FROM_FILE].get("name")}
    if all(given.get(field) == value for field, value in basis.items()):
        return
    device = dr.async_get(hass).async_get(entity.device_id or "")
    changes: dict[str, Any] = {}
    if area_id and area_id != given.get("room") and ar.async_get(hass).async_get_area(area_id):
        # Without an area of its own, it moves along with its device.
        changes["area_id"] = None if device and device.area_id == area_id else area_id
        if not _is_owners(entity, "area_id"):
            entity = registry.async_update_entity(entity_id, area_id=changes["area_id"])
    if name and (name != given.get("meter") or entity.name is not None) and not _is_owners(entity, "name"):
        changes["name"] = _set_name(hass, entity_id, _name(hass, name, key))
    registry.async_update_entity_options(entity_id, DOMAIN, {**given, **changes, **basis})


def _set_name(hass: HomeAssistant, entity_id: str, name: str) -> str | None:
    """Give an entity a name. Home Assistant 2026.12 puts the device's in front, so that is not repeated."""
    registry = er.async_get(hass)
    entity = registry.async_update_entity(entity_id, name=name)
    in_front = er.async_get_full_entity_name(hass, entity).removesuffix(name)
    if in_front and f"{name} ".startswith(in_front):
        entity = registry.async_update_entity(entity_id, name=name[len(in_front) :])
    return entity.name
