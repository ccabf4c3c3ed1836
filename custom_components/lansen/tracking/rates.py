"""Feeds the rate of each of a device's counters, and starts it again where a count jumps."""

from collections.abc import Sequence
from typing import NamedTuple

from ..wmbus.layout import Readings
from .losses import Losses
from .order import Newest
from .rate import JITTER, Rate
from .reception import Dated, Timing
from .values import Values

_REPEATER_DELAY = 60  # at most
_SPREAD = 0.05  # of its period, by which a device varies the moment of sending


class Gap(NamedTuple):
    """The seconds between two telegrams on the air, and how far they may be off."""

    seconds: float
    jitter: float = JITTER


def gap_between(before: Newest, dated: Dated, losses: Losses) -> Gap | None:
    """Return None if it cannot be told. Where arrivals may be delayed, the access number tells."""
    header, air = dated.reception.header, dated.air
    seconds = before.age(air)
    is_undated = (air.timing is not Timing.SURE and not air.stamp) or not (before.sure or before.stamp)
    if not (header.repeated or before.repeated or is_undated):
        return Gap(max(seconds, 0))
    steps, period = before.steps(header.access_number), losses.mean_period(_REPEATER_DELAY)
    if steps and period and abs(seconds - steps * period) <= _REPEATER_DELAY:
        jitter = JITTER + _SPREAD * period
        return Gap(seconds if abs(seconds - steps * period) < jitter else steps * period, jitter)
    return None if is_undated or seconds < 3 * _REPEATER_DELAY else Gap(seconds, _REPEATER_DELAY)


class Rates:
    """A rate is unknown while its count is."""

    def __init__(self, values: Values, stored: dict[str, str]) -> None:
        self._values = values
        self._rates = {name: Rate(name not in values.units, text) for name, text in stored.items()}
        self._carries = {name: counter.carry for name, counter in values.counters.items()}
        self._skipped: dict[str, float] = {}  # seconds since a count was last believed
        self.upload_was_repeated = False  # then its times include a repeater's delay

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

    def end_upload(self, name: str, points: Sequence[tuple[float, int, int]], newest: float) -> None:
        """Take time, count and carry of an upload's counts, if they are those just before the newest."""
        rate, counter = self._rates.get(name), self._values.logs[name].counter
        if rate is None or not points or counter.held:
            return
        if name in self._skipped and points[-1][0] >= newest - JITTER:
            self._take_count(name, self._skipped.pop(name))  # it had to wait for the upload's end
        before = [point for point in points if point[0] < newest - JITTER and point[2] == counter.carry]
        # An upload in order has been taken already, telegram by telegram.
        if before and name not in self._skipped and newest - before[-1][0] < 0.75 * rate.last_gap:
            rate.forget()
            self._carries[name], last = counter.carry, 0.0
            for time, count, _ in (*before, (newest, counter.count, 0)):
                rate.update(count, time - last, _REPEATER_DELAY if self.upload_was_repeated else JITTER)
                last = time

    def _take_count(self, name: str, seconds: float, jitter: float = JITTER) -> None:
        rate, counter = self._rates[name], self._values.logs[name].counter
        if counter.carry != self._carries.get(name):
            self._carries[name] = counter.carry
            rate.forget()
        rate.update(counter.count, seconds, jitter)
