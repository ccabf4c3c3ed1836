"""The share of a device's telegrams that were heard in the last day, from the gaps in its access numbers.

Telegrams may come in any order, so each hour keeps how many were heard, and its first and its last.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low

from .reception import HOUR

_HOURS = 24
_LEAST_SENT = 12  # fewer give no useful share
_SHORTEST_PERIOD = 5  # less means that the times are those of an upload


@dataclass(slots=True)
class _Hour:
    heard: int
    first_time: int
    first_number: int
    last_time: int
    last_number: int

    def as_stored(self) -> str:
        return f"{self.heard} {self.first_time} {self.first_number} {self.last_time} {self.last_number}"


class HeardShare:
    """Counts the 24 hours up to the newest telegram, not up to now, since uploads may come once a day."""

    def __init__(self, stored: str = "") -> None:
        numbers = [*map(int, stored.split())]
        hours = (_Hour(*numbers[at : at + 5]) for at in range(0, len(numbers), 5))
        self._hours = {hour.first_time // HOUR: hour for hour in hours}

    def as_stored(self) -> str:
        """Return what outlasts a restart."""
        return " ".join(hour.as_stored() for hour in self._hours.values())

    def add(self, air_time: float, number: int | None) -> None:
        """Take a telegram that has not been heard before."""
        if number is None:
            return
        hours, time = self._hours, int(air_time)
        if (hour := hours.get(time // HOUR)) is None:
            hours[time // HOUR] = _Hour(1, time, number, time, number)
            newest = max(hours)
            self._hours = {start: hours[start] for start in sorted(hours) if start >= newest - _HOURS}
            return
        hour.heard += 1
        if time >= hour.last_time:
            hour.last_time, hour.last_number = time, number
        elif time < hour.first_time:
            hour.first_time, hour.first_number = time, number

    def forget(self, after: float) -> None:
        """Drop the hours that were noted by a wrong clock."""
        self._hours = {start: hour for start, hour in self._hours.items() if hour.last_time <= after}

    @property
    def percent(self) -> int | None:
        """The share in percent, or None if too little is known."""
        hours = self._hours.values()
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
