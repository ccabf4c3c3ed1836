"""A device's figures for each hour, so that stored telegrams can go into statistics where they belong.

Live telegrams count too, since an upload may cover only part of an hour. Times are on the wall clock.
"""

from array import array
from collections.abc import Collection, Iterator
from fractions import Fraction
from math import inf
from typing import NamedTuple

from ..wmbus.layout import Readings
from .reception import HOUR

_EDGE = 60  # two receivers may date a telegram so differently that it falls into the next hour
_EMPTY = array("d", (0, 0, inf, -inf))  # how many values, their sum, the least and the greatest


class Figures(NamedTuple):
    """A measurement in one hour."""

    mean: float
    min: float
    max: float


class Count(NamedTuple):
    """A counter at the end of an hour, in its reading's unit. Its total is the sum of the two."""

    state: Fraction
    carry: Fraction


class _Hour:
    __slots__ = ("counts", "measurements", "numbers")

    def __init__(self) -> None:
        self.numbers = 0  # a bit for each access number that was heard
        self.measurements = array("d")  # four numbers for each name
        self.counts: dict[str, Count] | None = None


def hour_of(time: float) -> int:
    """Return the start of the hour that a time is in."""
    return int(time // HOUR) * HOUR


class History:
    """`changed` has the start of each hour that stored telegrams have added to. Its user clears it."""

    def __init__(self, measured: Collection[str]) -> None:
        self.changed: set[int] = set()
        self._measured = measured
        self._places: dict[str, int] = {}  # where a name's numbers are in each hour
        self._hours: dict[int, _Hour] = {}

    def knows(self, time: float, number: int | None) -> bool:
        """Tell whether a telegram has been counted."""
        return number is not None and any(
            (hour := self._hours.get(start)) and hour.numbers >> number & 1
            for start in {hour_of(time - _EDGE), hour_of(time + _EDGE)}
        )

    def add(self, time: float, number: int | None, readings: Readings, stored: bool) -> None:
        """Count a telegram's measurements."""
        hour, places = self._hour(time, stored), self._places
        if number is not None:
            hour.numbers |= 1 << number
        figures = hour.measurements
        for name, value in readings.items():
            if name in self._measured and isinstance(value, (int, float)):
                at = places.setdefault(name, len(_EMPTY) * len(places))
                while at >= len(figures):
                    figures.extend(_EMPTY)
                figures[at] += 1
                figures[at + 1] += value
                if value < figures[at + 2]:
                    figures[at + 2] = value
                if value > figures[at + 3]:
                    figures[at + 3] = value

    def add_count(self, time: float, name: str, count: Count) -> None:
        """Take a stored telegram's count. The highest total in an hour is its last."""
        hour = self._hour(time, stored=True)
        counts = hour.counts = hour.counts or {}
        if name not in counts or sum(count) >= sum(counts[name]):
            counts[name] = count

    def measurements(self, start: int) -> Iterator[tuple[str, Figures]]:
        """Yield the figures of an hour."""
        figures = self._hours[start].measurements
        for name, at in self._places.items():
            if at < len(figures) and figures[at]:
                yield name, Figures(figures[at + 1] / figures[at], figures[at + 2], figures[at + 3])

    def counts(self, start: int) -> dict[str, Count]:
        """Return the last counts that stored telegrams had in an hour."""
        return self._hours[start].counts or {}

    def trim(self, earliest: float, now: float, most: int) -> None:
        """Forget the hours outside two times, and all but the newest of those that are not changed."""
        hours = self._hours
        unchanged = sorted(hours.keys() - self.changed)
        for start in {*unchanged[:-most], *(start for start in hours if not earliest <= start <= now)}:
            del hours[start]
            self.changed.discard(start)

    def _hour(self, time: float, stored: bool) -> _Hour:
        start = hour_of(time)
        if stored:
            self.changed.add(start)
        return self._hours.get(start) or self._hours.setdefault(start, _Hour())
