"""Fits counts from the past in between those that a counter has believed.

An upload may come newest first, or fill hours in which a stick was dead. Its counts wait until it has
ended, and then go through a counter in their true order. That gives each its total, and finds use that
a battery swap had hidden.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import astuple, dataclass
from math import inf
from typing import NamedTuple

from .counter import Counter, Outcome, Step
from .reception import REPEATER_DELAY, AirTime

_GAP = 30 * 60  # a longer time without a count may hide a battery swap
_MAX_RUNS = 12
_MAX_HELD = 16

type Point = tuple[float, int]  # air time and count


@dataclass(slots=True)
class Run:
    """A time in which the count only rose, so that each count in it has the same carry."""

    start: float
    first: int
    end: float
    last: int
    carry: int

    def can_join(self, later: Run) -> bool:
        """Tell whether nothing is known to have happened between the two."""
        return self.carry == later.carry and self.last <= later.first


class Jump(NamedTuple):
    """A confirmed jump of the count."""

    outcome: Outcome
    before: int
    after: int


def _in_order(points: Iterable[Point]) -> list[Point]:
    """Sort by time, and leave out the counts that a repeater has let a higher one overtake."""
    kept: list[Point] = []
    for time, count in sorted(set(points)):
        if kept and count < kept[-1][1] and time - kept[-1][0] < REPEATER_DELAY:
            _, least = kept[max(bisect_left(kept, (time - 2 * REPEATER_DELAY, 0)) - 1, 0)]
            if count >= least:
                continue
        kept.append((time, count))
    return kept


def _rising(points: list[Point], least: int, most: int) -> Iterator[Point]:
    """Leave out the false counts: those outside two bounds, below the one before, or above the next."""
    points = [point for point in points if least <= point[1] <= most]
    for index, (time, count) in enumerate(points, 1):
        following = points[index][1] if index < len(points) else most
        if least <= count and not least <= following < count:
            least = count
            yield time, count


def _before(run: Run, points: list[Point]) -> list[Point]:
    """Leave out the last counts if they are a run's own, which another clock has dated too early."""
    for index in range(len(points) - 1, 0, -1):
        _, count = points[index]
        if count == run.first:
            return points[: index + 1]
        if count < max(run.first, points[index - 1][1]):
            break
    return points


class CountLog:
    """A counter, and where its count has been."""

    def __init__(self, counter: Counter, believed_at: float, is_timed: bool = True) -> None:
        self.counter = counter
        self.jumps: list[Jump] = []  # for the owner to take
        self.gains: list[tuple[float, int, int]] = []  # likewise: from which time and count, and how much
        self.is_deferring = False
        self._believed_at = self._started_at = believed_at
        self._is_timed = is_timed  # whether that time is exact. If not, it is the latest possible
        self._restart = (0.0, 0.0)  # between which times the device last restarted
        self._leeway = 0.0  # how much older than that time the believed count may be
        self._held: list[Point] = []
        self._times = array("d")  # of the counts that wait for their upload's end
        self._counts: list[int] = []
        self._undated: set[Point] = set()  # with the seconds before the newest in place of a time
        self._postponed: Point | None = None
        self._runs: list[Run] = []

    @property
    def believed_at(self) -> float:
        """When the counter's count was on the air."""
        return self._believed_at

    @property
    def is_postponing(self) -> bool:
        """Whether a count waits since `postpone`."""
        return self._postponed is not None

    def as_stored(self) -> str:
        """Return what outlasts a restart, beside the counter."""
        waiting = set(self._times)
        held = ((time, count, int(time in waiting)) for time, count in self._held)
        items = (*map(astuple, self._runs), *held, self._restart, (self._started_at,))
        return ",".join(" ".join(map(str, numbers)) for numbers in items)

    def restore(self, stored: str) -> None:
        """Undo `as_stored`."""
        self._started_at = 0
        for item in stored.split(","):
            match item.split():
                case [start, first, end, last, carry]:
                    self._runs.append(Run(float(start), int(first), float(end), int(last), int(carry)))
                case [started_at]:
                    self._started_at = float(started_at)
                case [earliest, latest]:
                    self.note_restart(float(earliest), float(latest))
                case [time, count, waits]:
                    self._held.append((float(time), int(count)))
                    if int(waits):
                        self.add_stored(*self._held[-1])

    def update(self, time: float, count: int, elapsed: float, exact: bool = True) -> Outcome:
        """Give the counter its newest count."""
        counter, runs = self.counter, self._runs
        if not runs and self._believed_at and self._is_timed:
            self._note_counter()
        before = counter.count
        restarted = self._restart[0] < time and self._believed_at < self._restart[1]
        outcome = counter.update(count, elapsed, restarted)
        if outcome is Outcome.HELD:
            if exact:
                self._held = [*self._held[1 - _MAX_HELD :], (time, count)]
            return outcome
        if outcome is not Outcome.COUNTED:
            self.jumps.append(Jump(outcome, before, count))
        self._believed_at, self._is_timed = time, exact
        if exact:
            confirmed = self._held if outcome is not Outcome.COUNTED else ()
            start, first = next(
                (point for point in confirmed if point[1] == counter.jumped_to), (time, count)
            )
            self._append(Run(start, first, time, count, counter.carry))
        self._held.clear()
        return outcome

    def postpone(self, time: float, count: int, elapsed: float) -> None:
        """Hold a count of unsure time until `settle`, since the rest of its upload may explain it."""
        self.counter.waited += elapsed
        self.counter.held, self._postponed = [Step(count, self.counter.waited)], (time, count)

    def note_gap(self, time: float, elapsed: float) -> None:
        """Take a new count's time, and the most that may have passed since the one before."""
        if self._postponed:  # its upload goes forward in time, so nothing older will explain it
            postponed, self._postponed, self.counter.held = self._postponed, None, []
            self.update(*postponed, elapsed=0, exact=False)
        if not (self.counter.held or self.is_deferring):
            self._leeway = 0 if self._is_timed else max(elapsed - (time - self._believed_at), 0)

    def has_had(self, air: AirTime, count: int) -> bool:
        """Tell whether a count is lower than the believed one, or seems to be from before a jump."""
        carry = self.counter.carry
        if air.is_exact and air.time < self._restart[1]:
            return True
        return count < self.counter.count or any(
            run.first <= count <= run.last and run.carry != carry for run in self._runs
        )

    def note_restart(self, earliest: float, latest: float) -> None:
        """Take the word of the access numbers that the device has restarted between two times."""
        self._restart = (earliest, latest)

    def correct_times(self, correct: Callable[[float], float]) -> None:
        """Correct what a wrong clock has noted. The runs go: counts out of order could add to a bill."""
        if self._runs and correct(self._runs[-1].end) != self._runs[-1].end:
            self._runs = []
        self._believed_at, self._times = correct(self._believed_at), array("d", map(correct, self._times))
        self._started_at = correct(self._started_at)
        self._restart = (correct(self._restart[0]), correct(self._restart[1]))
        self._held = [(correct(time), count) for time, count in self._held]

    def add_stored(self, time: float, count: int) -> None:
        """Keep a stored telegram's count until `settle`."""
        self._times.append(time)
        self._counts.append(count)

    def has_just_had(self, time: float, count: int) -> bool:
        """Tell whether a count has come shortly before. A repeater's late copy would look like a fall."""
        waiting = zip(self._times[-_MAX_HELD:], self._counts[-_MAX_HELD:], strict=True)
        recent = ((self._believed_at, self.counter.count), *waiting, *self._held)
        return any(earlier <= time and known == count for earlier, known in recent)

    def add_undated(self, seconds_before: float, count: int) -> None:
        """Keep a count until `settle`, of which only the distance from the newest is known."""
        self._undated.add((seconds_before, count))

    def settle(self) -> Iterator[tuple[float, int, int]]:
        """Fit in the counts that wait, and yield time, count and carry of each that is believed."""
        postponed, self._postponed = self._postponed, None
        is_alone = postponed and self.counter.held and max(self._times, default=0) <= self._believed_at
        if self._undated or is_alone:
            self._replay_undated()
            self._believed_at = min(self._believed_at, postponed[0] if postponed else inf)
        points = _in_order(zip(self._times, self._counts, strict=True))
        self._times, self._counts, self.is_deferring = array("d"), [], False
        if not points:
            return
        if not self._is_timed and (same := [time for time, count in points if count == self.counter.count]):
            self._believed_at, self._is_timed, self._leeway = same[-1], True, 0
        self._note_counter()
        self._replay_newest([point for point in points if point[0] > self._believed_at])
        if postponed and self.counter.count < postponed[1] and not self.counter.held:
            self.update(*postponed, max(postponed[0] - self._believed_at, REPEATER_DELAY), exact=False)
        runs = self._runs
        starts = [run.start for run in runs]
        gaps: dict[int, list[Point]] = {}
        for point in points:
            index = bisect_right(starts, point[0])
            if index < len(runs) and (not index or point[0] > runs[index - 1].end):
                gaps.setdefault(index, []).append(point)
        for index in sorted(gaps, reverse=True):
            self._fill_gap(index, gaps[index])
        for run in runs:
            inside = points[bisect_left(points, (run.start, 0)) : bisect_right(points, (run.end, inf))]
            for time, count in _rising(inside, run.first, run.last):
                yield time, count, run.carry
        self._trim()
        # Those that are held back get their hours once they have been confirmed.
        for time, count in sorted(set(points).intersection(self._held)):
            self.add_stored(time, count)

    def _note_counter(self) -> None:
        """Add the believed count, if its time was too unsure to be logged when it came."""
        counter, time = self.counter, self._believed_at
        if not self._runs or time > self._runs[-1].end:
            self._append(Run(time, counter.count, time, counter.count, counter.carry))

    def _replay_newest(self, points: list[Point]) -> None:
        """Judge anew all that is newer than the believed count."""
        if set(points) <= set(self._held):
            return
        points, self._held = sorted({*points, *self._held}), []
        self.counter.held, self.counter.waited = [], self._leeway
        self._replay(points)

    def _replay_undated(self) -> None:
        """Judge anew what is held back, with the counts between. Times are seconds since the believed one."""
        counter, start, undated, self._undated = self.counter, self._believed_at, self._undated, set()
        points = {(counter.waited - before, count) for before, count in undated if before < counter.waited}
        points |= {(held.seconds, held.count) for held in counter.held}
        counter.held, counter.waited, self._held, previous = [], 0, [], 0.0
        for seconds, count in sorted(points):
            self.update(start + seconds, count, max(seconds - previous, REPEATER_DELAY), exact=False)
            previous = seconds

    def _replay(self, points: list[Point]) -> None:
        previous = self._believed_at
        for time, count in points:
            self.update(time, count, max(time - previous, REPEATER_DELAY))
            previous = time

    def _fill_gap(self, index: int, points: list[Point]) -> None:
        """Replay the counts before the run at an index."""
        runs, after = self._runs, self._runs[index]
        before = runs[index - 1] if index else None
        points = _before(after, points)
        if before and before.can_join(after) and not before.end < self._restart[1] <= after.start:
            believable = [point for point in points if point[1] <= after.first + self.counter.possible(0)]
            if len(believable) == len(points) - 1:  # one high count alone is false, and no jump
                points = believable or [(after.start, after.first)]
        (time, count), carry = ((before.end, before.last), before.carry) if before else (points[0], 0)
        register, unit = self.counter.register, self.counter.unit
        replay = CountLog(Counter(register, count, count + carry, carry, unit=unit), time)
        replay._restart = self._restart
        # The count after the gap is confirmed already, so it is repeated until the replay believes it too.
        replay._replay([*points, *[(after.start, after.first)] * 4])
        gain = replay.counter.carry - after.carry
        if before is None or after.start <= self._started_at:
            for run in (*runs[:index], *replay._runs):  # use from before the first count is not booked
                run.carry -= gain
        elif gain > 0:
            # Wrongly dated counts look like a jump too, at an edge of the gap. They must not add to a bill.
            is_inside = before.last <= points[0][1] and points[-1][1] <= after.first
            is_inside &= not all(before.last <= count <= after.first for _, count in points)
            from_zero = any(jump.outcome is Outcome.RESTARTED for jump in replay.jumps)
            if before.can_join(after) and not (is_inside or from_zero):
                return
            self.counter.add(gain)
            self.gains.append((after.start, after.first, gain))
            for run in runs[index:]:
                run.carry += gain
        runs[index:index] = replay._runs

    def _append(self, run: Run) -> None:
        runs = self._runs
        if runs and run.start - runs[-1].end <= _GAP and runs[-1].can_join(run):
            runs[-1].end, runs[-1].last = run.end, run.last
        else:
            runs.append(run)
            self._trim()

    def _trim(self) -> None:
        """Close the oldest gaps that hid nothing, or else forget the oldest run."""
        runs = self._runs
        while len(runs) > _MAX_RUNS:
            index = next((n for n in range(len(runs) - 2) if runs[n].can_join(runs[n + 1])), None)
            if index is not None:
                runs[index + 1].start, runs[index + 1].first = runs[index].start, runs[index].first
            del runs[index or 0]
