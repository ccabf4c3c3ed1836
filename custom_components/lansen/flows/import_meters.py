"""What importing a site file does to its meters. What a file has said once is not applied again."""

import asyncio
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..const import CONF_KEY
from ..device.labels import ONLY_INPUT, Label, aliases_of, from_file, label_entity, label_of, labels_of
from ..device.settings import async_set_meters, draft_meter, inputs_of
from ..hub import HUB, Hub
from ..tracking.draft import Change, Draft, RefusedError
from ..tracking.entry import INSTANT, Entry
from ..tracking.ledger import Ledger
from ..tracking.meter import LIMITS, PULSE_INPUTS, input_of, is_total
from ..wmbus.errors import TelegramError
from ..wmbus.keys import KeyRow, MeterRow
from ..wmbus.security import Key
from ..wmbus.telegram import decode
from .areas import area_of, device_of, make_area
from .import_devices import entry_of, with_from_file

_SETTINGS = ("kind", "constant", "unit", "meter_number")
_DIALS_REMEMBERED = 24  # for each meter. The ledger's entries tell of older ones
_SAME_DIAL = Fraction(1, 10**6)  # a spreadsheet rounds what was exported


@dataclass(frozen=True)
class PlannedMeter:
    """What a row does. `name` and `room` are None where the meter keeps its own."""

    row: MeterRow
    serial: str
    input: str
    meter: str  # such as `water_1`
    draft: Draft | None  # None if its entries and limits stay
    name: str | None
    room: str | None
    notes: Mapping[str, Any]  # what the next import has to know

    @property
    def is_change(self) -> bool:
        """Whether the owner would see a difference."""
        return bool(self.draft or self.name or self.room)


@dataclass
class MeterPlan:
    """A file's meters. Its drafts hold only until the next telegram."""

    meters: list[PlannedMeter] = field(default_factory=list)
    refused: list[tuple[MeterRow, RefusedError]] = field(default_factory=list)


async def async_plan_meters(hass: HomeAssistant, rows: Iterable[KeyRow]) -> MeterPlan:
    """Work out what each meter becomes. It changes nothing."""
    plan = MeterPlan()
    for row in rows:
        if row.meters:
            _plan_device(hass, row, plan)
            await asyncio.sleep(0)
    return plan


async def async_import_meters(hass: HomeAssistant, rows: Iterable[KeyRow], *, use_rooms: bool) -> MeterPlan:
    """Set the meters of devices that have been added, and return what was done."""
    done = MeterPlan()
    for row in rows:
        if not row.meters or (entry := entry_of(hass, row.serial)) is None:
            continue
        _plan_device(hass, row, plan := MeterPlan())
        noted = dict(labels_of(entry))
        for each in plan.meters:
            notes = {**each.notes, "name": each.name} if each.name else dict(each.notes)
            if use_rooms and each.room:
                notes["area_id"] = make_area(hass, each.room, each.row.floor)
            if notes != from_file(entry, each.input):
                noted = {name: it for name, it in noted.items() if name not in aliases_of(each.input)}
                noted[each.input] = notes
        if noted:
            hass.config_entries.async_update_entry(entry, options=with_from_file(entry, meters=noted))
        for entity in er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id):
            label_entity(hass, entry, entity.entity_id)
        await async_set_meters(hass, hass.data[HUB], [each.draft for each in plan.meters if each.draft])
        done.meters += plan.meters
        done.refused += plan.refused
        await asyncio.sleep(0)
    return done


def _plan_device(hass: HomeAssistant, device: KeyRow, plan: MeterPlan) -> None:
    inputs, taken = _inputs(hass, device), set()
    for row in device.meters:
        try:
            name = _input(row, inputs)
            if name in taken:
                raise RefusedError("no_such_input", input=row.input or name, inputs=", ".join(inputs or ()))
            taken.add(name)
            plan.meters.append(_plan_meter(hass, device.serial, name, row))
        except RefusedError as error:
            plan.refused.append((row, error))


def _inputs(hass: HomeAssistant, device: KeyRow) -> list[str] | None:
    """Return a device's inputs, also if it has been heard only before it was added."""
    hub, entry = hass.data[HUB], entry_of(hass, device.serial)
    if (inputs := inputs_of(hub, device.serial)) is not None:
        return inputs
    key = device.key or (entry.data.get(CONF_KEY) if entry else None)
    for reception in reversed(hub.recent(device.serial)):
        with suppress(TelegramError):
            readings = decode(reception.header, Key(key) if key else None).readings
            return sorted(name for name in readings if name in PULSE_INPUTS or is_total(name))
    return hub.site.ledgers.inputs_of(device.serial) or None


def _input(row: MeterRow, inputs: list[str] | None) -> str:
    if inputs is None:
        return row.input or ONLY_INPUT
    if not inputs:
        raise RefusedError("not_a_counter")
    if row.input is None and len(inputs) > 1:
        raise RefusedError("input_needed", inputs=", ".join(inputs))
    # People call a counter's only input 1.
    name = "pulses" if row.input == "pulses_1" and "pulses" in inputs else row.input or inputs[0]
    if name not in inputs:
        raise RefusedError("no_such_input", input=name, inputs=", ".join(inputs))
    return name


def _time(row: MeterRow) -> float | None:
    if (given := row.read_at) is None:
        return None
    moment = dt_util.as_utc(given)
    if given.tzinfo is None and dt_util.as_local(moment).replace(tzinfo=None) != given:
        raise RefusedError("skipped_time")
    return moment.timestamp()


def _plan_meter(hass: HomeAssistant, serial: str, name: str, row: MeterRow) -> PlannedMeter:
    hub, entry, at = hass.data[HUB], entry_of(hass, serial), _time(row)
    notes = dict(from_file(entry, name)) if entry else {}
    said = {each: str(value) for each in (*_SETTINGS, *LIMITS) if (value := getattr(row, each)) is not None}
    news = {each for each, value in said.items() if value != notes.get("said", {}).get(each)}
    # Each new meter may begin at 0, so such a reading is known by its meter's number too.
    reading = None if row.dial is None else f"{row.dial} {at} {'' if row.dial else row.meter_number}"
    dials: list[str] = notes.get("dials", [])
    if reading in dials[:-1]:
        news = set()  # an older file
    change = Change(input=name or None, limits={each: getattr(row, each) for each in LIMITS if each in news})
    is_new_reading = reading is not None and reading not in dials
    if is_new_reading or not news.isdisjoint(_SETTINGS):
        # What the last file said too is left out, since the owner may have changed it by now.
        has_constant = not news.isdisjoint(("kind", "constant", "unit"))
        change = replace(
            change,
            kind=row.kind if has_constant else None,
            constant=row.constant if has_constant else None,
            unit=row.unit if has_constant else None,
            meter_number=row.meter_number if "meter_number" in news else None,
            dial=row.dial,
            count=row.count,
            at=at,
        )
    draft = _draft(hub, serial, change, is_new_reading) if news or is_new_reading or not notes else None
    # A dial with no time has to be remembered even if it changes nothing now.
    if draft and (draft.is_change or (is_new_reading and at is None)):
        notes["said"] = notes.get("said", {}) | said
        notes["dials"] = [*dials, reading][-_DIALS_REMEMBERED:] if is_new_reading else dials
    meter = draft.place.name if draft else _meter_on(hub, serial, name)
    label = label_of(hass, entry, meter) if entry and meter else Label()
    is_renamed = not label.is_owners_name and row.name not in {label.name, notes.get("name")}
    return PlannedMeter(
        *(row, serial, name, meter),
        draft=draft if draft and draft.is_change else None,
        name=row.name if is_renamed else None,
        room=row.room if _is_moved(hass, serial, row, label, notes) else None,
        notes=notes,
    )


def _meter_on(hub: Hub, serial: str, name: str) -> str:
    running = (meter for meter, ledger in hub.site.ledgers.of(serial).items() if ledger.present.is_on)
    return next((meter for meter in running if name in {input_of(meter), ONLY_INPUT}), "")


def _is_moved(
    hass: HomeAssistant, serial: str, row: MeterRow, label: Label, notes: Mapping[str, Any]
) -> bool:
    if not row.room or label.is_owners_area:
        return False
    area, device = area_of(hass, row.room), device_of(hass, serial)
    return not area or area.id not in {label.area_id or (device and device.area_id), notes.get("area_id")}


def _draft(hub: Hub, serial: str, change: Change, is_new_reading: bool) -> Draft:
    """Return the draft of a row. One that repeats a reading with other values corrects that entry."""
    draft = draft_meter(hub, serial, change)
    if (ledger := draft.ledger) is None or change.dial is None:
        return draft
    if known := _entry_of_reading(ledger, change):
        if known.start and known.count is None and change.count == known.start.value:
            change = replace(change, count=None)  # an export gives the count that it has been matched with
        change = replace(change, at=known.time, dial=change.dial if is_new_reading else None)
        draft = draft_meter(hub, serial, change)
        if draft.made and known is ledger.last_made:
            return draft_meter(hub, serial, replace(change, mistake=True))
        return draft
    before, after = draft.before, draft.after
    is_same = before is not None and after is not None and abs(after - before) < _SAME_DIAL
    if not is_new_reading or (is_same and all(_is_only_reading(entry) for entry in draft.made)):
        return draft_meter(hub, serial, replace(change, dial=None, count=None))
    return draft


def _entry_of_reading(ledger: Ledger, change: Change) -> Entry | None:
    """Return the entry that has the row's time, or else its dial if the row has no time."""
    entries = [entry for entry in reversed(ledger.entries) if entry.time and entry.dial is not None]
    if (at := change.at) is not None:
        return next((entry for entry in entries if abs(entry.time - at) <= 2 * INSTANT), None)
    if not change.dial and change.meter_number not in {None, *(each.meter_number for each in ledger.entries)}:
        return None
    return next((entry for entry in entries if entry.dial == Fraction(str(change.dial))), None)


def _is_only_reading(entry: Entry) -> bool:
    return replace(entry, dial=None, count=None).is_empty
