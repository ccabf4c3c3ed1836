"""How fast a counter runs: the flow or power right now.

The difference of two counts flickers, since pulses fall between telegrams. So the rate is taken over as much
of the past as a steady load explains: far back while the load lasts, and one telegram when it has changed.
"""

from dataclasses import dataclass
from math import gcd, inf

from .reception import HOUR

JITTER = 2.5  # seconds by which two air times may be off, since a gateway's are whole seconds
_SHORTEST = 3  # times the jitter: over less, no rate can be told
_PRECISE = 1.025  # the ratio of the slowest and the fastest possible rate at which to stop looking back
_MAX_LEVELS = 64
_USUAL_GAP = 15 * 60  # at most; longer ones are lost telegrams


@dataclass(slots=True)
class _Level:
    """A count, and the first and the last time that it was heard."""

    count: int
    first: float
    last: float
    jitter: float = JITTER


class Rate:
    """Times are the sums of the gaps that it is given."""

    def __init__(self, counts_pulses: bool, stored: str = "") -> None:
        numbers = stored.split()
        # A total with a unit rises by what a pulse is worth, such as 10 l. That is learned from its rises.
        self._pulse = 1 if counts_pulses else int(numbers[0]) if numbers else 0
        self._levels = [
            _Level(int(numbers[at]), float(numbers[at + 1]), float(numbers[at + 2]))
            for at in range(1, len(numbers), 3)
        ]
        self.last_gap = 0.0
        self._running: float | None = None  # the rate up to the last rise, once it has been asked for

    def as_stored(self) -> str:
        """Return what outlasts a restart."""
        levels = (f"{level.count} {level.first:.1f} {level.last:.1f}" for level in self._levels)
        return " ".join((str(self._pulse), *levels))

    @property
    def value(self) -> float | None:
        """Counts a second, or None if that cannot be told."""
        if not self._levels:
            return None
        idle = self._levels[-1].last - self._levels[-1].first
        # The last pulse came up to a gap before it was heard, and the next telegram is a gap away.
        if idle > HOUR - 2 * min(self.last_gap or _USUAL_GAP, _USUAL_GAP) + JITTER:
            return 0
        if self._running is None:
            self._running = self._estimate()
        if self._running is None or not idle:
            return self._running
        return min(self._running, self._pulse / idle)

    def forget(self) -> None:
        """Start again, since the next count cannot be compared with the last."""
        self._levels, self._running, self.last_gap = [], None, inf

    def rewind(self) -> None:
        """Take back the last count, so that earlier ones can go before it."""
        levels, self._running = self._levels, None
        if levels and levels[-1].first < levels[-1].last:
            levels[-1].last -= self.last_gap
        else:
            del levels[-1:]

    def update(self, count: int, gap: float, jitter: float = JITTER) -> None:
        """Take a believed count, the seconds since the one before, and how far those may be off."""
        levels = self._levels
        if not levels or count < levels[-1].count:
            self.forget()
            self._levels.append(_Level(count, 0, 0))
            return
        newest, self.last_gap = levels[-1], gap
        time = newest.last + gap
        if count == newest.count:
            newest.last, newest.jitter = time, max(newest.jitter, jitter)
            return
        self._pulse, self._running = gcd(self._pulse, count - newest.count), None
        levels.append(_Level(count, time, time, jitter))
        if len(levels) > _MAX_LEVELS:
            del levels[0]

    def _estimate(self) -> float | None:
        """Return the rate from the oldest rise that fits a steady load to the newest."""
        levels, pulse = self._levels, self._pulse
        if len(levels) < 2:
            return None
        before, newest = levels[-2:]
        # The seconds for a pulse that the levels so far allow.
        least, most = 0.0, inf
        seconds, jitter = None, newest.jitter
        for index in range(len(levels) - 2, -1, -1):
            old = levels[index]
            pulses, jitter = (newest.count - old.count) // pulse, max(jitter, old.jitter)
            at_least = max(
                (newest.first - old.first - jitter) / (pulses + 1),
                (before.last - old.first - jitter) / ((before.count - old.count) // pulse + 1),
            )
            at_most = (newest.first - old.last + jitter) / (pulses - 1) if pulses > 1 else inf
            if max(least, at_least) > min(most, at_most):
                break
            least, most = max(least, at_least), min(most, at_most)
            # When the oldest count was reached is not known, so it serves only for a first estimate.
            if (index or (seconds is None and pulses > 2)) and newest.first - old.first >= _SHORTEST * jitter:
                seconds = min(max((newest.first - old.first) / pulses, least), most)
            if most < _PRECISE * least:
                del levels[: max(index - 8, 0)]
                break
        if (
            seconds is None
            and newest.count - before.count > pulse
            and newest.first - before.last >= _SHORTEST * jitter
        ):
            return (newest.count - before.count) / (newest.first - before.last)  # it has just started
        return seconds and pulse / seconds
