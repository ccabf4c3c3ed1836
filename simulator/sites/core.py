"""The integration's tracking core as an installation. It is driven as the hub drives it."""

import json
import math
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from custom_components.lansen.receivers.messages import Message as QueuedMessage
from custom_components.lansen.receivers.messages import reception_of
from custom_components.lansen.tracking import events
from custom_components.lansen.tracking.reception import Reception, Source
from custom_components.lansen.tracking.site import Site
from custom_components.lansen.tracking.tracker import Tracker
from custom_components.lansen.wmbus.errors import TelegramError
from custom_components.lansen.wmbus.layout import Readings
from custom_components.lansen.wmbus.security import Key
from custom_components.lansen.wmbus.transport import read_header

from .installation import (
    AVAILABLE,
    RATE,
    TOTAL,
    Add,
    Change,
    CountSet,
    Frame,
    Hour,
    Message,
    Save,
    Shown,
    Start,
    Step,
    Stop,
)
from .plan import HOUR

_COUNTS = ("pulses", "pulses_1")
_READINGS = ("temperature", "tamper", *_COUNTS)
_FLUSH_EVERY = 2
_URGENT_SAVE = 2


class _Booked(NamedTuple):
    """What the recorder last got of a counter."""

    name: str
    time: float
    pulses: float
    total: int


class Core:
    """Stands in for the hub, the entities, the stores and the recorder."""

    def __init__(self) -> None:
        self._site = Site(UTC, ())
        self._keys: dict[str, str | None] = {}
        self._readings: dict[str, Readings] = {}  # what the entities have; a tracker may be ahead of it
        self._available: dict[str, bool] = {}
        self._recorded: dict[tuple[str, float], int] = {}  # the last total that was shown in each hour
        self._booked: dict[str, _Booked] = {}
        self._disk, self._saved_at = "{}", 0.0
        self._was_killed = False
        self._changes: list[Change] = []
        self._wall = self._monotonic = 0.0
        self._flush_at = self._save_at = math.inf  # on the monotonic clock

    def take(self, step: Step, wall: float, monotonic: float) -> list[Change]:
        self._changes = []
        self._fire_timers(monotonic)
        self._wall, self._monotonic = wall, monotonic
        match step:
            case Message(topic, payload, is_last):
                reception = reception_of(payload, QueuedMessage(payload, topic, False, wall))
                self._receive(reception)
                if is_last:
                    self._flush()
            case Frame(stick, data, rssi):
                reception = Reception(read_header(data), data, Source(stick, stick), rssi, wall)
                self._receive(reception)
            case Start(zone):
                self._start(ZoneInfo(zone))
            case Stop(killed):
                if not killed:
                    self._flush(final=True)
                    self._save()
                self._was_killed, self._flush_at, self._save_at = killed, math.inf, math.inf
            case Save():
                self._save()
            case Add(serial, key):
                self._keys[serial] = key
                self._add(serial, None)
                self._save_soon()
            case _:
                for happened in self._site.review(wall):
                    self._show(happened)
                self._write_hours()
        return self._changes

    def _receive(self, reception: Reception) -> None:
        # As in a receiver. Without its key, an encrypted telegram can by chance seem plain and malformed.
        with suppress(TelegramError):
            self._show(self._site.receive(reception, self._wall))

    def _fire_timers(self, until: float) -> None:
        while (time := min(self._flush_at, self._save_at)) <= until:
            self._wall, self._monotonic = self._wall + time - self._monotonic, time
            if time == self._flush_at:
                self._flush_at = math.inf
                self._flush()
            else:
                self._save()

    def _flush(self, final: bool = False) -> None:
        if self._site.is_uploading:
            for happened in self._site.flush(self._wall, final):
                self._show(happened)
            self._flush_at = min(self._flush_at, self._monotonic + _FLUSH_EVERY)

    def _start(self, zone: ZoneInfo) -> None:
        stored = json.loads(self._disk)
        self._site = Site(zone, ("temperature",), stored.get("gateways"), stored.get("clock", (0, 0, 0)))
        for serial in self._keys:
            self._add(serial, stored.get(serial))
        for serial, hours in stored.get("history", {}).items():
            self._site.trackers[serial].history.restore(hours)

    def _add(self, serial: str, stored: dict[str, Any] | None) -> None:
        key = self._keys[serial]
        self._site.add(serial, self._wall, Key(key) if key else None, None, stored, self._was_killed)
        tracker = self._site.trackers[serial]
        if (booked := self._booked.get(serial)) and booked.name in tracker.values.logs:
            is_newer = booked.time > max(self._saved_at, tracker.last_seen)
            tracker.resume(booked.name, booked.time, booked.pulses if is_newer else None, booked.total)
        self._readings[serial] = dict(tracker.values.readings)
        self._set_available(tracker, tracker.available)

    def _save_soon(self) -> None:
        self._save_at = min(self._save_at, self._monotonic + _URGENT_SAVE)

    def _save(self) -> None:
        site, self._save_at, self._saved_at = self._site, math.inf, self._wall
        trackers = [site.trackers[serial] for serial in self._keys]
        stored: dict[str, Any] = {tracker.serial: tracker.as_stored() for tracker in trackers}
        stored |= {"gateways": site.gateways.as_stored(), "clock": site.clock.as_stored()}
        stored["history"] = {tracker.serial: tracker.history.as_stored() for tracker in trackers}
        self._disk = json.dumps(stored)

    def _show(self, happened: Iterable[events.Event]) -> None:
        for event in happened:
            tracker = self._site.trackers[event.serial]
            if isinstance(event, events.Updated):
                has_new = not self._readings[event.serial].keys() >= event.readings.keys()
                self._readings[event.serial] |= event.readings
                self._show_readings(tracker, event.readings)
                if event.must_be_saved or has_new:
                    self._save_soon()
            elif isinstance(event, events.AvailabilityChanged):
                self._set_available(tracker, event.available)
            elif isinstance(event, events.CountSet) and event.name in _COUNTS:
                self._changes.append(CountSet(event.serial))

    def _set_available(self, tracker: Tracker, available: bool) -> None:
        self._available[tracker.serial] = available
        self._changes.append(Shown(tracker.serial, AVAILABLE, available))
        self._show_readings(tracker, self._readings[tracker.serial])

    def _show_readings(self, tracker: Tracker, readings: Any) -> None:
        if self._available[tracker.serial] and "last_seen" in readings:
            for name in tracker.values.logs.keys() & _COUNTS:
                self._changes.append(Shown(tracker.serial, RATE, tracker.rates.per_second(name)))
        for name in _READINGS if self._available[tracker.serial] else ():
            if name in readings:
                self._changes.append(Shown(tracker.serial, name, readings[name]))
                if name in _COUNTS:
                    self._show_total(tracker, name, readings[name])

    def _show_total(self, tracker: Tracker, name: str, count: float | None) -> None:
        serial, total = tracker.serial, tracker.values.logs[name].counter.total
        self._changes.append(Shown(serial, TOTAL, None if count is None else total))
        if count is not None:
            self._recorded[serial, self._wall // HOUR * HOUR] = total
            if serial not in self._booked or self._booked[serial][2:] != (count, total):
                self._booked[serial] = _Booked(name, self._wall, count, total)

    def _write_hours(self) -> None:
        for serial in self._keys if self._site.clock.is_trusted else ():
            history = self._site.trackers[serial].history
            if not history.changed or self._site.is_in_upload(serial):
                continue
            for start in sorted(start for start in history.changed if start + HOUR <= self._wall):
                history.changed.remove(start)
                for _, figures in history.measurements(start):
                    self._changes.append(Hour(serial, start, *figures))
                for name, count in history.counts(start).items():
                    if name in _COUNTS:
                        # The writer never lowers a row that the recorder has made.
                        total: float = max(int(sum(count)), self._recorded.get((serial, start), -math.inf))
                        self._changes.append(Hour(serial, start, total=total))
