"""Works out a total's hourly rows from those that the recorder compiled and the hours that came late.

A row's sum moves by as much as its state. The recorder booked the whole rise when it was shown, so the sums
join, doing it twice changes nothing, and a user's adjustment stays. Only use that the recorder never saw
raises all later sums: that before its first value, and that just before a count started again.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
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


@dataclass(slots=True)
class Plan:
    """What to write."""

    rows: dict[int, Row] = field(default_factory=dict)
    raised: dict[int, float] = field(default_factory=dict)  # five-minute sums: from when, and by how much


def plan_sums(
    before: Row | None, rows: Mapping[int, Row], hours: Mapping[int, TotalHour], current: float
) -> Plan | None:
    """Return the rows as they should be, or None if they cannot be joined to the recorder's yet.

    `rows` are all from the first of `hours` on, `before` precedes them, and `current` is the total's value.
    """
    first = hours[min(hours)]
    walk = _Walk(before or Row(first.state - first.rise, 0), before, first.carry, current)
    if before and first.state < _NEW_CYCLE * before.state and _starts_again(before, rows):
        walk.carry = first.state + first.carry - first.rise - before.state
    plan = Plan()
    for start in sorted(rows.keys() | hours.keys()):
        if hour := hours.get(start):
            walk.take_hour(start, hour)
        if row := rows.get(start):
            is_first = walk.recorded is None
            unseen = walk.take_row(start, row)
            if unseen > 0:
                plan.raised[start] = unseen
            elif is_first:
                # The recorder began to count from a lower value than our first.
                plan.rows = {
                    earlier: Row(state, sum_ - unseen) for earlier, (state, sum_) in plan.rows.items()
                }
        plan.rows[start] = Row(walk.state, walk.sum)
    if walk.recorded is None or walk.ahead > 0 or _is_below(current, walk.state):
        return None
    return plan


def differ(one: float, other: float) -> bool:
    """Tell whether two figures differ by more than the rounding of floats."""
    return abs(one - other) > _ROUNDING * max(abs(one), abs(other), 1)


def _is_below(one: float, other: float) -> bool:
    return one < other and differ(one, other)


def _starts_again(before: Row, rows: Mapping[int, Row]) -> bool:
    states = [before.state, *(rows[start].state for start in sorted(rows))]
    return any(later < _NEW_CYCLE * earlier for earlier, later in pairwise(states))


class _Walk:
    """Goes through the hours in order. `state` and `sum` are those of the hour that it has reached."""

    def __init__(self, start: Row, recorded: Row | None, carry: float, current: float) -> None:
        self.state, self.sum = start
        self.recorded = recorded  # the last row, as the recorder had it
        self.carry = carry
        self.ahead = 0  # how many more restarts of the count the hours have shown than the rows
        self._current = current
        self._restarted_in = 0
        self._raised = 0.0  # by how much all sums from here on go up

    def take_hour(self, start: int, hour: TotalHour) -> None:
        if differ(hour.carry, self.carry):
            self.ahead += 1
            if self.ahead > 0:
                self.sum += max(0, hour.state + hour.carry - self.carry - self.state)
                self.state, self._restarted_in = hour.state, start
            self.carry = hour.carry
        if self.ahead >= 0 and hour.state > self.state:
            self.sum += hour.state - self.state
            self.state = hour.state

    def take_row(self, start: int, row: Row) -> float:
        """Go on from a row, and return by how much our hours have more use before it than it has."""
        last, self.recorded = self.recorded, row
        if last is None:
            # A count that is now below ours has started again since.
            fell = _is_below(max(row.state, self._current), self.state)
            self.ahead = 0
        else:
            fell = _is_below(row.state, last.state)
            if self.ahead > 0 and not fell and self._shows_old_count(start, row, last):
                self.sum += (row.sum - row.state) - (last.sum - last.state)  # a user's adjustment
                return 0
        own = row.sum + self._raised
        if fell and self.ahead <= 0:
            # The row is from after a restart that our hours have not reached.
            self.ahead -= 1
            least = self.sum + row.state
            if last:
                # No more than we have moved the row before, since a count that was set did not start at 0.
                least = max(self.sum, min(least, row.sum + self.sum - last.sum))
            self.state = row.state
        else:
            joins = last is None or self.ahead > 0
            least = self.sum + max(0, row.state - self.state)
            self.state = max(self.state, row.state)
            own += self.state - row.state
            self.ahead = min(self.ahead, 0)
            if not joins:
                least = own
        unseen = least - own if differ(own, least) else 0
        self.sum = own + max(0, unseen)
        self._raised += max(0, unseen)
        return unseen

    def _shows_old_count(self, start: int, row: Row, last: Row) -> bool:
        """Tell whether a row that has not fallen is from before the restart that our hours have passed."""
        return differ(row.state, self.state) and (
            start == self._restarted_in or not differ(row.state, last.state)
        )
