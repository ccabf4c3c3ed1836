"""How fast a counter runs: the flow or power right now, as a view of its counts.

The difference of two counts flickers, since pulses fall between telegrams. So the rate is taken over as much
of the past as a steady load explains: far back while the load lasts, and one telegram when it has changed.
"""

from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from math import gcd, inf
from typing import NamedTuple

from .counter import NEW_UNIT, REPEATED
from .counts import Counts, Point
from .reception import HOUR, REPEATER_DELAY

RATE_LIFE = HOUR  # after its telegram, a rate no longer tells the present

_JITTER = 2.5  # seconds by which two air times may be off, since a gateway's are whole seconds
_SHORTEST = 3  # times the jitter: over less, no rate can be told
_PRECISE = 1.025  # the ratio of the slowest and the fastest possible rate at which to stop looking back
_MAX_LEVELS = 64
_USUAL_GAP = 15 * 60  # at most; longer ones are lost telegrams


class _Level(NamedTuple):
    """A total, and the first and the last time that it was heard."""

    total: int
    first: float
    last: float
    jitter: float


def rate_of(counts: Counts, longest_gap: float, counts_pulses: bool) -> float | None:
    """Return the rate in the reading's unit a second, or None if it cannot be told.

    Counts from before a jump, or before a gap that is longer than `longest_gap`, are not used.
    """
    if counts.is_holding or not counts.is_known:
        return None
    levels = _levels(_comparable(counts, longest_gap))
    if (newest := next(levels, None)) is None:
        return None
    idle, last_two = newest.last - newest.first, [*islice(counts.backwards(), 2)]
    # The last pulse came up to a gap before it was heard, and the next telegram is a gap away.
    if idle > HOUR - 2 * min(newest.last - last_two[-1].time or _USUAL_GAP, _USUAL_GAP) + _JITTER:
        return 0
    older, pulse = islice(levels, _MAX_LEVELS), counts.rules.pulse
    if not counts_pulses:
        # A total with a unit rises by what a pulse is worth, such as 10 l.
        known = [*older]
        older, pulse = islice(known, None), gcd(*(newest.total - level.total for level in known))
    running = _estimate(newest, older, pulse)
    return running and counts.reading(1) * (min(running, pulse / idle) if idle else running)


def _comparable(counts: Counts, longest_gap: float) -> Iterator[Point]:
    """Yield the counts that a rate can be taken over, the newest first."""
    # The counts that confirm a jump were not known to be right when they came.
    after_jump = [*islice(counts.points(counts.jumps[-1].time), 3)] if counts.jumps else []
    since, later = after_jump[-1].time if after_jump else -inf, None
    for point in counts.backwards():
        if later and (later.time - point.time > longest_gap or later.flags & NEW_UNIT):
            return
        if point.time < since or not point.is_sure or (later and point.total > later.total):
            return
        yield (later := point)


def _levels(points: Iterable[Point]) -> Iterator[_Level]:
    level = None
    for point in points:
        jitter = REPEATER_DELAY if point.flags & REPEATED else _JITTER
        if level and level.total == point.total:
            level = _Level(point.total, point.time, level.last, max(jitter, level.jitter))
            if level.last - level.first > 2 * HOUR:
                break
        else:
            if level:
                yield level
            level = _Level(point.total, point.time, point.time, jitter)
    if level:
        yield level


def _estimate(newest: _Level, older: Iterator[_Level], pulse: int) -> float | None:
    """Return counts a second, from the oldest rise that fits a steady load to the newest."""
    if (before := next(older, None)) is None:
        return None
    least, most = 0.0, inf  # the seconds for a pulse that the levels so far allow
    seconds, jitter = None, newest.jitter
    for old, still_older in pairwise(each for part in ([before], older, [None]) for each in part):
        assert old
        pulses, jitter = max((newest.total - old.total) // pulse, 1), max(jitter, old.jitter)
        at_least = max(
            (newest.first - old.first - jitter) / (pulses + 1),
            (before.last - old.first - jitter) / ((before.total - old.total) // pulse + 1),
        )
        at_most = (newest.first - old.last + jitter) / (pulses - 1) if pulses > 1 else inf
        if max(least, at_least) > min(most, at_most):
            break
        least, most = max(least, at_least), min(most, at_most)
        # When the oldest total was reached is not known, so it serves only for a first estimate.
        if (
            still_older or (seconds is None and pulses > 2)
        ) and newest.first - old.first >= _SHORTEST * jitter:
            seconds = min(max((newest.first - old.first) / pulses, least), most)
        if most < _PRECISE * least:
            break
    rise, gap = newest.total - before.total, newest.first - before.last
    if seconds is None and rise > pulse and gap >= _SHORTEST * jitter:
        return rise / gap  # it has just started
    return seconds and pulse / seconds
