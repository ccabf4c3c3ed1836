"""The time that tracking runs on: Home Assistant's, except that it never goes back.

A computer without a battery-backed clock may boot days behind, and be corrected minutes later.
"""

from collections.abc import Sequence

from .reception import CLOCK_TOLERANCE, DAY


class HostClock:
    """`now` is the wall clock plus `skew`."""

    def __init__(self, stored: Sequence[float] = (0, 0, 0)) -> None:
        self.now, self.skew, self.set_back_at = stored

    def as_stored(self) -> list[float]:
        """Return what outlasts a restart."""
        return [self.now, self.skew, self.set_back_at]

    @property
    def is_trusted(self) -> bool:
        """Whether the wall clock can be taken for right. One that stays set back for a day was corrected."""
        return not self.skew or self.now - self.set_back_at > DAY

    def advance(self, wall: float) -> bool:
        """Take the wall clock's time, and tell whether it has been set."""
        skew = self.skew
        if wall >= self.now:
            self.skew = 0
        elif wall + skew < self.now - CLOCK_TOLERANCE:
            self.skew, self.set_back_at = self.now - wall, self.now
        self.now = max(self.now, wall + self.skew)
        return self.skew != skew
