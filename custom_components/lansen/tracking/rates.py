"""Feeds the rate of each of a device's counters, and starts it again where a count jumps."""

from collections.abc import Sequence

from ..wmbus.layout import Readings
from .gaps import Gap
from .rate import JITTER, Rate
from .reception import REPEATER_DELAY
from .values import Values


class Rates:
    """A rate is unknown while its count is."""

    def __init__(self, values: Values, stored: dict[str, str]) -> None:
        self._values = values
        # How long a count has been held back is not stored, so its rate starts again.
        held = {name for name, counter in values.counters.items() if counter.held}
        self._rates = {name: Rate(name not in values.units, stored[name]) for name in stored.keys() - held}
        self._carries = {name: counter.carry for name, counter in values.counters.items()}
        self._skipped: dict[str, float] = {}  # seconds since a count was last believed
        self.past_jitter = 0.0  # of this upload's telegrams from the past; 0 if it has had none

    def as_stored(self) -> dict[str, str]:
        """Return what outlasts a restart."""
        return {name: rate.as_stored() for name, rate in self._rates.items()}

    def per_second(self, name: str) -> float | None:
        """Return a counter's rate, in its reading's unit."""
        rate = self._rates.get(name)
        if rate is None or not self._values.is_settled(name) or (value := rate.value) is None:
            return None
        return value * self._values.logs[name].counter.reading(1)

    def update(self, readings: Readings, gap: Gap | None) -> None:
        """Take the telegram that the values have just taken. Without a gap, all rates start again."""
        for name, log in self._values.logs.items():
            rate = self._rates.get(name) or self._rates.setdefault(name, Rate(log.counter.unit is None))
            if gap is None:
                rate.forget()
            seconds, jitter = gap or Gap(0)
            seconds += self._skipped.pop(name, 0)
            if readings.get(name) is None or log.counter.held or log.is_deferring:
                self._skipped[name] = seconds
            else:
                self._take_count(name, seconds, jitter)

    def note_past(self, repeated: bool) -> None:
        """Note a telegram from the past. Its count comes with `end_upload`."""
        self.past_jitter = max(self.past_jitter, REPEATER_DELAY if repeated else JITTER)

    def end_upload(self, name: str, points: Sequence[tuple[float, int, int]], newest: float) -> None:
        """Take time, count and carry of an upload's counts, if they are those just before the newest."""
        rate, counter = self._rates.get(name), self._values.logs[name].counter
        if rate is None or not points or counter.held:
            return
        if name in self._skipped and points[-1][0] >= newest - JITTER:
            self._take_count(name, self._skipped.pop(name))  # it had to wait for the upload's end
        last = newest - rate.last_gap
        between = [
            (time, count)
            for time, count, carry in points
            if carry == counter.carry and last < time < newest - JITTER
        ]
        # An upload in order has been taken already, telegram by telegram.
        fills_the_gap = between and self.past_jitter and newest - between[-1][0] < 0.75 * rate.last_gap
        if fills_the_gap and name not in self._skipped:
            rate.rewind()
            for time, count in (*between, (newest, counter.count)):
                self._take_count(name, time - last, self.past_jitter, count)
                last = time

    def forget(self) -> None:
        """Start all rates again."""
        for rate in self._rates.values():
            rate.forget()

    def _take_count(
        self, name: str, seconds: float, jitter: float = JITTER, count: int | None = None
    ) -> None:
        rate, counter = self._rates[name], self._values.logs[name].counter
        if counter.carry != self._carries.get(name):
            self._carries[name] = counter.carry
            rate.forget()
        rate.update(counter.count if count is None else count, seconds, jitter)
