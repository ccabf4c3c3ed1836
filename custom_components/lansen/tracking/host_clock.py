"""The time that tracking runs on: the host's clock, unless that is earlier than what was stored.

A computer without a battery-backed clock may boot days behind or ahead, and be set right later.
"""

from .reception import CLOCK_TOLERANCE, DAY


class HostClock:
    """`now` is the wall clock plus `skew`. While there is a skew, no time is sure."""

    def __init__(self, stopped: float = 0, behind_since: float = 0) -> None:
        self.now, self.skew = stopped, 0.0
        self.started = 0.0
        self._stopped, self._behind_since = stopped, behind_since

    def as_stored(self) -> list[float]:
        """Return the arguments for the next start."""
        return [self.now, self._behind_since]

    def advance(self, wall: float) -> bool:
        """Take the wall clock's time. Tell whether it was set, so that times noted before may be off."""
        was_set = False
        if wall > self.now - CLOCK_TOLERANCE:
            was_set, self.skew, self._behind_since = bool(self.skew), 0, 0
            self.now = max(self.now, wall)
        elif wall > self._stopped - CLOCK_TOLERANCE or self.now - (self._behind_since or self.now) > DAY:
            # It was ahead. A clock that stays behind for a day is taken to be right, too.
            was_set, self.now, self.skew, self._stopped, self._behind_since = True, wall, 0, 0, 0
        else:
            self._behind_since = self._behind_since or self.now
            self.skew = max(self.skew, self.now - wall)
            self.now = wall + self.skew
        self.started = min(self.started or self.now, self.now)
        return was_set
