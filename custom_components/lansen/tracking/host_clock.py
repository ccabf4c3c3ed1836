"""The time that tracking runs on: Home Assistant's, except that it never goes back.

A computer without a battery-backed clock may boot days behind or ahead, and be corrected minutes later.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from .reception import CLOCK_TOLERANCE, DAY, AirTime


class Setting(NamedTuple):
    """The wall clock has been set. What was noted between two times has turned out to be too early."""

    start: float = 0
    end: float = 0
    seconds: float = 0
    corrects_boot: bool = False  # it is as it was before the start again

    def moved(self, time: float) -> float:
        """Return a time that was noted before, as it is to be compared with those to come."""
        return time + self.seconds if self.start < time <= self.end else time


class HostClock:
    """`now` is the wall clock plus `skew`."""

    def __init__(self, stored: Sequence[float] = (0, 0, 0)) -> None:
        self.now, self.skew, self.set_back_at = stored
        # The part of the skew that a correction is expected to take away.
        self._behind = self.skew if self.set_back_at else 0
        self._stopped = 0.0 if self._behind else self.now  # by a clock that was trusted
        self._started: float | None = None

    def as_stored(self) -> list[float]:
        """Return what outlasts a restart."""
        return [self.now, self.skew, self.set_back_at]

    @property
    def is_trusted(self) -> bool:
        """Whether the wall clock can be taken for right. One that stays set back for a day was corrected."""
        return not self._behind or self.now - self.set_back_at > DAY

    def place(self, air: AirTime) -> AirTime:
        """Return an air time on this clock. While that is in doubt, so is its order among earlier ones."""
        if not self.skew:
            return air
        return replace(air.shifted(self.skew), ambiguous=air.ambiguous or not self.is_trusted)

    def advance(self, wall: float) -> Setting | None:
        """Take the wall clock's time, and tell if it has been set."""
        step, setting = wall + self.skew - self.now, None
        if step < -CLOCK_TOLERANCE:
            setting = self._go_back(-step)
        elif self._behind and step >= self._behind:
            # The time for which Home Assistant was off has come to light.
            from_boot = self.set_back_at == self._stopped
            setting = Setting(self.set_back_at, self.now, step - self._behind, from_boot)
            self.skew, self._behind, self.set_back_at = self.skew - self._behind, 0, 0
        self.now = max(self.now, wall + self.skew)
        if self._started is None:
            self._started = self.now
        return setting

    def _go_back(self, seconds: float) -> Setting:
        self.skew += seconds
        if self._stopped and self._started and seconds < self._started - self._stopped + CLOCK_TOLERANCE:
            # It booted ahead, which made Home Assistant seem to have been off for longer.
            stopped, self._stopped = self._stopped, 0
            return Setting(
                0, max(stopped, min(self._started, self.now - seconds)), seconds, corrects_boot=True
            )
        self._behind, self.set_back_at = self._behind + seconds, self.now
        return Setting()
