"""A meter's readings to bill from: a view of its ledger.

A reading is the use so far plus the corrections so far. Each is rounded once and depends only on the time, so
differences are exact and adjoining periods add up.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from datetime import datetime, tzinfo
from enum import StrEnum, auto
from fractions import Fraction
from itertools import pairwise
from math import ceil, inf
from typing import NamedTuple

from .archive import Archive, Known, Series
from .counter import Cause
from .entry import INSTANT, Input
from .ledger import Ledger, Stretch
from .reception import DAY, HOUR

SCALE = 10**6  # figures are whole millionths of the dial's unit, which a float holds for a dial of 9 digits

_LONGEST_DAY = DAY + HOUR


class Quality(StrEnum):
    """Whether to bill from a reading."""

    MEASURED = auto()
    STALE = auto()
    ESTIMATED = auto()
    MISSING = auto()


class Reading(NamedTuple):
    """The dial at a time. `use` and `correction` have meaning only beside those of another reading."""

    time: float
    quality: Quality
    use: int
    correction: int

    @property
    def dial(self) -> int:
        """What the physical meter showed."""
        return self.use + self.correction


class Topic(StrEnum):
    """What a note tells."""

    FIRST = auto()
    DIAL = auto()
    EXCHANGED = auto()
    EXCHANGED_UNNUMBERED = auto()
    CONSTANT = auto()
    REPLACED = auto()
    OFF = auto()
    ON = auto()
    BATTERY = auto()
    SET = auto()
    UNHEARD = auto()
    SILENT = auto()
    DAMAGED = auto()


class Note(NamedTuple):
    """Something that happened to a meter."""

    time: float
    topic: Topic
    until: float | None = None
    dial: int | None = None
    old: str | None = None  # a meter number or a counter's serial
    new: str | None = None


class _Mark(NamedTuple):
    """A count, with the use up to it by the entries of one stretch."""

    known: Known
    use: int
    stretch: int


class Readings:
    """It is for use at once, before the ledger changes. The archive may be empty for recent times."""

    def __init__(self, ledger: Ledger, archive: Archive, zone: tzinfo) -> None:
        self._ledger, self._stretches, self._archive, self._zone = ledger, ledger.stretches, archive, zone
        self._starts = [-inf, *(stretch.since for stretch in self._stretches[1:])]
        self._ends = [*self._starts[1:], inf]
        self._series: dict[Input, Series] = {}
        self._lines: dict[tuple[int, int, int], tuple[int, int, int]] = {}
        self._corrections: dict[int, int] = {}

    def at(self, time: float) -> Reading | None:
        """Return the reading as of the last count at or before a time, or None if it is missing."""
        index = self._index(time)
        if (last := self._last(time, index)) is None:
            return None
        age, use = time - last.known.time, last.use
        if age > DAY and self._is_damaged(time, last.known):
            return None
        if last.known.is_sure and age <= HOUR:
            quality = Quality.MEASURED
        elif (following := self._next(time, index)) is None:
            quality = Quality.STALE
        elif last.known.is_sure and (age <= DAY or self._still_holds(last, following)):
            quality = Quality.MEASURED
        else:
            quality = Quality.ESTIMATED
            if self._is_unbroken(last.stretch, following.stretch):
                share = max(age, 0) / (following.known.time - last.known.time)
                use += round((following.use - use) * share)
        time = time if quality is Quality.ESTIMATED else last.known.time
        reading = Reading(time, quality, use, self._correction(index))
        # Counted back from the first entry, a dial may fall below zero: this meter was not there yet.
        return reading if reading.dial >= 0 or time >= self._stretches[0].since else None

    def uses(self, times: Iterable[float]) -> list[int | None]:
        """Return the use from each time to the next, or None where nothing is known of it."""
        return [
            end.use - start.use
            if start and end and not (end.quality is Quality.STALE and end.time == start.time)
            else None
            for start, end in pairwise(map(self.at, times))
        ]

    def notes(self, since: float, until: float) -> list[Note]:
        """Return what happened after one time and up to another, in order."""
        dated = (*self._first(since), *self._entries(), *self._jumps())
        notes = [*(note for note in dated if since < note.time <= until), *self._silences(since, until)]
        for year in self._archive.damaged:
            if self._date(since).year <= year <= self._date(until).year:
                notes.append(Note(datetime(year, 1, 1, tzinfo=self._zone).timestamp(), Topic.DAMAGED))
        return sorted(notes, key=lambda note: note.time)

    def _index(self, time: float) -> int:
        return bisect_right(self._starts, time) - 1

    def _date(self, time: float) -> datetime:
        return datetime.fromtimestamp(time, self._zone)

    def _series_of(self, stretch: Stretch) -> Series:
        source = stretch.counter
        if source not in self._series:
            self._series[source] = Series(self._ledger.counts_of(source), self._archive.runs.get(source, ()))
        return self._series[source]

    def _mark(self, count: Known, index: int) -> _Mark:
        """Apply `Stretch.use_at` in whole numbers, which is many times quicker."""
        key = (index, *count.step.as_integer_ratio())
        if (line := self._lines.get(key)) is None:
            stretch = self._stretches[index]
            zero = stretch.use_at(Fraction(0))
            a, b = (stretch.use_at(count.step) - zero).as_integer_ratio()
            c, d = zero.as_integer_ratio()
            line = self._lines[key] = (2 * SCALE * a * d, (2 * SCALE * c + d) * b, 2 * b * d)
        return _Mark(count, (line[0] * count.total + line[1]) // line[2], index)

    def _correction(self, index: int) -> int:
        """Round a half down, as use rounds it up, so that an entered dial comes out as it was typed."""
        if index not in self._corrections:
            stretch = self._stretches[index]
            self._corrections[index] = ceil((stretch.dial - stretch.use) * SCALE - Fraction(1, 2))
        return self._corrections[index]

    def _last(self, time: float, index: int) -> _Mark | None:
        for at in range(index, -1, -1):
            stretch = self._stretches[at]
            # Of a meter that is off, only the count at which it stopped is of use.
            if not (stretch.is_on or (at and self._stretches[at - 1].is_on)):
                continue
            if count := self._last_of(at, min(time, self._ends[at] if stretch.is_on else stretch.since)):
                return self._mark(count, at)
        return None

    def _last_of(self, index: int, time: float) -> Known | None:
        stretch = self._stretches[index]
        series, match = self._series_of(stretch), stretch.entry.start if stretch.entry.time else None
        count = series.before(time)
        if match is None or match.time > time:
            # A new counter feeds the meter only from the count that it is matched with.
            return None if index and self._stretches[index - 1].counter != stretch.counter else count
        if count and count.time > match.time - INSTANT:
            return count
        # The count that an entry is matched with outlasts the thinning of those around it.
        step = Fraction(1, match.value.denominator * match.total.denominator)
        is_sure = all(each.is_sure for each in (count, series.after(match.time)) if each)
        return Known(match.time, int(match.value / step), int(match.total / step), step, is_sure, True)

    def _next(self, time: float, index: int) -> _Mark | None:
        for at in range(index, len(self._stretches)):
            stretch = self._stretches[at]
            count = self._series_of(stretch).after(max(time, self._starts[at])) if stretch.is_on else None
            if count and count.time <= self._ends[at]:
                return self._mark(count, at)
        return None

    def _is_unbroken(self, first: int, last: int) -> bool:
        """Tell whether one counter has fed the meter throughout some stretches."""
        counter = self._stretches[first].counter
        return all(each.is_on and each.counter == counter for each in self._stretches[first : last + 1])

    def _still_holds(self, last: _Mark, following: _Mark) -> bool:
        """Tell whether a count that is over a day old is the reading all the same."""
        earlier, later = last.known, following.known
        if not self._is_unbroken(last.stretch, following.stretch):
            return False
        if earlier.is_archived and self._days_between(earlier.time, later.time) <= 1:
            return True  # no silence: the counts in between have been thinned out
        return later.is_sure and earlier.match[1:] == later.match[1:]

    def _days_between(self, earlier: float, later: float) -> int:
        """Midnight itself ends the day before."""
        return self._date(later - INSTANT).toordinal() - self._date(earlier - INSTANT).toordinal()

    def _is_damaged(self, time: float, count: Known) -> bool:
        """Tell whether the counts of a time may have been lost with their year."""
        return count.is_archived and self._date(time).year in self._archive.damaged

    def _first(self, since: float) -> Iterator[Note]:
        if self._archive.damaged or self._last(since, self._index(since)):
            return
        if first := self._next(since, self._index(since)):
            match = self._stretches[0].entry.start if self._stretches[0].entry.time else None
            time = min(first.known.time, match.time if match else inf)
            if reading := self.at(time):
                yield Note(time, Topic.FIRST, dial=reading.dial)

    def _entries(self) -> Iterator[Note]:
        for before, stretch in pairwise(self._stretches):
            time, old, new = stretch.since, before.meter_number, stretch.meter_number
            if stretch.counter != before.counter:
                yield Note(time, Topic.REPLACED, old=before.counter.serial, new=stretch.counter.serial)
            if stretch.is_on != before.is_on:
                yield Note(time, Topic.ON if stretch.is_on else Topic.OFF)
            if old and new and old != new:
                yield Note(time, Topic.EXCHANGED, old=old, new=new)
            elif stretch.entry.is_exchange:
                yield Note(time, Topic.EXCHANGED_UNNUMBERED, new=new)
            if stretch.size and before.size and stretch.size != before.size:
                yield Note(time, Topic.CONSTANT)
            if stretch.entry.dial is not None:
                yield Note(time, Topic.DIAL, dial=round(stretch.entry.dial * SCALE))

    def _jumps(self) -> Iterator[Note]:
        for stretch, start, end in zip(self._stretches, self._starts, self._ends, strict=True):
            counts = self._ledger.counts_of(stretch.counter)
            for jump in counts.jumps if counts and stretch.is_on else ():
                if start < jump.time <= end and jump.cause is not Cause.WRAP:
                    yield Note(jump.time, Topic.BATTERY if jump.cause is Cause.BATTERY else Topic.SET)

    def _silences(self, since: float, until: float) -> Iterator[Note]:
        """Yield those that take in a whole calendar day. Shorter ones cannot be seen in the archive."""
        before: list[int] = []
        times: list[int] = []
        after: list[int] = []
        for stretch, start, end in zip(self._stretches, self._starts, self._ends, strict=True):
            if stretch.is_on:
                series = self._series_of(stretch)
                times += series.times(max(since, start), min(until, end), _LONGEST_DAY)
                if (last := series.heard_before(min(since, end))) and start <= since:
                    before.append(round(last.time * 1000))
                if (following := series.heard_after(max(until, start))) and following.time <= end:
                    after.append(round(following.time * 1000))
        times = sorted([*sorted(before)[-1:], *times, *after[:1]])
        gaps = [(a / 1000, b / 1000) for a, b in pairwise(times) if b - a > 1000 * _LONGEST_DAY]
        for start, end in gaps:
            if (
                end > since
                and start < until
                and self._days_between(start, end) > 1
                and self._was_deaf(start, end)
            ):
                yield Note(start, Topic.UNHEARD, until=end)
        if times and not after and until - times[-1] / 1000 > DAY and self._was_deaf(times[-1] / 1000, until):
            yield Note(times[-1] / 1000, Topic.SILENT)

    def _was_deaf(self, start: float, end: float) -> bool:
        """Tell whether a lack of counts is not explained by a meter that was off, or by a damaged year."""
        years = range(self._date(start).year, self._date(end).year + 1)
        stretches = self._stretches[self._index(start) : self._index(end) + 1]
        return all(each.is_on for each in stretches) and not any(
            year in self._archive.damaged for year in years
        )
