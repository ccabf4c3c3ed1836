"""The action `lansen.get_readings`: what meters showed at a time, and what they counted in a period."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any, NamedTuple

import probatio
from homeassistant.core import HomeAssistant, ServiceCall, ServiceResponse, SupportsResponse, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.service import async_register_admin_service
from homeassistant.helpers.translation import async_get_translations
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..device.entry_text import local_number
from ..helpers.slices import in_slices
from ..hub import HUB
from ..tracking.archive import Archive
from ..tracking.meter import Kind, input_of, is_total, to_decimal, unit_of
from ..tracking.readings import SCALE, Note, Quality, Reading, Readings
from ..tracking.reception import DAY
from .billed import Billed, async_billed, ledger_of
from .download import async_offer_file
from .errors import refusal
from .period import CONF_AT, CONF_SINCE, read_period
from .targets import TARGET_FIELDS

CONF_DAILY = "daily"
MOST_DAYS = 750

_COLUMNS = ("entity_id", "serial", "input", "name", "area", "meter_number", "kind", "unit")
_READING = ("reading", "time", "quality")
_START = ("start_reading", "start_time", "start_quality")
_PERIOD = ("use", "correction", "notes")

_SCHEMA = probatio.Schema(
    {
        **TARGET_FIELDS,
        probatio.Optional(CONF_AT): object,
        probatio.Optional(CONF_SINCE): object,
        probatio.Optional(CONF_DAILY): cv.boolean,
    }
)


class _Query(NamedTuple):
    """What all rows of a call share."""

    archive: Archive
    since: float | None
    at: float
    days: list[float] | None  # their ends
    texts: Mapping[str, str]


@callback
def async_register(hass: HomeAssistant) -> None:
    """Register the action."""
    async_register_admin_service(hass, DOMAIN, "get_readings", _async_get, _SCHEMA, SupportsResponse.ONLY)


async def _async_get(call: ServiceCall) -> ServiceResponse:
    hass, hub = call.hass, call.hass.data[HUB]
    since, at = read_period(call)
    # While the host's clock is behind, counts are dated ahead of it.
    end = hub.now() if call.data.get(CONF_AT) is None else max(at.timestamp(), 0)
    start = max(since.timestamp(), 0) if since else None
    days = _day_ends(start, end) if call.data.get(CONF_DAILY) else None
    texts = await async_get_translations(hass, hass.config.language, "exceptions", {DOMAIN})
    names = await async_get_translations(hass, hass.config.language, "entity", {DOMAIN})

    earliest = end if start is None else start
    meters = async_billed(call, earliest, end, names)
    ledgers = filter(None, (ledger_of(hass, meter.serial, meter.reading) for meter in meters))
    sources = {stretch.counter for ledger in ledgers for stretch in ledger.stretches}
    async with hub.years.async_open(sources, earliest) as archive:
        query = _Query(archive, start, end, days, texts)
        rows = [_row(hass, meter, query) async for meter in in_slices(meters)]

    dates = " to ".join(str(dt_util.as_local(each).date()) for each in (since, at) if each)
    columns = (*_COLUMNS, *_READING, *((*_START, *_PERIOD) if since else ()))
    url = async_offer_file(hass, f"readings {dates}", columns, rows)
    for row in rows:
        row.update({name: row[name].isoformat() for name in ("time", "start_time") if row.get(name)})
    response: dict[str, Any] = {"meters": rows, "url": url}
    return response


def _day_ends(since: float | None, at: float) -> list[float]:
    """Return a period's ends, and the local midnights between them."""
    if since is None or at - since > MOST_DAYS * DAY:
        raise refusal("daily_period", days=str(MOST_DAYS))
    times, first = [since], _local(since).date()
    while times[-1] < at:
        midnight = dt_util.start_of_local_day(first + timedelta(days=len(times)))
        times.append(min(midnight.timestamp(), at))
    return times


def _row(hass: HomeAssistant, meter: Billed, query: _Query) -> dict[str, Any]:
    archive, since, at, days, texts = query
    ledger, unit = ledger_of(hass, meter.serial, meter.reading), unit_of(meter.reading)
    readings = Readings(ledger, archive, dt_util.get_default_time_zone()) if ledger else None
    end = readings.at(at) if readings else None
    row = {
        "entity_id": meter.entity_id,
        "serial": meter.serial,
        "input": input_of(meter.reading),
        "name": meter.name,
        "area": meter.area,
        "meter_number": (ledger.stretch_at(at).meter_number or None) if ledger else None,
        "kind": _kind_of(hass, meter),
        "unit": unit,
        **_fields(_READING, end),
    }
    if since is None:
        return row
    start = readings.at(since) if readings else None
    notes = readings.notes(since, at) if readings else []
    if days:
        uses = readings.uses(days) if readings else [None] * (len(days) - 1)
        row["days"] = [None if use is None else use / SCALE for use in uses]
    return row | {
        **_fields(_START, start),
        "use": (end.use - start.use) / SCALE if start and end else None,
        "correction": (end.correction - start.correction) / SCALE if start and end else None,
        "notes": [_in_words(hass, note, unit, texts) for note in notes],
    }


def _kind_of(hass: HomeAssistant, meter: Billed) -> str | None:
    if not is_total(meter.reading):
        return meter.reading.partition("_")[0]
    tracker = hass.data[HUB].site.trackers.get(meter.serial)
    medium = (tracker.reader.medium or tracker.chosen_medium) if tracker else None
    # A heat meter's volume is not heat.
    return str(medium) if medium in Kind and Kind(str(medium)).unit == unit_of(meter.reading) else None


def _fields(names: Sequence[str], reading: Reading | None) -> dict[str, Any]:
    if reading is None:
        return dict(zip(names, (None, None, Quality.MISSING.value), strict=True))
    return dict(zip(names, (reading.dial / SCALE, _local(reading.time), reading.quality.value), strict=True))


def _local(seconds: float) -> datetime:
    return datetime.fromtimestamp(int(seconds), dt_util.get_default_time_zone())


def _in_words(hass: HomeAssistant, note: Note, unit: str, texts: Mapping[str, str]) -> str:
    dial = f"{to_decimal(Fraction(note.dial or 0, SCALE)):f} {unit}"
    return texts[f"component.{DOMAIN}.exceptions.note_{note.topic}.message"].format(
        time=f"{_local(note.time):%Y-%m-%d %H:%M}",
        until=f"{_local(note.until or note.time):%Y-%m-%d %H:%M}",
        year=_local(note.time).year,
        dial=local_number(hass, dial),
        old=note.old,
        new=note.new,
    )
