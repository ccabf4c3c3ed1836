"""A meter's leak, burst and standstill, as a view of its counts.

The counts are taken one by one in the order of the air, so an upload gives what a stick would have given.
When one comes late, they are taken again from a copy of an earlier state.
"""

from bisect import insort
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from enum import StrEnum, auto
from itertools import pairwise
from math import gcd, inf
from operator import attrgetter
from typing import Any, NamedTuple

from .counter import AFTER_GAP, NEW_UNIT, REPEATED
from .counts import UNSETTLED, Counts, Point
from .entry import INSTANT
from .ledger import Ledger
from .meter import Kind, is_total
from .reception import DAY, HOUR, REPEATER_DELAY


class Alarm(StrEnum):
    """The end of a binary sensor's key."""

    LEAK = auto()
    BURST = auto()
    STANDSTILL = auto()


# Each alarm's name in a ledger's `limits`, and its default.
LIMITS = {
    Alarm.LEAK: ("leak_hours", 24),
    Alarm.BURST: ("burst_limit", 750),
    Alarm.STANDSTILL: ("standstill_days", 28),
}

_SEASONAL = (Kind.GAS, Kind.HEAT, "cooling", "oil", "steam")  # they rest for months
_NOTES = "alarms"
_JITTER = 3  # seconds by which two air times may be off, since a gateway's are whole seconds
_PAUSE = HOUR - _JITTER
_BURST = HOUR / 2 - _JITTER
_FURTHEST = 70 * 60  # hourly telegrams are still close enough to follow a flow
_NEAREST = 55 * 60  # and two of them with the same count show a pause, also if the second is early
_LEAK_SPAN = 2 * HOUR  # a leak's size is the lowest flow over so long
_LARGEST_PULSE = 100_000  # millilitres, behind a total that does not say what its pulses are worth
_COPY_EVERY = DAY / 2
_MAX_TOLD = 20  # for each alarm


class Episode(NamedTuple):
    """A time in which an alarm is on."""

    since: float
    until: float | None  # None while it lasts
    litres_per_hour: float | None


def default_limits(name: str, medium: str | None) -> dict[Alarm, float]:
    """Return the alarms that a meter such as `water_1` or `volume` can have, with their default limits."""
    if is_total(name) and name not in ("volume", "energy"):
        return {}
    medium = medium if is_total(name) else name.partition("_")[0]
    limits: dict[Alarm, float] = {alarm: default for alarm, (_, default) in LIMITS.items()}
    if medium == Kind.WATER and name != "energy":
        return limits
    return {Alarm.STANDSTILL: 0 if medium in _SEASONAL else limits[Alarm.STANDSTILL]}


def limits_of(name: str, medium: str | None, chosen: Mapping[str, float]) -> dict[Alarm, float]:
    """Return the limits of those of a meter's alarms that are not turned off."""
    defaults = default_limits(name, medium).items()
    return {alarm: limit for alarm, default in defaults if (limit := chosen.get(LIMITS[alarm][0], default))}


def _rise(earlier: Point, later: Point, counts: Counts) -> int | None:
    """Return what was counted between two counts, or None if the count was set or has started again."""
    rise = later.total - earlier.total
    has_jumped = (later.value - earlier.value - rise) % counts.rules.modulus or later.flags & NEW_UNIT
    return None if has_jumped or rise < 0 else rise


@dataclass(slots=True)
class _State:
    """What the counts up to `time` say. A time of 0 is none. Its fields are stored in this order."""

    time: float = 0
    total: int = 0
    still_since: float = 0  # the first telegram with the present count
    paused: float = 0  # the last telegram of the last pause
    flow_since: float = 0  # the end of that pause, once water has run again
    flowing: float = 0  # the seconds since then in which it was heard to run
    unheard: float = 0  # the seconds of gaps in that flow that heard time has not yet made up for
    fast_since: float = 0  # from when the flow has been above the burst limit
    surplus: float = 0  # the litres beyond the limit since then
    shortfall: float = 0  # the most litres by which the last telegrams have been below it
    burst_rate: float = 0  # when it became a burst
    pulse: int = _LARGEST_PULSE  # what all rises so far are multiples of
    idle_since: float = 0
    idle: float = 0  # the seconds since then in which the count is known not to have risen

    def follow_flow(self, time: float, rise: int | None) -> None:
        if rise == 0:
            if time - self.still_since >= _PAUSE or time - self.time >= _NEAREST:
                self.paused, self.flow_since, self.flowing, self.unheard = time, 0, 0, 0
            return
        start = self.still_since if self.flow_since else self.time
        if rise and time - start <= _FURTHEST:
            self.flow_since, heard, gap = self.flow_since or start, time - start, 0.0
        else:
            heard, gap = self.time - start, min(time - self.time, DAY)
        self.flowing += heard
        self.unheard, self.still_since = max(self.unheard - heard, 0) + gap, time
        if self.unheard > DAY:  # no outage, but a meter that is seldom heard: its pauses may all be unseen
            self.flow_since, self.flowing, self.unheard = 0, 0, DAY
        if rise:
            self.flow_since = self.flow_since or time

    def follow_burst(self, time: float, litres: float | None, limit: float, doubt: float) -> None:
        """A count may be off by `doubt` litres, so it takes more than that to begin or end a burst."""
        beyond = (litres or 0) - limit * (time - self.time) / HOUR
        self.surplus, self.shortfall = self.surplus + beyond, max(self.shortfall - beyond, 0)
        if litres is None or self.shortfall > doubt or self.surplus <= 0:
            self.fast_since = self.surplus = self.shortfall = self.burst_rate = 0
            return
        self.fast_since = self.fast_since or self.time
        if litres and not self.burst_rate and self.surplus > doubt and time - self.fast_since >= _BURST:
            self.burst_rate = limit + self.surplus * HOUR / (time - self.fast_since)

    def follow_standstill(self, time: float, rise: int | None) -> None:
        if rise == 0:
            self.idle += time - self.time
        elif rise:
            self.idle_since, self.idle = time, 0

    def alarms(self, limits: Mapping[Alarm, float]) -> dict[Alarm, float]:
        """Return those that are on, each with its start."""
        found = {}
        if self.flowing >= limits.get(Alarm.LEAK, inf) * HOUR:
            found[Alarm.LEAK] = self.flow_since
        if self.burst_rate and Alarm.BURST in limits:
            found[Alarm.BURST] = self.fast_since
        if self.idle >= limits.get(Alarm.STANDSTILL, inf) * DAY:
            found[Alarm.STANDSTILL] = self.idle_since
        return found


_as_row = attrgetter(*(field.name for field in fields(_State)))


class Alarms:
    """The alarms of one ledger, which has one such view at a time. Call `update` before reading it."""

    def __init__(self, ledger: Ledger, limits: Mapping[Alarm, float]) -> None:
        self.ledger, self.limits = ledger, limits
        self._notes: dict[str, Any] = ledger.notes.get(_NOTES) or {
            "state": [],
            "copies": [[*_as_row(_State())]],  # of earlier states, the oldest first
            "told": {},  # by alarm: the start and the end of each episode that has been news
            "told_until": 0,  # the end of the last that `told` had no room for
            "counter": [*ledger.present.counter],
            "revision": ledger.revision,
        }
        self._state = _State(*self._notes["state"])
        self._on = self._state.alarms(limits)
        self._old_until = 0.0  # what was over before the owner's last change is no news
        self._news: dict[Alarm, list[Episode]] = {}
        self._seen: tuple[Point | None, int] | None = None
        self._leak_rate: tuple[float, float, float | None] = (0, 0, None)  # of which leak, when, and the rate

    def update(self) -> None:
        """Take the counts that have come since the last call."""
        ledger, counts = self.ledger, self.ledger.counts
        if counts is None or (newest := counts.newest) is None:
            self._seen = None
            return
        if self._seen == (newest, ledger.revision) and counts.late_since == inf:
            return
        self._seen = newest, ledger.revision
        late, counts.late_since = counts.late_since, inf
        previous = self._go_back(counts, late, newest.time)
        for point in counts.points(self._state.time):
            if point.is_sure and point.time > self._state.time:
                self._take(counts, previous, point, self._litres_at(counts, point))
                previous = point
        self._notes["state"], self._old_until = [*_as_row(self._state)], 0
        ledger.notes[_NOTES] = self._notes

    def is_on(self, alarm: Alarm) -> bool | None:
        """Tell whether an alarm is on as of the newest count, or None if that cannot be told."""
        state, newest = self._state, self._seen and self._seen[0]
        if not newest or newest.time - state.time > _FURTHEST:
            return None
        if alarm in self._on:
            return True
        if alarm is not Alarm.LEAK or state.time - state.paused < self.limits[alarm] * HOUR:
            return False
        return False if state.flowing >= max(state.unheard, _PAUSE) else None

    def episode(self, alarm: Alarm) -> Episode | None:
        """Return the present episode, if the alarm is on."""
        return self._episode(alarm, self._on[alarm]) if self.is_on(alarm) else None

    def has_news(self, alarm: Alarm) -> bool:
        """Tell whether `take_news` has any."""
        return bool(self._news.get(alarm))

    def take_news(self, alarm: Alarm) -> list[Episode]:
        """Return each episode once, also those that were over when their counts came."""
        return self._news.pop(alarm, [])

    def _go_back(self, counts: Counts, late: float, newest: float) -> Point | None:
        """Return to a state from before all that has changed, and return that state's count."""
        notes, ledger, state = self._notes, self.ledger, self._state
        if notes["revision"] != ledger.revision:
            notes["revision"], self._old_until = ledger.revision, state.time
            late = min(late, state.time - DAY)
        if not state.time and newest <= max(entry.made for entry in ledger.entries):
            self._old_until = newest
        if notes["counter"] != (counter := [*ledger.present.counter]):
            # The new counter's counts cannot be compared with the old one's, and begin with its entry.
            since = next(each.since for each in reversed(ledger.stretches) if each.entry.counter)
            state.time = state.time and max(state.time, since)
            notes["counter"], notes["copies"] = counter, [[*_as_row(state)]]
        previous = counts.at(state.time)
        if late <= state.time or (state.time and not self._is_count_of(previous, state)):
            copies, before = notes["copies"], min(late, state.time, newest)
            while len(copies) > 1 and copies[-1][0] >= before:
                copies.pop()
            if copies[0][0] > max(newest, ledger.entries[-1].time):  # the host's clock has been set back
                notes.update(copies=[[*_as_row(_State())]], told={}, told_until=newest)
            state = self._state = _State(*notes["copies"][-1])
            self._on, previous = {}, counts.at(state.time)
            self._note_changes(state.time)
        is_near = previous and previous.is_sure and state.time - previous.time < HOUR
        return previous if is_near else None

    def _litres_at(self, counts: Counts, point: Point) -> float:
        """Return what a step of the count was worth. A count at an entry's time is from before it."""
        return 1000 * float(self.ledger.stretch_at(point.time - 2 * INSTANT).size) * counts.reading(1)

    @staticmethod
    def _is_count_of(point: Point | None, state: _State) -> bool:
        return point is not None and (point.time, point.total) == (state.time, state.total)

    def _take(self, counts: Counts, previous: Point | None, point: Point, litres: float) -> None:
        state, copies, time = self._state, self._notes["copies"], point.time
        if not state.time:
            state.time = state.still_since = state.idle_since = time
        elif time // _COPY_EVERY > state.time // _COPY_EVERY and state.time > copies[-1][0]:
            copies.append([*_as_row(state)])
            while copies[1][0] < state.time - UNSETTLED:
                del copies[0]
        rise = _rise(previous, point, counts) if previous else None
        before = state.time
        state.follow_flow(time, rise)
        if limit := self.limits.get(Alarm.BURST):
            pulse, flags = litres * counts.rules.pulse, point.flags | (previous.flags if previous else 0)
            if self.ledger.kind is None:
                state.pulse = gcd(state.pulse, round(1000 * litres * (rise or 0)))
                pulse = max(pulse, state.pulse / 1000)
            doubt = pulse + limit * (REPEATER_DELAY if flags & REPEATED else _JITTER) / HOUR
            is_timed = rise is not None and not point.flags & AFTER_GAP
            state.follow_burst(time, litres * (rise or 0) if is_timed else None, limit, doubt)
        state.follow_standstill(time, rise)
        state.time, state.total = time, point.total
        self._note_changes(before)

    def _note_changes(self, before: float) -> None:
        was_on, self._on = self._on, self._state.alarms(self.limits)
        for alarm, since in was_on.items():
            if self._on.get(alarm) != since and (news := self._news.get(alarm)) and news[-1].until is None:
                ended = news.pop()._replace(until=before)
                if before > max(self._old_until, self._notes["told_until"]):
                    news.append(ended)
        for alarm, since in self._on.items():
            told, time = self._notes["told"].setdefault(alarm.value, []), self._state.time
            if known := next((each for each in reversed(told) if each[0] <= time and since < each[1]), None):
                known[1] = max(known[1], time)
                continue
            if time < self._notes["told_until"]:
                continue
            insort(told, [since, time])
            if len(told) > _MAX_TOLD:
                self._notes["told_until"] = max(self._notes["told_until"], told.pop(0)[1])
            news = self._news.setdefault(alarm, [])
            news.append(self._episode(alarm, since))
            del news[:-_MAX_TOLD]

    def _episode(self, alarm: Alarm, since: float) -> Episode:
        state = self._state
        if alarm is not Alarm.LEAK:
            return Episode(since, None, _about(state.burst_rate) if alarm is Alarm.BURST else None)
        start, checked, rate = self._leak_rate
        if start != since or abs(state.time - checked) >= HOUR:
            lowest = min(self._flows(max(since, state.time - DAY), state.time), default=None)
            # Each change of the figure is a row in the recorder's database.
            if start != since or not rate or (lowest and abs(lowest - rate) > rate / 5):
                rate = lowest and _about(lowest)
            self._leak_rate = since, state.time, rate
        return Episode(since, None, rate)

    def _flows(self, since: float, until: float) -> Iterator[float]:
        """Yield the litres an hour from each rise to the first that is `_LEAK_SPAN` later."""
        counts = self.ledger.counts
        assert counts
        litres, span = 0.0, min(_LEAK_SPAN, (until - since) / 2)
        rises: list[tuple[float, float]] = []  # each with its time, and the litres until then
        for earlier, later in pairwise(point for point in counts.points(since, until) if point.is_sure):
            if (rise := _rise(earlier, later, counts)) is None:
                rises.clear()
            elif rise:
                litres += rise * self._litres_at(counts, later)
                while rises and later.time - rises[0][0] >= max(span, 1):
                    time, before = rises.pop(0)
                    yield (litres - before) * HOUR / (later.time - time)
                rises.append((later.time, litres))


def _about(number: float) -> float:
    """Round to two figures."""
    rounded = float(f"{number:.2g}")
    return int(rounded) if rounded.is_integer() else rounded
