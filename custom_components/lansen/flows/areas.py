"""Puts the devices of a key file into the areas that its room column names."""

from collections.abc import Iterable

from homeassistant.core import HomeAssistant
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.normalized_name_base_registry import normalize_name

from ..const import DOMAIN
from ..wmbus.keys import KeyRow


def _device_of(hass: HomeAssistant, serial: str) -> dr.DeviceEntry | None:
    entry = hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, serial)
    if entry is None:
        return None
    return dr.async_get(hass).async_get_device_by_identifier((DOMAIN, serial), entry.entry_id)


def _area_of(hass: HomeAssistant, room: str) -> ar.AreaEntry | None:
    areas = ar.async_get(hass)
    return areas.async_get_area_by_name(room) or next(iter(areas.async_get_areas_by_alias(room)), None)


def rows_without_area(hass: HomeAssistant, rows: Iterable[KeyRow]) -> list[KeyRow]:
    """Return the rows that name a room for a device that is new, or in no area."""
    return [
        row for row in rows if row.room and not ((device := _device_of(hass, row.serial)) and device.area_id)
    ]


def new_areas(hass: HomeAssistant, rows: Iterable[KeyRow]) -> list[str]:
    """Return the rooms for which an area has to be created, without duplicates."""
    rooms: dict[str, str] = {}
    for row in rows:
        if row.room and not _area_of(hass, row.room):
            rooms.setdefault(normalize_name(row.room), row.room)
    return list(rooms.values())


def put_in_area(hass: HomeAssistant, row: KeyRow) -> None:
    """Put a device into its room's area, unless Home Assistant has restored an area that it once had."""
    if row.room and (device := _device_of(hass, row.serial)) and not device.area_id:
        area = _area_of(hass, row.room) or ar.async_get(hass).async_create(row.room)
        dr.async_get(hass).async_update_device(device.id, area_id=area.id)
