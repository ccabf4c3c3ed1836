"""One input's dated counts in order, each with its total.

All of the last two days are kept, and judged again when one is inserted. What is older is settled: each
hour's last count for 32 days, and after that each local midnight's, which leaves through `archive`.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import datetime, tzinfo
from fractions import Fraction
from itertools import chain, pairwise
from math import ceil, gcd, inf, lcm
from typing import Any, NamedTuple, Self

from ..wmbus.layout import Register
from .counter import GUESSED, NEW_UNIT, SMALL, Cause, Count, Jump, Rules, fold
from .order import NEAR
from .packing import pack, unpack
from .reception import CLOCK_TOLERANCE, DAY, HOUR, LONGEST_STORED

UNSETTLED = 2 * DAY

_DOUBTED = 16  # a flag: the count is false, or waits for the next
_NO_NUMBER = -1
_LARGEST = 2**61
_MAX_DOUBTED = 10  # after so many in a row that agree with nothing, the count is unknown
_MAX_JUMPS = 200


class Point(NamedTuple):
    """A believed count and its total. Both are in units of the counts' `step`."""

    time: float
    value: int
    total: int
    flags: int

    @property
    def is_sure(self) -> bool:
        """Whether its time is good enough for history."""
        return not self.flags & GUESSED


def _milliseconds(time: float) -> int:
    return round(min(max(time, -1e15), 1e15) * 1000)


class Counts:
    """`add` collects counts, and `commit` judges them."""

    def __init__(self, register: Register) -> None:
        self.register, self.step = register, register.step  # the device's present one, and ours
        self.rules = Rules([], register.modulus)
        self.jumps: list[Jump] = []
        self.archive: list[Point] = []  # for the store to move into the files of years
        self.due: dict[float, float] = {}  # the readings that the device kept for due dates, by their time
        self.is_behind = False  # a higher count may have been shown since this was stored
        self._times, self._values, self._totals = array("q"), array("q"), array("q")
        self._numbers, self._flags = array("h"), array("h")
        self._settled, self._pace = 0, 0.0  # the last settled row, and the pace up to it
        self.late_since = inf  # the earliest time at which counts have changed since the alarms last looked
        self._settles_by = 0.0  # the time of the newest count when it last settled
        self._changed_since = inf
        self._new: list[tuple[Count, bool]] = []
        self._other_register: Register | None = None  # that of one telegram, which the next has to confirm

    @classmethod
    def starting_at(cls, register: Register, count: Count, total: int) -> Self:
        """Return counts that have one, with a total from elsewhere."""
        counts = cls(register)
        counts._insert(0, count, total)
        return counts

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        """Undo `as_stored`."""
        counts = cls(Register(Fraction(stored["register"][0]), int(stored["register"][1])))
        counts._use_register(counts.register, Fraction(stored["step"]))
        counts._times, counts._values, counts._totals, numbers, flags = unpack(stored["rows"], 5)
        counts._numbers, counts._flags = array("h", numbers), array("h", flags)
        counts._settled, counts._pace, counts.is_behind = stored["settled"], stored["pace"], stored["behind"]
        counts._settles_by = stored["settles_by"]
        counts.jumps = [Jump(time, Cause(cause), *values) for time, cause, *values in stored["jumps"]]
        counts.archive = [*map(Point._make, stored["archive"])]
        counts.due = dict(stored.get("due", ()))
        return counts

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        return {
            "register": [*map(str, self.register)],
            "step": str(self.step),
            "rows": pack(self._columns),
            "settled": self._settled,
            "settles_by": self._settles_by,
            "pace": self._pace,
            "behind": self.is_behind,
            "jumps": [[time, cause.value, *values] for time, cause, *values in self.jumps],
            "archive": [*map(list, self.archive)],
            "due": [*map(list, self.due.items())],
        }

    @property
    def newest(self) -> Point | None:
        """The last believed count."""
        return self._believed_before(len(self._times))

    @property
    def first(self) -> Point | None:
        """The oldest count that has not been archived."""
        return next(self.points(), None)

    @property
    def is_holding(self) -> bool:
        """Whether the last count waits for others to confirm it."""
        return bool(self._flags and self._flags[-1] & _DOUBTED)

    @property
    def has_just_jumped(self) -> bool:
        """Whether the last count is held, or may have confirmed a jump."""
        return self.is_holding or bool(self.jumps and self.jumps[-1].time * 1000 >= self._times[-3:][0] - 1)

    @property
    def is_known(self) -> bool:
        """Whether the newest believed count is fit to be shown."""
        return not self.is_behind and not all(flags & _DOUBTED for flags in self._flags[-_MAX_DOUBTED:])

    @property
    def may_hide_a_jump(self) -> bool:
        """Whether the first count that was added has risen by more than one telegram's time allows."""
        if not (self._new and self._times and self.rules.limits):
            return False
        last = self._count(-1)
        count = min((count for count, _ in self._new if count.time >= last.time), default=last)
        return count.value - last.value > self.rules.most(last, count, self.rules.period)

    def reading(self, count: int) -> float:
        """Return a count or a total in the unit of the reading."""
        times, over = self.step.as_integer_ratio()
        return count * times if over == 1 else count * times / over

    def value_of(self, reading: float) -> int:
        """Undo `reading`."""
        times, over = self.step.as_integer_ratio()
        return reading // times if isinstance(reading, int) and over == 1 else round(reading * over / times)

    def at(self, time: float) -> Point | None:
        """Return the last believed count at or before a time."""
        return self._believed_before(bisect_right(self._times, _milliseconds(time)))

    def points(self, since: float = -inf, until: float = inf) -> Iterator[Point]:
        """Yield the believed counts from one time to another, both included."""
        first, end = (
            bisect_left(self._times, _milliseconds(since)),
            bisect_right(self._times, _milliseconds(until)),
        )
        return (self._point(at) for at in range(first, end) if not self._flags[at] & _DOUBTED)

    def backwards(self) -> Iterator[Point]:
        """Yield the believed counts, the newest first."""
        return (self._point(at) for at in reversed(range(len(self._times))) if not self._flags[at] & _DOUBTED)

    def has_had(self, value: int, time: float) -> bool:
        """Tell whether a count has come at a time, believed or not."""
        moment = _milliseconds(time)
        return value in self._values[bisect_left(self._times, moment) : bisect_right(self._times, moment)]

    def has_had_in(self, value: int, number: int | None) -> bool:
        """Tell whether a count has come under an access number."""
        return any(row == (value, number) for row in zip(self._values, self._numbers, strict=True))

    def add(self, count: Count, is_stored: bool) -> None:
        """Take a count of the present register."""
        if abs(count.value) < _LARGEST:
            self._new.append((count, is_stored))

    def hold(self, count: Count) -> None:
        """Append a count that waits to be judged with the next."""
        self._insert(len(self._times), count, None)

    def add_newest(self, count: Count, reading: float, register: Register, is_stored: bool) -> None:
        """Take the newest telegram's reading as the value of `count`. Another unit has to come twice."""
        flags = count.flags
        if register is not self.register and register != self.register:
            step = Fraction(
                gcd(self.step.numerator, register.step.numerator),
                lcm(self.step.denominator, register.step.denominator),
            )
            largest = float(max(chain(self._values, self._totals, (0,))) * self.step)
            if register != self._other_register or max(largest, abs(reading)) / step >= _LARGEST:
                self._other_register = register
                return
            self._use_register(register, step)
            flags |= NEW_UNIT
        self.register, self._other_register = register, None  # the same object is quicker to compare
        self.add(Count(count.time, self.value_of(reading), count.number, flags), is_stored)

    def commit(self, zone: tzinfo) -> float | None:
        """Judge what was added. Return the earliest time whose total has changed or has come late, if any."""
        self.judge_new(zone)
        since, self._changed_since = self._changed_since, inf
        self.late_since = min(self.late_since, since)
        return since if since < inf else None

    def judge_new(self, zone: tzinfo) -> None:
        """Do the work of `commit` for the counts so far."""
        new, self._new = self._new, []
        since, must_fold = self._changed_since, False
        late: list[Count] = []
        last_time = self._times[-1] if self._times else -inf
        for count, is_stored in new:
            if is_stored and not count.flags & GUESSED:
                since = min(since, count.time)
                if self._is_copy(count):
                    continue
                if self._times and _milliseconds(count.time) < self._times[self._settled]:
                    if not any(
                        (count.value, count.number) == (each.value, each.number) for each in late[-NEAR:]
                    ):
                        late.append(count)
                    continue
                must_fold |= self._drop_guessed_around(count)
            must_fold = not self._append(count, must_fold) or must_fold
        if must_fold:
            since = min(since, self.judge_anew() or inf)
        if late and not self._settled:
            self._prepend(late)
        else:
            for count in reversed(late):
                self._add_detail(count)
        if new and self._times:
            self.is_behind &= self.is_holding or (self._times[-1] <= last_time and new[-1][1])
            self._settle(zone)
        self._changed_since = since

    def judge_anew(self) -> float | None:
        """Fold from the last settled count. Return the time of the first before the newest that changed."""
        if not self._times:
            return None
        start, changed = self._settled, None
        counts = [*map(self._count, range(start, len(self._times)))]
        seconds = (self._times[start] - self._times[0]) / 1000
        self.rules.usual_pace = (self._totals[start] - self._totals[0]) / max(seconds, HOUR)
        totals, jumps = fold(counts, self._totals[start], self._pace, self.rules)
        for at, total in enumerate(totals, start):
            flags = self._flags[at] & ~_DOUBTED | (_DOUBTED if total is None else 0)
            if (flags, total or 0) != (self._flags[at], self._totals[at]):
                changed = at if changed is None else changed
                self._flags[at], self._totals[at] = flags, total or 0
        self.jumps = [*(jump for jump in self.jumps if jump.time <= counts[0].time), *jumps][-_MAX_JUMPS:]
        return None if changed in (None, len(self._times) - 1) else self._times[changed or 0] / 1000

    def raise_totals(self, since: float, gain: int) -> None:
        """Add use that only the recorder knows of to the totals from a time on, and settle that."""
        first = bisect_left(self._times, _milliseconds(since))
        believed = [at for at in range(first, len(self._times)) if not self._flags[at] & _DOUBTED]
        for at in believed:
            self._totals[at] += gain
        self._settled = max(self._settled, believed[0])

    def set_back(self, now: float) -> None:
        """Take the dates from counts that were noted while the host's clock was ahead."""
        for at in range(bisect_right(self._times, _milliseconds(now)), len(self._times)):
            self._times[at] = _milliseconds(now)
            self._flags[at] |= GUESSED
        self._settles_by = min(self._settles_by, now)
        self.jumps = [jump._replace(time=min(jump.time, now)) for jump in self.jumps]

    @property
    def _columns(self) -> tuple[array[int], ...]:
        return self._times, self._values, self._totals, self._numbers, self._flags

    def _count(self, at: int) -> Count:
        number = self._numbers[at]
        return Count(
            self._times[at] / 1000, self._values[at], None if number < 0 else number, self._flags[at]
        )

    def _point(self, at: int) -> Point:
        return Point(self._times[at] / 1000, self._values[at], self._totals[at], self._flags[at])

    def _believed_before(self, end: int) -> Point | None:
        for at in range(end - 1, -1, -1):
            if not self._flags[at] & _DOUBTED:
                return self._point(at)
        return None

    def _insert(self, at: int, count: Count, total: int | None) -> None:
        number = _NO_NUMBER if count.number is None else count.number
        flags = count.flags | (_DOUBTED if total is None else 0)
        row = (_milliseconds(count.time), count.value, total or 0, number, flags)
        for column, item in zip(self._columns, row, strict=True):
            column.insert(at, item)

    def _append(self, count: Count, will_fold: bool) -> bool:
        """Put a count in its place. Tell whether its total was plain without a fold."""
        if not self._times:
            self._insert(0, count, count.value)
            return True
        at = max(bisect_right(self._times, _milliseconds(count.time)), self._settled + 1)
        last, rise = self._count(at - 1), count.value - self._values[at - 1]
        is_plain = at == len(self._times) and not (
            will_fold or (last.flags & _DOUBTED) | (count.flags & NEW_UNIT)
        )
        # After a recent jump, a large rise may be the old count that returns.
        may_return = self.jumps and self.jumps[-1].time * 1000 >= self._times[self._settled]
        is_plain = is_plain and self.rules.allows(last, count)
        is_plain = is_plain and not (may_return and rise > SMALL * self.rules.pulse)
        count = count if count.time >= last.time else count._replace(time=last.time)
        self._insert(at, count, self._totals[at - 1] + rise if is_plain else None)
        return is_plain

    def _is_copy(self, count: Count) -> bool:
        first = bisect_left(self._times, _milliseconds(count.time - CLOCK_TOLERANCE))
        end = bisect_right(self._times, _milliseconds(count.time + CLOCK_TOLERANCE))
        return any(
            self._values[at] == count.value
            and self._numbers[at] == count.number
            and not self._flags[at] & GUESSED
            for at in range(first, end)
        )

    def _drop_guessed_around(self, count: Count) -> bool:
        """Make way for a stored count. Those with guessed times may be the same, and be booked twice."""
        values, time = self._values, _milliseconds(count.time)
        if not values:
            return False
        first = place = end = max(bisect_right(self._times, time), self._settled + 1)
        while end < len(values) and self._flags[end] & GUESSED:
            end += 1
        while first > self._settled + 1 and self._flags[first - 1] & GUESSED:
            first -= 1
        if count.value >= values[first - 1]:
            kept = next((at + 1 for at in reversed(range(first, place)) if values[at] <= count.value), first)
        else:
            # It follows a new battery. Guessed counts from before that stay, or their use would be lost.
            kept = next((at + 1 for at in reversed(range(first, end)) if values[at] <= count.value), end)
        for at in range(place, kept):
            self._times[at] = time
        for column in self._columns:
            del column[kept:end]
        return kept < end

    def _prepend(self, earlier: list[Count]) -> None:
        """Put counts before the first, while none is settled. The totals that were known stay as they are."""
        known = {point[:2]: point.total for point in self.points()}
        for at, count in enumerate(sorted(earlier, key=lambda count: count.time)):
            self._insert(at, count, 0)
        self.judge_anew()
        gain = next((known[p[:2]] - p.total for p in self.points() if p[:2] in known), 0)
        self.raise_totals(-inf, gain)

    def _add_detail(self, count: Count) -> None:
        """Insert a count among settled ones, if it fits a neighbour without changing a total."""
        at = bisect_right(self._times, _milliseconds(count.time))
        earlier, later = self._believed_before(at), next(self.points(self._times[at] / 1000))
        before_later = later.total - later.value + count.value
        fits_later = self.rules.allows(count, Count(later.time, later.value, None))
        if earlier is None:
            total = before_later if fits_later else None
        else:
            totals = (earlier.total - earlier.value + count.value, before_later)
            total = next((each for each in totals if earlier.total <= each <= later.total), None)
        if total is not None:
            self._insert(at, count, total)
            self._settled += 1

    def _settle(self, zone: tzinfo) -> None:
        """Once an hour, move the last settled count on, and thin out those before it.

        It goes by the newest count of the time before, since the rest of an upload may be yet to come.
        """
        times, newest = self._times, self._settles_by
        if 0 <= times[-1] / 1000 - newest < HOUR:
            return
        self._settles_by = times[-1] / 1000
        believed = [
            at
            for at in range(bisect_right(times, _milliseconds(newest - UNSETTLED)))
            if not self._flags[at] & _DOUBTED
        ]
        if not believed or believed[-1] <= self._settled:
            return
        before, last = believed[-2:]
        self._pace = (self._totals[last] - self._totals[before]) / self.rules.seconds(
            self._count(before), self._count(last)
        )
        kept: list[int] = []
        archived: list[int] = []
        for at, following in pairwise(believed):
            time, next_time = times[at] / 1000, times[following] / 1000
            is_hourly = next_time >= newest - LONGEST_STORED
            # The first count after a long gap tells whether a reading in that gap can be trusted.
            if (
                (is_hourly and ceil(time / HOUR) != ceil(next_time / HOUR))
                or (at and times[at] - times[at - 1] > 1000 * DAY)
                or _day_ending(time, zone) != _day_ending(next_time, zone)
            ):
                (kept if is_hourly else archived).append(at)
                if not is_hourly and next_time - time > DAY:
                    archived.append(following)  # the count that ends the gap
        self.archive += map(self._point, archived)
        for column in self._columns:
            column[:last] = array(column.typecode, (column[at] for at in kept))
        self._settled = len(kept)

    def _use_register(self, register: Register, step: Fraction) -> None:
        factor = int(self.step / step)
        if factor != 1:
            for column in (self._values, self._totals):
                column[:] = array("q", (item * factor for item in column))
            self.jumps = [Jump(*jump[:2], jump.before * factor, jump.after * factor) for jump in self.jumps]
            self.archive = [Point(p.time, p.value * factor, p.total * factor, p.flags) for p in self.archive]
            self._new = [(count._replace(value=count.value * factor), stored) for count, stored in self._new]
        pulse = int(register.step / step)
        self.register, self.step, self._pace = register, step, self._pace * factor
        self.rules.pulse, self.rules.modulus, self.rules.limits = pulse, register.modulus * pulse, []


def _day_ending(time: float, zone: tzinfo) -> int:
    """Return the local day of a time. Midnight itself ends the day before."""
    return datetime.fromtimestamp(time - 0.001, zone).toordinal()
