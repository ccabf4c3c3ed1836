"""Works out a total's hourly rows from those that the recorder compiled and the hours that came late.

A row's sum moves by as much as its state. The recorder booked the whole rise when it was shown, so the sums
join, doing it twice changes nothing, and a user's adjustment stays. Only use that the recorder never saw
raises all later sums: that before its first value, and that just before a count started again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from typing import NamedTuple

_NEW_CYCLE = 0.9  # the recorder takes a fall below this share for a count that started again
_ROUNDING = 1e-12


class TotalHour(NamedTuple):
    """What the telegrams of an hour say of a total. `state + carry` never falls from hour to hour."""

    state: float  # at the hour's last telegram
    carry: float  # changes only where the state starts again, as a count of pulses does with a new battery
    rise: float  # since the hour's first telegram


class Row(NamedTuple):
    """The figures of a total's row."""

    state: float
    sum: float

    @property
    def offset(self) -> float:
        """It changes only by a user's adjustment, or where the count starts again."""
        return self.sum - self.state


@dataclass(slots=True)
class Plan:
    """What to write."""

    rows: dict[int, Row] = field(default_factory=dict)
    raised: dict[int, float] = field(default_factory=dict)  # five-minute sums: from when, and by how much


def plan_sums(
    before: Row | None, rows: Mapping[int, Row], hours: Mapping[int, TotalHour], now: TotalHour
) -> Plan | None:
    """Return the rows as they should be, or None if they cannot be joined to the recorder's yet.

    `rows` are all from the first of `hours` on, and `before` is the one that precedes them.
    """
    recorded = [*filter(None, [before]), *(rows[start] for start in sorted(rows))]
    if not recorded:
        return None
    walk, plan = _Walk(before, hours[min(hours)], now, _has_restart(recorded, now)), Plan()
    for start in sorted(rows.keys() | hours.keys()):
        if hour := hours.get(start):
            walk.take_hour(start, hour)
        if row := rows.get(start):
            since = -inf if walk.recorded is None else walk.restarted_in
            unseen = walk.take_row(start, row)
            if unseen > 0:
                plan.raised[start] = unseen
            elif unseen:
                # The recorder saw use before our first hour, or before the restart, that our hours lack.
                for earlier, (state, sum_) in plan.rows.items():
                    plan.rows[earlier] = Row(state, sum_ - unseen * (earlier >= since))
        plan.rows[start] = Row(walk.state, walk.sum)
    return None if walk.ahead > 0 or _is_below(now.state, walk.state) else plan


def differ(one: float, other: float) -> bool:
    """Tell whether two figures differ by more than the rounding of floats."""
    return abs(one - other) > _ROUNDING * max(abs(one), abs(other), 1)


def _is_below(one: float, other: float) -> bool:
    return one < other and differ(one, other)


def _is_new_cycle(earlier: float, later: float) -> bool:
    return 0 <= later < _NEW_CYCLE * earlier


def _restarts(earlier: Row, later: Row) -> bool:
    """Tell whether the count started again. If we only raised the earlier row, the sum falls as well."""
    fall = earlier.state - later.state
    return _is_new_cycle(earlier.state, later.state) and later.offset - earlier.offset > fall / 2


def _has_restart(rows: Sequence[Row], now: TotalHour) -> bool:
    return _is_new_cycle(rows[-1].state, now.state) or any(_restarts(*pair) for pair in pairwise(rows))


class _Walk:
    """Goes through the hours in order. `state` and `sum` are those of the hour that it has reached."""

    def __init__(self, before: Row | None, first: TotalHour, now: TotalHour, rows_restart: bool) -> None:
        self.state, self.sum = before or Row(first.state - first.rise, 0)
        self.recorded = before  # the last row, as the recorder had it
        self.ahead = 0  # how many more restarts of the count the hours have shown than the rows
        self._carry, self._now, self._rows_restart = first.carry, now, rows_restart
        self.restarted_in = -inf
        self._raised = 0.0  # by how much all sums from here on go up
        if before and rows_restart and (self._is_last_cycle or _is_new_cycle(before.state, first.state)):
            # It has restarted since the row before. Of the use since, only the first hour's is known.
            self._carry = first.state + first.carry - first.rise - before.state

    @property
    def _is_last_cycle(self) -> bool:
        return not differ(self._carry, self._now.carry)

    def take_hour(self, start: int, hour: TotalHour) -> None:
        if differ(hour.carry, self._carry):
            self.ahead += 1
            if self.ahead > 0:
                self.sum += max(0, hour.state + hour.carry - self._carry - self.state)
                self.state, self.restarted_in = hour.state, start
            self._carry = hour.carry
        if self.ahead >= 0 and hour.state > self.state:
            self.sum += hour.state - self.state
            self.state = hour.state

    def take_row(self, start: int, row: Row) -> float:
        """Go on from a row, and return by how much our hours have more use before it than it has."""
        last, self.recorded = self.recorded, row
        if last is None:
            return self._take_first_row(row)
        restarts = _restarts(last, row)
        if self.ahead > 0:
            if restarts or not self._shows_old_count(start, row, last):
                self.ahead = 0
                return self._join(row)
            self.sum += row.offset - last.offset  # a user's adjustment
            return 0
        if restarts:
            # Our hours have not reached this restart. A count that was set did not start at 0, so the
            # row goes up by no more than we have moved the one before.
            self.ahead -= 1
            least = max(self.sum, min(self.sum + row.state, row.sum + self.sum - last.sum))
            self.state = row.state
            return max(0, self._reach(least, row))
        self.state = max(self.state, row.state)
        self.sum = self.state + row.offset + self._raised
        return 0

    def _take_first_row(self, row: Row) -> float:
        if self._rows_restart and self._is_last_cycle:
            self.ahead = 1
            return 0
        if not self._rows_restart and not self._is_last_cycle and _is_below(self._now.state, self.state):
            self.ahead, self.state = -1, row.state
            return max(0, self._reach(self.sum + row.state, row))
        self.ahead = 0
        return self._join(row)

    def _join(self, row: Row) -> float:
        """Take a row whose count is in the same cycle as ours, but whose sum may lack some use."""
        least = self.sum + max(0, row.state - self.state)
        self.state = max(self.state, row.state)
        return self._reach(least, row)

    def _reach(self, least: float, row: Row) -> float:
        own = self.state + row.offset + self._raised
        unseen = least - own if differ(own, least) else 0
        self.sum = own + max(0, unseen)
        self._raised += max(0, unseen)
        return unseen

    def _shows_old_count(self, start: int, row: Row, last: Row) -> bool:
        """Tell whether a row that has not restarted is from before the restart that our hours have passed."""
        # The count may also have been set higher, or have passed the old one before it was shown.
        has_moved_on = not self._rows_restart and start > self.restarted_in and row.state > last.state
        return self._rows_restart or (differ(row.state, self.state) and not has_moved_on)
