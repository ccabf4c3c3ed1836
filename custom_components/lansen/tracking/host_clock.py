"""The time that tracking runs on: the best guess at the true time.

That is Home Assistant's wall clock, unless something contradicts it. A computer without a battery-backed
clock may boot days behind or ahead, and be corrected minutes or hours later.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from .reception import CLOCK_TOLERANCE, DAY, HOUR

_SET_WITHIN = 4 * HOUR  # of a boot, unless the network is down for long


class Correction(NamedTuple):
    """The times that were noted after some moment have turned out to be off."""

    after: float
    seconds: float

    def apply(self, time: float) -> float:
        """Return a noted time as it should have been."""
        return time + self.seconds if time > self.after else time


class HostClock:
    """`now` is the wall clock plus `skew`."""

    def __init__(self, stored: Sequence[float] = (0, 0, 0)) -> None:
        self.now, _, self._doubted_at = stored
        self.skew = 0.0
        self.is_confirmed = False  # by a gateway's clock, or by being set since the start
        self._stopped, self._started = self.now, inf

    def as_stored(self) -> list[float]:
        """Return what outlasts a restart."""
        return [self.now, self.skew, self._doubted_at]

    @property
    def is_trusted(self) -> bool:
        """Whether the wall clock is taken to be right."""
        return not self.skew

    @property
    def has_just_started(self) -> bool:
        """Whether the wall clock may still be waiting to be set."""
        return self.now - self._started < _SET_WITHIN

    @property
    def may_be_wrong(self) -> bool:
        """Whether a gateway may tell how long Home Assistant was off, because the wall clock may not."""
        may_be_unset = self.has_just_started and not self.is_confirmed
        return bool(self._stopped) and (may_be_unset or not self.is_trusted)

    def can_be_behind(self, seconds: float) -> bool:
        """Tell whether `now` can be so far off. It cannot have started before it had stopped."""
        if self.is_confirmed:
            # The gateway that was believed may have been wrong itself, as after a power cut.
            return bool(self.skew) and abs(seconds + self.skew) < CLOCK_TOLERANCE
        return self._started + seconds > self._stopped - CLOCK_TOLERANCE

    def has_started_between(self, earlier: float, later: float) -> bool:
        """Tell whether a span includes the downtime, so that a wrong clock may hide some of it."""
        return earlier <= self._stopped and self._started <= later

    def advance(self, wall: float) -> Correction | None:
        """Take the wall clock's time."""
        step, correction = wall + self.skew - self.now, None
        # A leap forward is time that has passed, unless the wall clock is known to be behind.
        has_caught_up = 0 < self.skew < step + CLOCK_TOLERANCE and step > CLOCK_TOLERANCE
        if self._started == inf:
            self._started = max(self.now, wall)
            self._set(self._started, wall)
        elif step < -CLOCK_TOLERANCE or has_caught_up:
            correction = None if self.is_confirmed else self.correct(wall - self.now)
            self._set(max(self.now, wall), wall)
        self.now = max(self.now, wall + self.skew)
        if self.skew and self.now - self._doubted_at > DAY:
            # Nobody corrects it, so a gateway was wrong, or else the times from before the start were.
            if self._started - self.skew > self._stopped - CLOCK_TOLERANCE:
                return self.correct(-self.skew)
            correction = Correction(0, wall - self.now)
            self._stopped, self._started, self.is_confirmed = 0, 0, True
            self._set(wall, wall)
        return correction

    def correct(self, seconds: float, is_exact: bool = True) -> Correction | None:
        """Take it that the clock has been so far behind since the start, if that can be."""
        if not self.can_be_behind(seconds):
            return None
        after = max(self._stopped, self._started - CLOCK_TOLERANCE)
        self._started, self.is_confirmed = self._started + seconds, is_exact
        self._set(self.now + seconds, self.now - self.skew)
        return Correction(after, seconds)

    def _set(self, now: float, wall: float) -> None:
        self.now = now
        if abs(now - wall) > CLOCK_TOLERANCE:
            self.skew, self._doubted_at = now - wall, self._doubted_at or now
        else:
            self.skew, self._doubted_at = 0, 0
