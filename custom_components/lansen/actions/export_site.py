"""Writes the site file from what is set up, for a hand-over or a new Home Assistant."""

import asyncio
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from math import ceil

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_TYPE
from homeassistant.core import HomeAssistant
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import floor_registry as fr
from homeassistant.util import dt as dt_util

from ..const import CONF_KEY, CONF_MEDIUM, DOMAIN, EntryType
from ..device.labels import label_of
from ..hub import HUB
from ..tracking.ledger import Ledger
from ..tracking.meter import LIMITS, to_decimal
from ..wmbus.keys import KeyRow, MeterRow
from ..wmbus.keys.devices import with_defaults
from .download import async_offer_file
from .spreadsheet import Value

type _Row = dict[str, Value]

_LIMITS = {name: name.replace("_", " ").capitalize() for name in LIMITS}
_COLUMNS = (
    *("Serial", "Key", "Name", "Flat", "Floor", "Input", "Kind", "Constant", "Unit", "Dial", "Read at"),
    *("Count", "Meter number", *_LIMITS.values(), "Device name", "Device room"),
)
_ONLY_IF_FILLED = {"Key", "Device name", "Device room"}
_SAME_COUNT_FOR = 900  # seconds: three of a pulse counter's intervals
_INPUTS = {"pulses_1": "1", "pulses_2": "2"}
_SYMBOLS = {"pulse": "imp", "pulses": "imp", "m3": "m³", "wh": "Wh", "kwh": "kWh", "mwh": "MWh", "gj": "GJ"}


async def async_export_site(hass: HomeAssistant, *, with_keys: bool = False) -> str:
    """Return the address of the file. Give it to administrators only."""
    rows: list[_Row] = []
    entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False)
    for entry in sorted(entries, key=lambda entry: entry.unique_id or ""):
        if entry.data[CONF_TYPE] == EntryType.DEVICE:
            key = entry.data.get(CONF_KEY) if with_keys else None
            rows += ({"Serial": entry.unique_id, "Key": key} | row for row in _rows_of(hass, entry))
            await asyncio.sleep(0)
    uses = Counter(str(row["Name"]) for row in rows)
    for row in rows:
        # The import would tell equal names apart by their rooms.
        if "Dial" not in row and uses[str(row["Name"])] > 1:
            row["Device name"] = row["Name"]
    columns = [name for name in _COLUMNS if name not in _ONLY_IF_FILLED or any(row.get(name) for row in rows)]
    return async_offer_file(hass, "site", columns, rows)


def _place(hass: HomeAssistant, area_id: str | None) -> tuple[str | None, str | None]:
    area = ar.async_get(hass).async_get_area(area_id or "")
    floor = fr.async_get(hass).async_get_floor(area.floor_id or "") if area else None
    return area.name if area else None, floor.name if floor else None


def _rows_of(hass: HomeAssistant, entry: ConfigEntry) -> list[_Row]:
    serial = entry.unique_id or ""
    device = dr.async_get(hass).async_get_device_by_identifier((DOMAIN, serial), entry.entry_id)
    name, area_id = (device.name_by_user or entry.title, device.area_id) if device else (entry.title, None)
    room, floor = _place(hass, area_id)
    rows, meters = [], []
    for meter, ledger in sorted(
        hass.data[HUB].site.ledgers.of(serial).items(), key=lambda it: it[1].present.counter
    ):
        if ledger.present.is_on:
            label = label_of(hass, entry, meter)
            own_room, own_floor = _place(hass, label.area_id or area_id)
            kind = ledger.kind or (entry.options.get(CONF_MEDIUM) if meter == "volume" else None)
            meters.append(MeterRow(0, name=label.name, room=own_room))
            about: _Row = {
                "Name": label.name,
                "Flat": own_room,
                "Floor": own_floor,
                "Kind": kind and kind.capitalize(),
            }
            rows.append(about | _meter(ledger))
    if not rows:
        return [{"Name": name, "Flat": room, "Floor": floor}]
    usual = with_defaults(KeyRow(0, serial, None, None, meters=tuple(meters)))
    if usual.room != room:
        rows[0]["Device room"] = room
    if usual.name != name or usual.room != room:
        rows[0]["Device name"] = name
    return rows


def _meter(ledger: Ledger) -> _Row:
    present, counts = ledger.present, ledger.counts
    entry = next((each for each in reversed(ledger.entries) if each.dial is not None), present.entry)
    count: Fraction | None
    if counts and (newest := counts.newest):
        time, count = max(newest.time, present.since), newest.value * counts.step
        # The count at that reading is yet to come, as with a gateway's next upload.
        if entry.dial is not None and entry.count is None and entry.time - newest.time > _SAME_COUNT_FOR:
            count = None
    else:
        time, count = entry.time, entry.count
    source, dial, unit = present.counter.name, to_decimal(ledger.last_dial), present.unit or ""
    is_guess = not counts and any(entry.is_only_input for entry in ledger.entries)
    # As text with its zone, since the other Home Assistant may have another.
    read_at = dt_util.as_local(dt_util.utc_from_timestamp(ceil(round(time * 1000, 1)) / 1000))
    return {
        "Input": None if is_guess else _INPUTS.get(source, source),
        "Constant": present.constant and Decimal(present.constant),
        "Unit": "/".join(_SYMBOLS.get(part, part) for part in unit.split("_per_")),
        # Six decimals, since three could be read as thousands.
        "Dial": f"{dial:.6f} kWh" if unit.startswith(("mwh", "gj")) else dial,
        "Read at": read_at.isoformat(" ", "milliseconds" if read_at.microsecond else "seconds")
        if time
        else None,
        "Count": count,
        "Meter number": present.meter_number,
        **{_LIMITS[name]: value for name, value in ledger.limits.items()},
    }
