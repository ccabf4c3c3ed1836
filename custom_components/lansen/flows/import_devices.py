"""What importing a file does to its devices: their keys, names and areas."""

import asyncio
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from homeassistant.config_entries import SOURCE_IGNORE, SOURCE_IMPORT
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from ..const import CONF_KEY, DOMAIN
from ..device import default_title
from ..device.labels import CONF_FROM_FILE
from ..hub import HUB, LansenConfigEntry
from ..wmbus.errors import TelegramError
from ..wmbus.keys import KeyRow
from ..wmbus.products import PRODUCTS
from ..wmbus.telegram import decode
from .areas import area_of, device_of, put_in_area
from .keys import RefusedKeyError, async_replace_key, prove_key

_MODELS = (None, *(product.model for product in PRODUCTS))


@dataclass
class DevicePlan:
    """A file's rows, sorted by what importing them would do. Each is in one of the first four lists."""

    new: list[KeyRow] = field(default_factory=list)
    unchanged: list[KeyRow] = field(default_factory=list)
    changed: list[KeyRow] = field(default_factory=list)
    proven: list[KeyRow] = field(default_factory=list)  # the key differs, but the present one works
    renamed: list[KeyRow] = field(default_factory=list)
    own_name: list[KeyRow] = field(default_factory=list)  # the owner's name stays
    own_area: list[KeyRow] = field(default_factory=list)  # it is in another area, and stays there
    wrong_key: list[KeyRow] = field(default_factory=list)  # what has been heard does not fit the row's key


def entry_of(hass: HomeAssistant, serial: str) -> LansenConfigEntry | None:
    """Return the entry of a device that has been added."""
    entry = hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, serial)
    return entry if entry and entry.source != SOURCE_IGNORE else None


def with_from_file(entry: LansenConfigEntry, **values: Any) -> dict[str, Any]:
    """Return an entry's options, with a note of what a file has given it."""
    return {**entry.options, CONF_FROM_FILE: {**entry.options.get(CONF_FROM_FILE, {}), **values}}


def plan_devices(hass: HomeAssistant, rows: Iterable[KeyRow]) -> DevicePlan:
    """Sort the rows. It changes nothing."""
    plan, devices = DevicePlan(), hass.data[HUB].devices if HUB in hass.data else {}
    for row in rows:
        entry = entry_of(hass, row.serial)
        keeps_key = entry and row.key in (None, entry.data.get(CONF_KEY))
        # Whether a disabled device's key works is unknown, so it is treated as working.
        works = entry and (row.serial not in devices or devices[row.serial].guard.proven)
        if entry is None:
            plan.new.append(row)
        elif keeps_key:
            plan.unchanged.append(row)
        else:
            (plan.proven if works else plan.changed).append(row)
        if not (keeps_key and works) and not _key_fits(hass, row, entry):
            plan.wrong_key.append(row)
        if entry:
            _plan_name_and_area(hass, plan, row, entry)
    return plan


def _key_fits(hass: HomeAssistant, row: KeyRow, entry: LansenConfigEntry | None) -> bool:
    key = row.key or (entry and entry.data.get(CONF_KEY))
    try:
        prove_key(hass, row.serial, key or "")
    except RefusedKeyError:
        return False
    recent = hass.data[HUB].recent(row.serial) if key and HUB in hass.data else []
    # Once a device has a key, its plain telegrams are refused.
    for reception in [each for each in recent if not each.is_status][-1:]:
        with suppress(TelegramError):
            return decode(reception.header).encrypted
    return True


def _plan_name_and_area(hass: HomeAssistant, plan: DevicePlan, row: KeyRow, entry: LansenConfigEntry) -> None:
    device = device_of(hass, row.serial)
    by_user = device and device.name_by_user
    defaults = [default_title(row.serial, model) for model in _MODELS]
    if row.name and row.name not in (by_user or entry.title, *defaults):
        given = entry.options.get(CONF_FROM_FILE, {}).get("name")
        is_ours = entry.title in (given, *defaults)
        (plan.renamed if is_ours and not by_user else plan.own_name).append(row)
    if row.room and device and device.area_id:
        area = area_of(hass, row.room)
        if not area or area.id != device.area_id:
            plan.own_area.append(row)


async def async_import_devices(
    hass: HomeAssistant, plan: DevicePlan, changed: Iterable[KeyRow], placed: Collection[KeyRow]
) -> None:
    """Add and rename devices, give those in `changed` their keys, and those in `placed` their areas."""
    unplaced = {row.serial: row for row in placed}
    # The calls here may never suspend, so yield to the event loop explicitly.
    for row in plan.new:
        await _async_add(hass, row, is_placed=unplaced.pop(row.serial, None) is not None)
        await asyncio.sleep(0)
    for row in unplaced.values():
        put_in_area(hass, row)
        await asyncio.sleep(0)
    for row in plan.renamed:
        if row.name and (entry := entry_of(hass, row.serial)):
            hass.config_entries.async_update_entry(
                entry, title=row.name, options=with_from_file(entry, name=row.name)
            )
            if device := device_of(hass, row.serial):
                dr.async_get(hass).async_update_device(device.id, name=row.name)
        await asyncio.sleep(0)
    for row in changed:
        if entry := entry_of(hass, row.serial):
            await async_replace_key(hass, entry, row.key)
        await asyncio.sleep(0)


async def _async_add(hass: HomeAssistant, row: KeyRow, *, is_placed: bool) -> None:
    """Add a device. It gets its area before its entities, whose ids begin with the area's name."""

    @callback
    def on_registered(event: Event[dr.EventDeviceRegistryUpdatedData]) -> None:
        device = device_of(hass, row.serial)
        if event.data["action"] == "create" and device and device.id == event.data["device_id"]:
            # Home Assistant gives a device that was once deleted its old name and area.
            if row.name:
                dr.async_get(hass).async_update_device(device.id, name_by_user=None)
            if is_placed:
                put_in_area(hass, row)

    stop_listening = hass.bus.async_listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, on_registered)
    try:
        await hass.config_entries.flow.async_init(DOMAIN, context={"source": SOURCE_IMPORT}, data=row)
    finally:
        stop_listening()
