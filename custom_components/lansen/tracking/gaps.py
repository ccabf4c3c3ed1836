"""The time between two telegrams on the air, also where a repeater has delayed them."""

from collections.abc import Sequence
from typing import NamedTuple

from .count_log import REPEATER_DELAY
from .order import Newest
from .rate import JITTER
from .reception import DAY, Dated, Timing

_SPREAD = 0.05  # of its period, by which a device varies the moment of sending
_OTHER_PERIOD = 0.4  # a rough period that differs by so much means that the device has been set anew


class Gap(NamedTuple):
    """Seconds, and how far they may be off."""

    seconds: float
    jitter: float = JITTER


def longest_gap(before: Newest, dated: Dated, period: float | None, set_back_at: float) -> float:
    """Return the longest time that may have passed between two telegrams."""
    header, elapsed = dated.reception.header, max(before.age(dated.air), 0)
    if before.repeated:
        elapsed += REPEATER_DELAY
    if dated.air.alternative:
        elapsed += abs(dated.air.alternative - dated.air.time)
    by_stamps = dated.air.stamp and dated.air.stamp.since(before.stamp)
    if not by_stamps and before.heard <= set_back_at < dated.air.received:
        return elapsed + DAY  # how long Home Assistant was off is not known
    # The earlier one may have been delayed, but its access number tells.
    period = period or (0 if before.sure else header.product.interval)
    steps = before.steps(header.access_number) or 0
    return max(elapsed, steps * period) if steps <= 8 or not before.sure else elapsed


class Gaps:
    """Delays cancel out over many gaps. That gives the device's period, and its access number the gap."""

    def __init__(self, stored: Sequence[float] = (0, 0)) -> None:
        self._steps, self._seconds = stored

    def as_stored(self) -> list[float]:
        """Return what outlasts a restart."""
        return [self._steps, self._seconds]

    def measure(self, before: Newest, dated: Dated, rough_period: float | None) -> Gap | None:
        """Return the gap between two telegrams, or None if it cannot be told."""
        header, air = dated.reception.header, dated.air
        seconds, steps = before.age(air), before.steps(header.access_number)
        period = self._learn(steps, seconds, rough_period) if steps and rough_period else None
        is_undated = (air.timing is not Timing.SURE and not air.stamp) or not (before.sure or before.stamp)
        if not (header.repeated or before.repeated or is_undated):
            return Gap(max(seconds, 0))
        if steps and period:
            return Gap(steps * period, JITTER + _SPREAD * period)
        return None if is_undated or seconds < 3 * REPEATER_DELAY else Gap(seconds, REPEATER_DELAY)

    def _learn(self, steps: int, seconds: float, rough_period: float) -> float | None:
        """Return the period, if it is known and this gap fits it."""
        is_known = self._seconds >= 4 * REPEATER_DELAY
        period = self._seconds / self._steps if is_known else rough_period
        if abs(seconds - steps * period) > REPEATER_DELAY + _SPREAD * period:
            if abs(period - rough_period) > _SPREAD * period:
                self._steps = self._seconds = 0
            return None
        if self._seconds > DAY:
            self._steps, self._seconds = self._steps / 2, self._seconds / 2
        if abs(period - rough_period) > _OTHER_PERIOD * max(period, rough_period):
            self._steps, self._seconds, is_known = 0, 0, False
        self._steps, self._seconds = self._steps + steps, self._seconds + seconds
        return self._seconds / self._steps if is_known else None
