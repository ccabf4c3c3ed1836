"""An input's counts over all years: those that it still has, the archived ones, and those of due dates."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, Self

from .counter import GUESSED
from .counts import Counts, Point
from .entry import INSTANT, Input, Match
from .packing import pack, unpack


class Known(NamedTuple):
    """A believed count and its total, in units of `step`."""

    time: float
    value: int
    total: int
    step: Fraction
    is_sure: bool
    is_archived: bool = False

    @property
    def match(self) -> Match:
        """The same in the unit of the reading."""
        return Match(self.time, self.value * self.step, self.total * self.step)


class Run:
    """Archived counts of one input that share a step. They are unpacked when they are first needed."""

    def __init__(self, step: str, first: float, last: float, packed: str) -> None:
        self.stored: list[Any] = [step, first, last, packed]
        self.first, self.last = first, last

    @classmethod
    def of(cls, step: Fraction, points: Iterable[Point]) -> Self:
        """Return a run of at least one count. Of two with the same time, the later in `points` holds."""
        rows = sorted({round(time * 1000): rest for time, *rest in points}.items())
        columns = zip(*((time, *rest) for time, rest in rows), strict=True)
        return cls(str(step), rows[0][0] / 1000, rows[-1][0] / 1000, pack(columns))

    @cached_property
    def step(self) -> Fraction:
        """What one count is in the unit of the reading."""
        return Fraction(self.stored[0])

    @cached_property
    def columns(self) -> list[array[int]]:
        """Milliseconds, values, totals and flags."""
        return unpack(self.stored[3], len(Point._fields))

    def points(self) -> Iterator[Point]:
        """Yield its counts in order."""
        return (Point(time / 1000, *rest) for time, *rest in zip(*self.columns, strict=True))

    def around(self, time: float, is_after: bool) -> Known:
        """Return the last count at or before a time, or the first after it. There must be one."""
        times, values, totals, flags = self.columns
        at = bisect_right(times, round(time * 1000)) - (not is_after)
        return Known(times[at] / 1000, values[at], totals[at], self.step, not flags[at] & GUESSED, True)


class Archive(NamedTuple):
    """What the files of the years hold."""

    runs: Mapping[Input, Sequence[Sequence[Any]]]  # as `Run.stored`
    damaged: Collection[int] = ()  # years


class Series:
    """Finds counts by their time. It is for use at once, before the counts change."""

    def __init__(self, counts: Counts | None, stored_runs: Iterable[Sequence[Any]]) -> None:
        self._counts, self._runs = counts, [Run(*stored) for stored in stored_runs]
        if counts and counts.archive:
            self._runs.append(Run.of(counts.step, counts.archive))
        self._runs.sort(key=lambda run: run.first)
        self._due = sorted(counts.due) if counts else []

    def heard_before(self, time: float) -> Known | None:
        """Return the last telegram's count at or before a time."""
        time = round(time * 1000) / 1000
        found = self._known(self._counts.at(time)) if self._counts else None
        for run in reversed(self._runs):
            if run.first <= time and (found is None or found.time < run.last):
                other = run.around(time, is_after=False)
                found = found if found and found.time >= other.time else other
        return found

    def heard_after(self, time: float) -> Known | None:
        """Return the first telegram's count after a time."""
        time = round(time * 1000) / 1000
        found = self._known(next(self._counts.points(time + INSTANT), None)) if self._counts else None
        for run in self._runs:
            if run.last > time and (found is None or found.time > run.first):
                other = run.around(time, is_after=True)
                found = found if found and found.time <= other.time else other
        return found

    def before(self, time: float) -> Known | None:
        """Return the last count at or before a time, which may be that of a due date."""
        heard = self.heard_before(time)
        if not self._due:
            return heard
        dates = self._due[bisect_right(self._due, heard.time) if heard else 0 : bisect_right(self._due, time)]
        return next(filter(None, map(self._due_count, reversed(dates))), heard)

    def after(self, time: float) -> Known | None:
        """Return the first count after a time, which may be that of a due date."""
        if (heard := self.heard_after(time)) is None:
            return None
        dates = self._due[bisect_right(self._due, time) : bisect_left(self._due, heard.time)]
        return next(filter(None, map(self._due_count, dates)), heard)

    def times(self, since: float, until: float, gap: float) -> Iterator[int]:
        """Yield enough milliseconds of telegrams in a period to show each silence longer than `gap`."""
        for run in self._runs:
            if run.first <= until and run.last >= since:
                times = run.columns[0]
                yield from times[bisect_left(times, since * 1000) : bisect_right(times, until * 1000)]
        counts = self._counts
        point = next(counts.points(since, until), None) if counts else None
        while counts and point:
            yield round(point.time * 1000)
            further = counts.at(min(point.time + gap, until))
            is_further = further and further.time > point.time
            point = further if is_further else next(counts.points(point.time + INSTANT, until), None)

    def _known(self, point: Point | None) -> Known | None:
        if point is None or self._counts is None:
            return None
        return Known(point.time, point.value, point.total, self._counts.step, not point.flags & GUESSED)

    def _due_count(self, time: float) -> Known | None:
        """Return a due date's count with its total, if it fits between the telegrams around it."""
        assert self._counts
        earlier, later, step = self.heard_before(time), self.heard_after(time), self._counts.step
        if later is None:
            return None
        value = self._counts.value_of(self._counts.due[time])
        totals = [value + (each.total - each.value) * each.step / step for each in (earlier, later) if each]
        # With nothing before it, zero may be a date that the device has not lived through.
        lowest = earlier.total * earlier.step / step if earlier else totals[0] + (value <= 0)
        fitting = {total for total in totals if lowest <= total <= later.total * later.step / step}
        # After a new battery it may fit both the old count and the new one.
        return Known(time, value, int(fitting.pop()), step, is_sure=True) if len(fitting) == 1 else None
