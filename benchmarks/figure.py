"""What a benchmark gives: figures, or an error if the work that it timed was not done."""

import os
from typing import NamedTuple


class InvalidRunError(Exception):
    """A run did not do all its work, so its time means nothing."""


def require(condition: object, failure: str) -> None:
    """Refuse a run unless the condition holds."""
    if not condition:
        raise InvalidRunError(failure)


class Figure(NamedTuple):
    """A measured number, and perhaps the bound that it must keep."""

    name: str
    value: float
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None
    note: str = ""

    @property
    def holds(self) -> bool:
        too_high = self.at_most is not None and self.value > self.at_most
        too_low = self.at_least is not None and self.value < self.at_least
        return not too_high and not too_low

    def __str__(self) -> str:
        bounds = {"at most": self.at_most, "at least": self.at_least}
        bound = ", ".join(f"{words} {limit:.3g}" for words, limit in bounds.items() if limit is not None)
        verdict = f"{'ok' if self.holds else 'MISSED':<7}{bound}" if bound else ""
        places = 0 if isinstance(self.value, int) else 2 if abs(self.value) < 10 else 1
        line = f"  {self.name:<58}{self.value:>10,.{places}f} {self.unit:<4} {verdict}".rstrip()
        return f"{line}\n      {self.note}" if self.note else line


def load_average() -> Figure:
    """Return how busy the machine has been in the last minute, the benchmark included."""
    return Figure(f"Load average, on {os.cpu_count()} cores", os.getloadavg()[0])
