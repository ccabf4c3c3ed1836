"""Which counts are believed: a pure fold from a settled count and its total to the newest.

A rise within the meter's limit is use. Any other count is judged with the counts after it in view.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum, auto
from itertools import pairwise
from typing import NamedTuple

from .order import NEAR
from .reception import BURST_GAP, DAY, steps_between

# A count's flags
GUESSED = 1  # its time is not sure
REPEATED = 2  # its time may be late by a repeater's delay
AFTER_GAP = 4  # more time may have passed since the count before than the times say
NEW_UNIT = 8  # it cannot be compared with the count before

SMALL = 100  # pulses by which a count may waver
_NEAR_ZERO = 1000  # pulses
_AGREEING = 3  # counts in a row that confirm a jump
_LIKE_PACE = 3  # the factor within which two paces are alike
_NOT_WRAPPED = 200  # periods in which an access number cannot have gone round


class Count(NamedTuple):
    """A count as a telegram had it."""

    time: float
    value: int
    number: int | None  # the telegram's access number
    flags: int = 0


class Cause(StrEnum):
    """Why a count has jumped."""

    BATTERY = auto()  # it started again from zero
    WRAP = auto()
    SET = auto()


class Jump(NamedTuple):
    """A confirmed jump, with the last count before it and the one that confirmed it."""

    time: float
    cause: Cause
    before: int
    after: int


@dataclass(slots=True)
class Rules:
    """What one counter can do."""

    limits: Sequence[tuple[float, float]]  # from when, and the most that it counts in a second
    modulus: int
    pulse: int = 1  # in counts
    period: float = 300  # between two telegrams
    usual_pace: float = 0  # over the settled counts

    def seconds(self, earlier: Count, later: Count) -> float:
        """Return the longest time between two counts. The access number tells if the first was delayed."""
        steps = steps_between(earlier.number, later.number)
        seconds = max(later.time - earlier.time, 1)
        if later.flags & AFTER_GAP and not self.has_restarted(earlier, later):
            seconds = max(seconds, steps * self.period)
        elif steps <= NEAR:
            seconds = max(seconds, min(steps * self.period, seconds + self.period))
        return seconds + DAY if later.flags & AFTER_GAP and earlier.number is None else seconds

    def most(self, earlier: Count, later: Count, seconds: float | None = None) -> float:
        """Return the most that the meter counts between two counts, or in some seconds of that time."""
        limits = self.limits
        first = max(bisect_right(limits, (earlier.time,)) - 1, 0)
        limit = max(limit for _, limit in limits[first : max(bisect_right(limits, (later.time,)), 1)])
        return self.pulse + limit * ((seconds or self.seconds(earlier, later)) + BURST_GAP)

    def allows(self, earlier: Count, later: Count) -> bool:
        """Tell whether a count is a rise within the limit."""
        rise = later.value - earlier.value
        return rise == 0 or 0 < rise <= self.most(earlier, later, self.since_restart(earlier, later))

    def since_restart(self, earlier: Count, later: Count) -> float | None:
        """Return the longest time since the device restarted between two counts, if that can be told."""
        if not self.has_restarted(earlier, later):
            return None
        seconds = self.seconds(earlier, later)
        return (
            min(seconds, ((later.number or 0) + 1) * self.period)
            if seconds < _NOT_WRAPPED * self.period
            else None
        )

    def pace(self, earlier: Count, later: Count) -> float:
        """Return the counts a second."""
        return (later.value - earlier.value) / self.seconds(earlier, later)

    def number_fits(self, earlier: Count, later: Count) -> bool:
        """Tell whether the access number has simply gone on."""
        steps, periods = (
            steps_between(earlier.number, later.number),
            (later.time - earlier.time) / self.period,
        )
        return steps <= NEAR or abs((steps - periods + 128) % 256 - 128) < 1.5 + periods / 50

    def has_restarted(self, earlier: Count, later: Count) -> bool:
        """Tell whether the access number has come from zero."""
        periods = (later.time - earlier.time) / self.period
        return not self.number_fits(earlier, later) and (later.number or 0) <= 3 + 1.02 * periods


class Folded(NamedTuple):
    """A total for each count, or None for one that is false or waits for the next."""

    totals: list[int | None]
    jumps: list[Jump]


def fold(counts: Sequence[Count], total: int, pace: float, rules: Rules) -> Folded:
    """Go on from the first count, which is settled: it had this total, and the meter ran at this pace."""
    state = _Fold(counts, total, pace, rules)
    for at in range(1, len(counts)):
        if not state.judge(at):
            break
    return Folded([state.totals.get(at) for at in range(len(counts))], state.jumps)


class _Fold:
    def __init__(self, counts: Sequence[Count], total: int, pace: float, rules: Rules) -> None:
        self._counts, self._rules, self._small = counts, rules, SMALL * rules.pulse
        self.totals = {0: total}  # of the believed counts, by their place
        self.jumps: list[Jump] = []
        self._last, self._pace = 0, pace
        self._since_jump = 0  # the place of the first count after the last jump
        self._before_jump: int | None = None  # that of the count before it, while that may return

    def judge(self, at: int) -> bool:
        """Believe a count or pass it over. Return False if that has to wait for more counts."""
        counts, rules = self._counts, self._rules
        last, count, following = counts[self._last], counts[at], counts[at + 1 : at + 2]
        if count.flags & NEW_UNIT:
            self._believe(at, 0)
            self._since_jump, self._before_jump = at, None
        elif (old := self._before_jump) is not None and self._returns(
            counts[old], counts[self._since_jump], last, count, self._pace
        ):
            if following and rules.allows(count, following[0]):
                self._undo_jump(old)
                self._believe(at, count.value - counts[old].value)
            return bool(following)
        elif rules.allows(last, count) or self._goes_on_beyond_limit(last, count):
            is_taken_back = following and last.value <= following[0].value < count.value
            if not is_taken_back or rules.has_restarted(count, following[0]):
                self._believe(at, count.value - last.value)
        elif (run := self._agreeing(at)) is None:
            return False
        elif run:
            self._jump(at, run)
        return True

    def _goes_on_beyond_limit(self, last: Count, count: Count) -> bool:
        """Tell whether a real load that was found to be beyond the limit has kept a like pace."""
        expected = self._pace * self._rules.seconds(last, count)
        return (
            self._rules.most(last, count) < expected and 0 < count.value - last.value <= _LIKE_PACE * expected
        )

    def _agreeing(self, at: int) -> list[Count] | None:
        """Return the counts that confirm a jump: none if it is false, and None if that is not known yet."""
        rules, last, run = self._rules, self._counts[self._last], [self._counts[at]]
        for index in range(at + 1, len(self._counts)):
            count, pace = self._counts[index], rules.pace(*run[-2:]) if len(run) > 1 else 0
            if self._returns(last, run[0], run[-1], count, pace) or count.flags & NEW_UNIT:
                return []
            if count.value < run[0].value:
                return []
            run = [*(earlier for earlier in run if earlier.value <= count.value), count]
            if len(run) < _AGREEING:
                continue
            if rules.allows(*run[-2:]) or rules.pace(*run[-2:]) <= _LIKE_PACE * rules.pace(*run[-3:-1]):
                goes_on = rules.pace(*run[:2]) <= _LIKE_PACE * rules.pace(*run[1:3])
                return run if goes_on or rules.allows(*run[:2]) else []
        return None

    def _returns(self, old: Count, first: Count, previous: Count, count: Count, pace: float) -> bool:
        """Tell whether a count goes on from the `old` one, which a jump to `first` had left."""
        rules, small = self._rules, self._small
        rise, counted = count.value - old.value, previous.value - first.value
        if (
            not max(counted - small, 0)
            <= rise
            <= counted + rules.most(old, first) + rules.most(previous, count)
        ):
            return False
        if first.value > old.value:
            return count.value < first.value and not (
                rules.has_restarted(previous, count) and self._is_new_battery(previous, count, 0)
            )
        step = count.value - previous.value
        is_leap = step > small + 2 * pace * rules.seconds(previous, count)
        if rules.has_restarted(old, first):
            if counted:
                return False  # it has counted on from its restart
            return step > rules.most(previous, count) or (previous is first and step > small + 4 * rise)
        if first.value > max(old.value - small, old.value // 2):
            return True  # it has only wavered
        if counted > small:
            return is_leap and not rules.allows(previous, count)
        return previous is first or is_leap

    def _jump(self, at: int, run: list[Count]) -> None:
        rules, last, count = self._rules, self._counts[self._last], run[0]
        fall, paces = last.value - count.value, [rules.pace(*pair) for pair in pairwise(run)]
        if fall < 0 and _LIKE_PACE * min(paces[:2]) >= rules.pace(last, count):
            self._believe(at, -fall)  # a real load
            return
        if fall > 0 and 0 < rules.modulus - fall <= min(rules.most(last, count), rules.modulus // 10):
            cause, gain = Cause.WRAP, rules.modulus - fall
        elif fall > 0 and self._is_new_battery(last, count, max(paces)):
            cause, gain = Cause.BATTERY, count.value
        elif fall > 0 and self._wavers(last, count):
            self._take_back(at)
            return
        else:
            cause, gain = Cause.SET, 0
        self.jumps.append(Jump(count.time, cause, last.value, run[_AGREEING - 1].value))
        self._since_jump, self._before_jump = at, self._last
        self._believe(at, gain)
        self._pace = 0

    def _is_new_battery(self, last: Count, count: Count, pace: float) -> bool:
        """Tell whether the meter can have made a count from zero, since the last one or its restart."""
        rules, seconds = self._rules, self._rules.seconds(last, count)
        if since_restart := rules.since_restart(last, count):
            return 0 <= count.value <= rules.most(last, count, since_restart)
        average = (self.totals[self._last] - self.totals[0]) / rules.seconds(self._counts[0], last)
        usual = _NEAR_ZERO * rules.pulse + _LIKE_PACE * max(pace, average, rules.usual_pace) * seconds
        highest = last.value - self._small if rules.has_restarted(last, count) else 0
        return 0 <= count.value <= min(rules.most(last, count), usual, max(highest, last.value // 2))

    def _wavers(self, last: Count, count: Count) -> bool:
        """Tell whether a fall is small, takes back the last rise, or only seems one by a wrong time."""
        rules, counts = self._rules, self._counts
        if rules.has_restarted(last, count):
            return False
        lowest = counts[self._since_jump].value
        if rules.number_fits(last, count) and last.value - count.value > self._small:
            earlier = (counts[at].value for at in reversed(self.totals) if at >= self._since_jump)
            lowest = next((value for value in earlier if value < last.value), last.value)
        return count.value >= min(lowest, last.value - self._small)

    def _take_back(self, at: int) -> None:
        """Believe a lower count, and no longer the higher ones before it. The settled one stays."""
        total = self.totals[self._last] + self._counts[at].value - self._counts[self._last].value
        while len(self.totals) > 1 and self.totals[next(reversed(self.totals))] > total:
            self.totals.popitem()
        self.totals[at], self._last, self._pace, self._before_jump = total, at, 0, None

    def _undo_jump(self, old: int) -> None:
        while next(reversed(self.totals)) > old:
            self.totals.popitem()
        self._last, self._since_jump, self._before_jump = old, old, None
        self.jumps.pop()

    def _believe(self, at: int, gain: int) -> None:
        self._pace = gain / self._rules.seconds(self._counts[self._last], self._counts[at])
        self.totals[at], self._last = self.totals[self._last] + gain, at
