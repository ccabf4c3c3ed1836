"""What an owner has entered of a meter, and from when it holds."""

from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Any, NamedTuple, Self

from .counts import Counts, Point

# An entry for "now" is dated so much earlier, since counts of this instant may be yet to come.
INSTANT = 0.001


class Input(NamedTuple):
    """Where counts come from: a device, and a reading such as `pulses_1` or `volume`."""

    serial: str
    name: str


class Match(NamedTuple):
    """The count that an entry is matched with, and its total, both in the unit of the reading."""

    time: float
    value: Fraction
    total: Fraction

    @classmethod
    def of(cls, point: Point, step: Fraction) -> Self:
        """Return the match with a believed count."""
        return cls(point.time, point.value * step, point.total * step)


def match_at(counts: Counts | None, time: float, known: Match | None) -> Match | None:
    """Return the last count at or before a time, or else the first after it.

    `known` is the match so far. It stands if the counts no longer have it, and have no better one.
    """
    if counts is None or (first := counts.first) is None:
        return known
    if known and counts.has_had(value := round(known.value / counts.step), known.time):
        same = [point for point in counts.points(known.time, known.time) if point.value == value]
        known = Match.of(same[0], counts.step) if same else None
    found = Match.of(counts.at(time) or first, counts.step)
    if known is None:
        return found
    if known.time <= time + 2 * INSTANT:
        return found if known.time < found.time <= time else known
    return found if found.time < known.time else known


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    """A field that is None goes on as it was. Numbers are exact."""

    time: float  # 0 in the entry that a device's own total begins with
    made: float = 0  # when it was entered
    counter: Input | None = None  # the input that feeds the meter from now on
    constant: str | None = None
    unit: str | None = None  # of the constant; None with a counter that sends a total
    dial: Fraction | None = None
    count: Fraction | None = None  # the counter's own when the dial was read, if the owner knows it
    meter_number: str | None = None
    is_exchange: bool | None = None  # another physical meter is there from now on
    is_only_input: bool | None = None  # its counter is a guess, since the device had not been heard
    is_on: bool | None = None  # a meter that is switched off stands still
    start: Match | None = None  # its counter's count at its time
    end: Match | None = None  # that of the counter before it, if it has another

    @classmethod
    def first_of_total(cls, source: Input) -> Self:
        """Return the entry by which a total's sensor begins with the device's own figure."""
        return cls(time=0, counter=source, start=Match(0, Fraction(0), Fraction(0)))

    @property
    def is_empty(self) -> bool:
        """Whether it changes nothing."""
        return self.is_same_as(Entry(time=self.time))

    def is_same_as(self, other: Entry) -> bool:
        """Tell whether another entry for the same time says all that this one does."""
        said = replace(self, made=other.made, start=None, end=None).as_stored()
        return all(other.as_stored().get(name) == value for name, value in said.items())

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        """Undo `as_stored`."""
        given = dict(stored)
        for name in given.keys() & {"start", "end"}:
            time, count, total = given[name]
            given[name] = Match(time, Fraction(count), Fraction(total))
        if "counter" in given:
            given["counter"] = Input(*given["counter"])
        for name in given.keys() & {"dial", "count"}:
            given[name] = Fraction(given[name])
        return cls(**given)

    def as_stored(self) -> dict[str, Any]:
        """Return the fields that are given, with exact numbers as text."""
        given = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: _as_json(value) for name, value in given.items() if value is not None}


def _as_json(value: object) -> object:
    if isinstance(value, tuple):
        return [*map(_as_json, value)]
    return str(value) if isinstance(value, Fraction) else value
