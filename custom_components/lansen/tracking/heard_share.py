"""The share of a device's telegrams that were heard in the last day, from the gaps in its access numbers.

Telegrams may come in any order, so each hour keeps how many were heard, and its first and its last.
"""

from array import array
from collections.abc import Iterable
from itertools import batched, chain, pairwise
from statistics import median_low
from typing import NamedTuple

from .reception import HOUR

_HOURS = 24
_LEAST_SENT = 12  # fewer give no useful share
_SHORTEST_PERIOD = 5  # less means that the times are those of an upload


class _Hour(NamedTuple):
    heard: int
    first_time: int
    first_number: int
    last_time: int
    last_number: int


_SIZE = len(_Hour._fields)
_HEARD, _FIRST_TIME, _FIRST_NUMBER, _LAST_TIME, _LAST_NUMBER = range(_SIZE)


class HeardShare:
    """Counts the 24 hours up to the newest telegram, not up to now, since uploads may come once a day."""

    def __init__(self, stored: str = "") -> None:
        # The fields of each hour, oldest first. An object for each hour would take five times the memory.
        self._fields = array("q", map(int, stored.split()))

    def as_stored(self) -> str:
        """Return what outlasts a restart."""
        return " ".join(map(str, self._fields))

    def add(self, air_time: float, number: int | None) -> None:
        """Take a telegram that has not been heard before."""
        if number is None:
            return
        fields, time = self._fields, int(air_time)
        at, hour = len(fields) - _SIZE, time // HOUR
        while at >= 0 and fields[at + _FIRST_TIME] // HOUR > hour:
            at -= _SIZE
        if at < 0 or fields[at + _FIRST_TIME] // HOUR < hour:
            self._insert(at + _SIZE, time, number)
            return
        fields[at + _HEARD] += 1
        if time >= fields[at + _LAST_TIME]:
            fields[at + _LAST_TIME], fields[at + _LAST_NUMBER] = time, number
        elif time < fields[at + _FIRST_TIME]:
            fields[at + _FIRST_TIME], fields[at + _FIRST_NUMBER] = time, number

    def forget(self, after: float) -> None:
        """Drop the hours that were noted by a wrong clock."""
        self._fields = array("q", chain(*(hour for hour in self._hours() if hour.last_time <= after)))

    @property
    def percent(self) -> int | None:
        """The share in percent, or None if too little is known."""
        hours = self._hours()
        within = [(h.last_time - h.first_time, (h.last_number - h.first_number) % 256) for h in hours]
        between = [
            (b.first_time - a.last_time, (b.first_number - a.last_number) % 256) for a, b in pairwise(hours)
        ]
        period = _period(within) or _period(between)
        if period is None:
            return None
        sent = 1 + sum(_sent(seconds, steps, period) for seconds, steps in within + between)
        return (
            min(round(100 * sum(hour.heard for hour in hours) / sent), 100) if sent >= _LEAST_SENT else None
        )

    def _hours(self) -> list[_Hour]:
        return [*map(_Hour._make, batched(self._fields, _SIZE, strict=True))]

    def _insert(self, at: int, time: int, number: int) -> None:
        """Start an hour, and drop those that are now too old."""
        fields = self._fields
        fields[at:at] = array("q", (1, time, number, time, number))
        while fields[_FIRST_TIME] // HOUR < fields[_FIRST_TIME - _SIZE] // HOUR - _HOURS:
            del fields[:_SIZE]


def _period(spans: Iterable[tuple[int, int]]) -> float | None:
    """Return the seconds between two telegrams. In over an hour, the access number may have wrapped."""
    periods = [seconds / steps for seconds, steps in spans if steps and seconds < 1.25 * HOUR]
    period = median_low(periods) if periods else 0
    return period if period >= _SHORTEST_PERIOD else None


def _sent(seconds: int, steps: int, period: float) -> int:
    """Return how many telegrams a span held. Time tells if the access number has wrapped or restarted."""
    expected = seconds / period
    steps += 256 * round((expected - steps) / 256)
    return steps if abs(steps - expected) <= 2 + expected / 10 else round(expected)
