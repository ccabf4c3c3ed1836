"""Works out a meter's rows from those that the recorder has, and from its ledger's values.

A row's offset is its sum less its state. The recorder keeps it from row to row, unless a user adjusts the
sum. So a row that gets another state and keeps its offset still joins the recorder's, adjustments included,
and doing that twice changes nothing. Only a mend, or use from before the first row, moves all offsets.
"""

from bisect import bisect_left
from collections.abc import Callable, Mapping
from math import inf
from typing import NamedTuple

PERIOD = 300  # of the recorder's short-term statistics

_ROUNDING = 1e-12


class Row(NamedTuple):
    """The figures of a total's row."""

    state: float
    sum: float

    @property
    def offset(self) -> float:
        """The sum less the state."""
        return self.sum - self.state

    def moved(self, state: float, shift: float = 0) -> Row:
        """Return the row with another state, and its offset moved by `shift`."""
        return Row(state, state + self.offset + shift)


def differ(one: float, other: float) -> bool:
    """Tell whether two figures differ by more than the rounding of floats."""
    return abs(one - other) > _ROUNDING * max(abs(one), abs(other), 1)


def is_above(one: float, other: float) -> bool:
    """Tell whether a figure is greater by more than the rounding of floats."""
    return one > other and differ(one, other)


def filled(before: Row, rows: Mapping[int, Row], hours: Mapping[int, float], now: float) -> dict[int, Row]:
    """Return the rows that follow `before`, each raised to the meter's value in its hour.

    A row above the value that the meter shows `now` is not of this meter, and nothing is joined to it.
    """
    last, result = before, {}
    for start in sorted(rows.keys() | hours.keys()):
        row = rows.get(start, last)
        if not is_above(row.state, now):
            lowest = -inf if is_above(last.state, now) else last.state
            row = result[start] = row.moved(max(row.state, lowest, min(hours.get(start, -inf), now)))
        last = row
    return result


def mended(
    rows: Mapping[int, Row], hours: Mapping[int, float], mend: Callable[[float], float], shift: float
) -> dict[int, Row]:
    """Return rows with the ledger's values. One without a count stays below the next that has one."""
    following, result = inf, {}
    for start in sorted(rows.keys() | hours.keys(), reverse=True):
        following = hours.get(start, following)
        if row := rows.get(start):
            result[start] = row.moved(following if start in hours else min(mend(row.state), following), shift)
    return result


def mender(
    rows: Mapping[int, Row], hours: Mapping[int, float], opening: float, now: float, shift: float
) -> Callable[[float], float]:
    """Return what turns a state from before a mend into one after it, in proportion between known ones."""
    old, new = [opening + shift], [opening]
    for state, value in (*((rows[at].state, hours[at]) for at in sorted(rows.keys() & hours)), (now, now)):
        if old[-1] < state <= now:
            old.append(state)
            new.append(value)

    def mend(state: float) -> float:
        if (at := bisect_left(old, state)) == 0:
            return state - shift
        if at == len(old):
            return state
        return new[at] - (new[at] - new[at - 1]) * (old[at] - state) / (old[at] - old[at - 1])

    return mend
