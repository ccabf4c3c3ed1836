"""Puts the devices of a key file into the areas and floors that its columns name."""

import re
from collections.abc import Iterable

from homeassistant.core import HomeAssistant
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import floor_registry as fr
from homeassistant.helpers.normalized_name_base_registry import normalize_name

from ..const import DOMAIN
from ..wmbus.keys import KeyRow, MeterRow


def device_of(hass: HomeAssistant, serial: str) -> dr.DeviceEntry | None:
    """Return an added device's entry in the registry."""
    entry = hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, serial)
    if entry is None:
        return None
    return dr.async_get(hass).async_get_device_by_identifier((DOMAIN, serial), entry.entry_id)


def area_of(hass: HomeAssistant, room: str) -> ar.AreaEntry | None:
    """Return the area that has a room as its name or alias."""
    areas = ar.async_get(hass)
    return areas.async_get_area_by_name(room) or next(iter(areas.async_get_areas_by_alias(room)), None)


def rows_without_area(hass: HomeAssistant, rows: Iterable[KeyRow]) -> list[KeyRow]:
    """Return the rows that name a room for a device that is new, or in no area."""
    return [
        row for row in rows if row.room and not ((device := device_of(hass, row.serial)) and device.area_id)
    ]


def new_areas(hass: HomeAssistant, rows: Iterable[KeyRow | MeterRow]) -> list[str]:
    """Return the rooms for which an area has to be created, without duplicates."""
    rooms: dict[str, str] = {}
    for row in rows:
        if row.room and not area_of(hass, row.room):
            rooms.setdefault(normalize_name(row.room), row.room)
    return list(rooms.values())


def make_area(hass: HomeAssistant, room: str, floor: str | None) -> str:
    """Return the id of a room's area. It is created if need be, and put on the floor if it is on none."""
    areas = ar.async_get(hass)
    area = area_of(hass, room) or areas.async_create(room)
    if floor and not area.floor_id:
        areas.async_update(area.id, floor_id=_make_floor(hass, floor))
    return area.id


def _make_floor(hass: HomeAssistant, name: str) -> str:
    floors = fr.async_get(hass)
    floor = floors.async_get_floor_by_name(name) or next(iter(floors.async_get_floors_by_alias(name)), None)
    if floor is None:
        level = re.fullmatch(r"(?:[^0-9]* )?(-?[0-9]{1,3})(?:\.? [^0-9]*)?", name)
        floor = floors.async_create(name, level=int(level[1]) if level else None)
    return floor.floor_id


def put_in_area(hass: HomeAssistant, row: KeyRow) -> None:
    """Put a device into its room's area."""
    if row.room and (device := device_of(hass, row.serial)):
        dr.async_get(hass).async_update_device(device.id, area_id=make_area(hass, row.room, row.floor))
