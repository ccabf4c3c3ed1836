"""The integration's tracking core as an installation. It is driven as the hub drives it."""

import json
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC
from decimal import Decimal
from fractions import Fraction
from math import inf
from typing import Any
from zoneinfo import ZoneInfo

from custom_components.lansen.device.storage import ROUTINE, SOON, URGENT
from custom_components.lansen.receivers import messages
from custom_components.lansen.statistics.series import values_of
from custom_components.lansen.tracking import draft, events
from custom_components.lansen.tracking.alarms import Alarms, limits_of
from custom_components.lansen.tracking.archive import Archive
from custom_components.lansen.tracking.entry import Input
from custom_components.lansen.tracking.hours import hour_of
from custom_components.lansen.tracking.ledger import Ledger, Rewrite
from custom_components.lansen.tracking.readings import SCALE, Readings
from custom_components.lansen.tracking.reception import CLOCK_TOLERANCE, DAY, Reception, Source
from custom_components.lansen.tracking.site import Site
from custom_components.lansen.wmbus.errors import TelegramError
from custom_components.lansen.wmbus.transport import read_header

from . import installation as steps
from .installation import (
    ALARM_HOURS,
    AVAILABLE,
    BURST_LIMIT,
    DIAL,
    METER,
    TEMPERATURE,
    Change,
    Hour,
    Reading,
    Repair,
    Shown,
)

_READINGS = (TEMPERATURE, "pulses", "pulses_1", "pulses_2")
_LIMITS = {"leak_hours": ALARM_HOURS, "burst_limit": BURST_LIMIT, "standstill_days": ALARM_HOURS / 24}


class Core:
    """Stands in for the hub, the entities, the store and the recorder."""

    def __init__(self) -> None:
        self._site = Site(UTC, ())
        self._serials: list[str] = []
        self._places: dict[Input, draft.Place] = {}  # where each meter is now, by its first input
        self._disk, self._saved_at, self._may_be_cut = "{}", 0.0, False
        self._alarms: dict[Input, Alarms] = {}
        self._unsaved: set[str] = set()
        self._recorded: dict[Input, tuple[float, Fraction]] = {}  # each meter's last state, and its time
        self._rows: dict[tuple[Input, int], float] = {}  # the last state in each hour, as the recorder has it
        self._changes: list[Change] = []
        self._wall = self._monotonic = 0.0
        self._flush_at = self._save_at = inf  # on the monotonic clock

    def take(self, step: steps.Step, wall: float, monotonic: float) -> list[Change]:
        self._changes = []
        while (time := min(self._flush_at, self._save_at)) <= monotonic:
            self._wall, self._monotonic = self._wall + time - self._monotonic, time
            self._flush() if time == self._flush_at else self._save()
        self._wall, self._monotonic = wall, monotonic
        match step:
            case steps.Message(topic, payload):
                self._receive(messages.reception_of(payload, messages.Message(payload, topic, False, wall)))
            case steps.Frame(stick, data):
                self._receive(Reception(read_header(data), data, Source(stick, stick), -70, wall))
            case steps.Start(zone, may_be_cut):
                self._may_be_cut = may_be_cut
                self._start(ZoneInfo(zone), json.loads(self._disk))
            case steps.Stop(power_cut):
                if not power_cut:
                    self._flush(final=True)
                    self._save()
                self._flush_at = self._save_at = inf
            case steps.Add(serial):
                self._serials.append(serial)
                self._show(self._site.add(serial, wall), URGENT)
            case steps.Enter() | steps.Replace():
                self._enter(step)
            case steps.Ask(serial, name, at):
                self._changes.append(self._reading(Input(serial, name), at))
            case _:
                for happened in self._site.review(wall):
                    self._show(happened)
                self._write_hours()
        return self._changes

    def _receive(self, reception: Reception) -> None:
        with suppress(TelegramError):
            self._show(self._site.receive(reception, self._wall))
        self._save_within(ROUTINE)
        if self._site.is_uploading:
            self._flush_at = min(self._flush_at, self._monotonic + 1)

    def _flush(self, final: bool = False) -> None:
        for happened in self._site.flush(self._wall, final=final):
            self._show(happened, SOON)
        self._flush_at = self._monotonic + 1 if self._site.is_uploading else inf
        self._write_hours()

    def _save_within(self, seconds: float) -> None:
        if self._may_be_cut:
            self._save_at = min(self._save_at, self._monotonic + seconds)

    def _save(self) -> None:
        site, self._save_at, self._saved_at, self._unsaved = self._site, inf, self._wall, set()
        stored = {"gateways": site.stored_gateways(), "clock": site.clock.as_stored()}
        for serial in self._serials:
            tracker = site.trackers[serial]
            stored[serial] = [tracker.as_stored(), site.ledgers.as_stored(serial), tracker.hours.as_stored()]
        self._disk = json.dumps(stored)

    def _start(self, zone: ZoneInfo, stored: dict[str, Any]) -> None:
        site = self._site = Site(zone, (TEMPERATURE,), stored.get("gateways"), stored.get("clock", ()))
        for serial in self._serials:
            site.ledgers.restore(serial, stored[serial][1], None)
        for serial, named in site.ledgers.counts.items():
            for name, counts in named.items():
                counts.is_behind |= serial in self._unsaved
                site.ledgers.set_limits(Input(serial, name))
        for meter, (time, value) in self._recorded.items():
            now = site.advance(self._wall)
            if self._saved_at < time < now + (DAY if site.clock.skew else CLOCK_TOLERANCE):
                self._ledger(meter).resume(min(time, now + 1), value)
        added = {serial: site.add(serial, self._wall, stored=stored[serial][0]) for serial in self._serials}
        for serial, happened in added.items():
            self._show(happened)
            tracker = site.trackers[serial]
            tracker.hours.restore(stored[serial][2])
            self._show([events.AvailabilityChanged(serial, tracker.available)])
            self._show([events.Updated(serial, tracker.values.readings)])

    def _ledger(self, meter: Input) -> Ledger:
        serial, name = self._places[meter]
        return self._site.ledgers.of(serial)[name]

    def _reading(self, meter: Input, at: float) -> Reading:
        if found := Readings(self._ledger(meter), Archive({}), self._site.ledgers.zone).at(at):
            return Reading(*meter, found.quality, found.dial / SCALE, found.time)
        return Reading(*meter, "missing")

    def _enter(self, step: steps.Enter | steps.Replace) -> None:
        ledgers, meter = self._site.ledgers, Input(step.serial, step.input)
        if isinstance(step, steps.Replace):
            serial, old = step.successor, self._places[meter]
            change = draft.Change(input=step.input, kind=self._ledger(meter).kind, at=step.at, replaces=old)
        else:
            serial = step.serial
            given: dict[str, Any] = step._asdict() | {
                "constant": Decimal(step.constant),
                "dial": Decimal(step.dial),
            }
            given["limits"] = _LIMITS if step.kind == "water" else {"standstill_days": ALARM_HOURS / 24}
            change = draft.Change(**{name: value for name, value in given.items() if name != "serial"})
        made = draft.Draft(
            ledgers, serial, ledgers.inputs_of(serial) or None, change, self._site.advance(self._wall)
        )
        made.apply()
        self._places[meter] = made.place
        happened: list[events.Event] = [events.Counted(serial, has_risen=False)]
        self._site.trackers[serial].inputs.refresh()
        self._site.trackers[serial].show(happened)
        self._show(happened, URGENT)

    def _show(self, happened: Iterable[events.Event], save_within: float = ROUTINE) -> None:
        for event in happened:
            match event:
                case events.Updated(serial, readings):
                    for name in readings.keys() & _READINGS:
                        value = readings[name]
                        self._changes.append(
                            Shown(serial, name, value if isinstance(value, int | float) else None)
                        )
                    self._save_within(save_within)
                case events.AvailabilityChanged(serial, available):
                    self._changes.append(Shown(serial, AVAILABLE, available))
                case events.ClockSet():
                    self._save_within(URGENT)
                case events.CountSet() | events.CountReturned():
                    self._changes.append(Repair(event.serial, event.name, isinstance(event, events.CountSet)))
                case events.Counted(serial, has_risen):
                    counts = self._site.ledgers.counts.get(serial, {}).values()
                    has_jumped = any(each.has_just_jumped for each in counts)
                    self._save_within(URGENT if has_jumped else save_within)
                    self._unsaved |= {serial} if has_risen else set()
                    for meter in (meter for meter, place in self._places.items() if place.serial == serial):
                        self._show_meter(meter, self._ledger(meter))

    def _show_meter(self, meter: Input, ledger: Ledger) -> None:
        readings = self._site.trackers[self._places[meter].serial].values.readings
        is_known = ledger.is_resumed or readings.get(meter.name) is not None
        for prefix, value in ((METER, ledger.shown), (DIAL, ledger.dial)):
            shown = float(value) if is_known and value is not None else None
            self._changes.append(Shown(meter.serial, prefix + meter.name, shown))
        limits = limits_of(self._places[meter].name, None, ledger.limits)
        if meter not in self._alarms or self._alarms[meter].ledger is not ledger:
            self._alarms[meter] = Alarms(ledger, limits)
        self._alarms[meter].update()
        for alarm in limits:
            self._changes.append(
                Shown(meter.serial, f"{alarm} of {meter.name}", self._alarms[meter].is_on(alarm))
            )
        if is_known and ledger.shown is not None and ledger.shown != self._recorded.get(meter, (0, None))[1]:
            self._recorded[meter] = (self._wall, ledger.shown)
            self._rows = {key: row for key, row in self._rows.items() if key[1] <= self._wall}
            if not self._site.clock.skew:  # what the recorder makes of a wrong clock is not judged
                self._rows[meter, hour_of(self._wall)] = float(ledger.shown)

    def _write_hours(self) -> None:
        site, running = self._site, hour_of(self._wall)
        if site.clock.skew or site.is_uploading:
            return
        for serial in self._serials:
            hours = site.trackers[serial].hours
            for start in sorted(start for start in hours.changed if start < running):
                hours.changed.remove(start)
                self._changes += [Hour(serial, name, start, each) for name, each in hours.measurements(start)]
        for meter in self._places:
            ledger = self._ledger(meter)
            if (rewrite := ledger.rewrite) and ledger.shown is not None:
                values, _ = values_of(ledger, 0 if rewrite.is_mend else hour_of(rewrite.since), {})
                ledger.rewrite = None if values.pop(running, None) is None else Rewrite(running)
                if rewrite.is_mend or rewrite.is_afresh:
                    self._rows = {key: row for key, row in self._rows.items() if key[0] != meter}
                for start, value in values.items():
                    value = max(value, self._rows.get((meter, start), value))  # only a mend lowers a row
                    self._changes.append(Hour(meter.serial, METER + meter.name, start, (value,)))
