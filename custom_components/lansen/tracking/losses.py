"""How often a device sends, and how much of that is lost, as the steps of its access number show."""

import math
from array import array
from collections.abc import Iterable
from statistics import median_low

from .reception import REPEATER_DELAY

_SAMPLES = 48
_MONTH = 30 * 86400
_FALSE_ALARMS = 0.05  # how often in a month a run of losses may outlast the timeout
_OUTAGE = 8  # a step of so many times the usual one is an outage, not the radio's losses


class Losses:
    """`period` is the time between two telegrams on the air, once two steps have shown it."""

    def __init__(self, stored: Iterable[Iterable[float]] = ()) -> None:
        # Two arrays take a fifth of the memory that a list of pairs would.
        self._steps, self._seconds = array("H"), array("d")
        for steps, seconds in stored:
            self._steps.append(int(steps))
            self._seconds.append(seconds)
        self.period = self._median_period()

    def as_stored(self) -> list[list[float]]:
        """Return what outlasts a restart."""
        return [*map(list, zip(self._steps, self._seconds, strict=True))]

    def learn(self, steps: int, seconds: float) -> None:
        """Take the distance between two telegrams that were heard."""
        self._steps.append(steps)
        self._seconds.append(round(10 * seconds) / 10)
        del self._steps[:-_SAMPLES], self._seconds[:-_SAMPLES]
        if self.period is None or abs(seconds / steps - self.period) > self.period / 100:
            self.period = self._median_period()

    def longest_gap(self) -> float:
        """Return the time without a telegram that losses can explain, or 0 if there are none."""
        first_steps, first_seconds = (self._steps[0], self._seconds[0]) if self._steps else (math.inf, 0)
        if self.period is None and first_steps > _OUTAGE:
            return 0
        period = self.period or first_seconds / first_steps
        # A step that the time does not bear out is a restart, or has wrapped.
        steps = [
            steps
            for steps, seconds in zip(self._steps, self._seconds, strict=True)
            if abs(seconds - steps * period) < max(steps * period / 4, REPEATER_DELAY)
        ]
        usual = median_low(steps)
        steps = [step for step in steps if step <= _OUTAGE * usual]
        lost: float = sum(steps) - len(steps)
        if not lost:
            return 0
        lost += 1.5 * math.sqrt(lost)  # so few samples may understate it
        share = lost / (lost + max(len(steps), 2))
        return period * (1 + math.log(_FALSE_ALARMS * period / _MONTH) / math.log(share))

    def _median_period(self) -> float | None:
        recent = zip(self._steps[-9:], self._seconds[-9:], strict=True)
        return median_low([seconds / steps for steps, seconds in recent]) if len(self._steps) > 1 else None
