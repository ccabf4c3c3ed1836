"""The time between two telegrams on the air, also where a repeater or a wrong clock hides it."""

from collections.abc import Sequence
from typing import NamedTuple

from .host_clock import HostClock
from .order import Newest
from .rate import JITTER
from .reception import DAY, REPEATER_DELAY, Dated

_SPREAD = 0.05  # of its period, by which a device varies the moment of sending
_OTHER_PERIOD = 0.4  # a rough period that differs by so much means that the device has been set anew
_MAX_MISFITS = 8  # in a row: a repeater's delays make the rough period stray for a few
_FEW_STEPS = 8  # a larger step of the access number may be a restart


class Gap(NamedTuple):
    """Seconds, and how far they may be off."""

    seconds: float
    jitter: float = JITTER


class Gaps:
    """Delays cancel out over many gaps. That gives the device's period, and its access number the gap."""

    def __init__(self, clock: HostClock, stored: Sequence[float] = (0, 0)) -> None:
        self._clock = clock
        self._steps, self._seconds = stored
        self._misfits = 0

    def as_stored(self) -> list[float]:
        """Return what outlasts a restart."""
        return [self._steps, self._seconds]

    def longest(self, before: Newest, dated: Dated, period: float | None) -> float:
        """Return the longest time that may have passed between two telegrams."""
        header, air, clock = dated.reception.header, dated.air, self._clock
        elapsed, steps = max(before.age(air), 0), before.steps(header.access_number) or 0
        if before.repeated:
            elapsed += REPEATER_DELAY
        if air.alternative:
            elapsed += abs(air.alternative - air.time)
        if self._hides_downtime(before, dated, period):
            return elapsed + (steps * (period or 0) if clock.is_trusted or clock.is_confirmed else DAY)
        # The earlier one may have been delayed, but its access number tells.
        period = period or (0 if before.sure else header.product.interval)
        return max(elapsed, steps * period) if steps <= _FEW_STEPS or not before.sure else elapsed

    def measure(self, before: Newest, dated: Dated, rough_period: float | None) -> Gap | None:
        """Return the gap between two telegrams, or None if it cannot be told."""
        if self._hides_downtime(before, dated, rough_period):
            return None
        header, air = dated.reception.header, dated.air
        seconds, steps = before.age(air), before.steps(header.access_number)
        if air.is_untimed and seconds < JITTER:  # both are in one upload, so their distance says nothing
            period = rough_period
        else:
            period = self._learn(steps, seconds, rough_period) if steps and rough_period else None
        is_undated = not ((before.sure and air.is_exact) or before.shares_clock(air))
        if before.source != dated.reception.source.id and steps and rough_period:
            # A gateway's clock that was only guessed may be minutes off.
            is_undated |= abs(seconds - steps * rough_period) > JITTER + 4 * _SPREAD * seconds
        if not (header.repeated or before.repeated or is_undated):
            return Gap(max(seconds, 0))
        if steps and period:
            return Gap(steps * period, JITTER + _SPREAD * period)
        return None if is_undated or seconds < 3 * REPEATER_DELAY else Gap(seconds, REPEATER_DELAY)

    def _hides_downtime(self, before: Newest, dated: Dated, period: float | None) -> bool:
        """Tell whether a clock that booted behind makes the time between two telegrams seem too short."""
        air = dated.air
        if not self._clock.has_started_between(before.heard, air.received) or before.shares_clock(air):
            return False
        steps = before.steps(dated.reception.header.access_number) or 0
        return not self._clock.is_trusted or (steps - 2) * (period or 0) > (1 + _SPREAD) * before.age(air)

    def _learn(self, steps: int, seconds: float, rough_period: float) -> float | None:
        """Return the period, if it is known and this gap fits it."""
        is_known = self._seconds >= 4 * REPEATER_DELAY
        period = self._seconds / self._steps if is_known else rough_period
        error = REPEATER_DELAY / self._steps if is_known else 0  # of the period
        fits = abs(seconds - steps * period) <= REPEATER_DELAY + _SPREAD * period + steps * error
        is_other = abs(period - rough_period) > (_OTHER_PERIOD if fits else _SPREAD) * max(
            period, rough_period
        )
        self._misfits = self._misfits + 1 if is_other else 0
        if self._misfits > _MAX_MISFITS:
            self._steps = self._seconds = self._misfits = 0
            return None
        if not fits:
            return None
        if self._seconds > DAY:
            self._steps, self._seconds = self._steps / 2, self._seconds / 2
        self._steps, self._seconds = self._steps + steps, self._seconds + seconds
        return self._seconds / self._steps if is_known else None
