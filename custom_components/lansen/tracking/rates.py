"""Feeds the rate of each of a device's counters, and starts it again where a count jumps."""

from collections.abc import Sequence

from ..wmbus.layout import Readings
from .rate import Rate
from .values import Values


class Rates:
    """A rate is unknown while its count is."""

    def __init__(self, values: Values, stored: dict[str, str]) -> None:
        self._values = values
        self._rates = {name: Rate(name not in values.units, text) for name, text in stored.items()}
        self._carries = {name: counter.carry for name, counter in values.counters.items()}
        self._skipped: dict[str, float] = {}  # seconds since a count was last believed

    def as_stored(self) -> dict[str, str]:
        """Return what outlasts a restart."""
        return {name: rate.as_stored() for name, rate in self._rates.items()}

    def per_second(self, name: str) -> float | None:
        """Return a counter's rate, in its reading's unit."""
        rate = self._rates.get(name)
        if rate is None or not self._values.is_settled(name) or (value := rate.value) is None:
            return None
        return value * self._values.logs[name].counter.reading(1)

    def update(self, readings: Readings, gap: float | None) -> None:
        """Take the telegram that the values have just taken. Without a gap, all rates start again."""
        for name, log in self._values.logs.items():
            counter = log.counter
            rate = self._rates.get(name) or self._rates.setdefault(name, Rate(counter.unit is None))
            if gap is None or counter.carry != self._carries.get(name):
                self._carries[name] = counter.carry
                rate.forget()
            seconds = (gap or 0) + self._skipped.pop(name, 0)
            if readings.get(name) is None or counter.held or log.is_deferring:
                self._skipped[name] = seconds
            else:
                rate.update(counter.count, seconds)

    def fill_in(self, name: str, points: Sequence[tuple[float, int, int]], newest: float) -> None:
        """Take time, count and carry of an upload's counts, if they are those just before the newest."""
        rate, counter = self._rates.get(name), self._values.logs[name].counter
        if rate is None or not points or counter.held:
            return
        gap = rate.last_gap + self._skipped.pop(name, 0)
        before = [point for point in points if point[0] < newest - 1 and point[2] == counter.carry]
        # An upload in order has been taken already, telegram by telegram.
        if before and (not gap or newest - before[-1][0] < gap - 1):
            rate.forget()
            self._carries[name], last = counter.carry, 0.0
            for time, count, _ in (*before, (newest, counter.count, 0)):
                rate.update(count, time - last)
                last = time
