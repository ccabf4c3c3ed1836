"""What is to be written of a sensor: a measurement's hours, or a meter's as a view of its ledger."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from math import isclose
from typing import Self

from homeassistant.components.sensor import SensorEntity

from ..tracking.hours import Figures, hour_of
from ..tracking.ledger import Ledger, Rewrite
from ..tracking.reception import HOUR, LONGEST_STORED
from .units import Convert

# The key in a ledger's notes. They have its `base` as the statistics know it, its `first_base`, the hour in
# which its statistic `began`, and the `floor` below which rows have states from before a mend.
NOTES = "statistics"


@dataclass(frozen=True, slots=True, kw_only=True)
class _Series:
    entity_id: str
    unit: str | None
    since: int  # the first hour to look at
    began: int | None = None  # the statistic's first hour as it was seen. If that is gone, it was deleted


@dataclass(frozen=True, slots=True, kw_only=True)
class Means(_Series):
    """A measurement's figures by the start of the hour, and the hours that are to have no row."""

    hours: Mapping[int, Figures]
    deleted_before: int = 0
    unheard: Collection[int] = ()
    in_doubt: tuple[float, float] = (0, 0)  # a row that was made between these times stays

    def converted(self, convert: Convert) -> Self:
        """Return it in another unit."""
        return replace(self, hours={at: Figures(*map(convert, each)) for at, each in self.hours.items()})


@dataclass(frozen=True, slots=True, kw_only=True)
class Totals(_Series):
    """A meter's value at the last count of each hour."""

    hours: Mapping[int, float]
    now: float
    opening: float | None  # the value that the first hour's use is counted from
    former_opening: float | None = None  # what that was before any mend, if it is known
    is_mend: bool = False
    is_afresh: bool = False
    has_lost_hours: bool = False  # `between` has left out some at its start

    def converted(self, convert: Convert, unit: str | None) -> Self:
        """Return it in another unit."""
        opening, former = (None if x is None else convert(x) for x in (self.opening, self.former_opening))
        hours = {start: convert(value) for start, value in self.hours.items()}
        return replace(
            self, unit=unit, hours=hours, now=convert(self.now), opening=opening, former_opening=former
        )

    def between(self, since: int, until: int) -> Self:
        """Return it with only some of its hours."""
        hours = {start: value for start, value in self.hours.items() if since <= start < until}
        if lost := [value for start, value in self.hours.items() if start < since]:
            return replace(self, since=since, hours=hours, opening=max(lost), has_lost_hours=True)
        return replace(self, since=since, hours=hours)


def totals_of(
    ledger: Ledger, sensor: SensorEntity, older: Mapping[int, tuple[float, float]], now: float
) -> Totals | None:
    """Return what the statistics have yet to be told of a meter, or None if that has to wait."""
    rewrite, notes = ledger.rewrite or Rewrite(now), ledger.notes.get(NOTES, {})
    if ledger.shown is None:
        return None
    if rewrite.is_afresh:
        notes = {name: notes[name] for name in notes.keys() & {"first_base"}}
    # An entry that has not shifted the base has changed no past use.
    is_mend = Fraction(notes["base"]) != ledger.base if "base" in notes else rewrite.is_mend
    is_mend &= not rewrite.is_afresh
    # A mend takes all hours, so that no late count meets a row with a state from before it.
    since = 0 if is_mend or rewrite.is_afresh else rewrite.since
    first = next((point.time for _, point, _ in ledger.points()), now)
    since = min((max(since, first), *older))
    floor = notes.get("floor", 0) + (0 if is_mend else HOUR)
    start = hour_of(max(since, now - LONGEST_STORED, floor))
    hours, opening = values_of(ledger, start, {at: each for at, each in older.items() if at >= start})
    # Until a count reaches the value that the recorder had, the totals may lack a battery swap.
    if ledger.is_resumed and not (hours and isclose(hours[max(hours)], ledger.shown, abs_tol=1e-6)):
        return None
    former = None
    if opening is not None and "first_base" in notes and _starts_within(ledger, start):
        before_entry = float(ledger.base) - opening
        if rewrite.is_afresh or not before_entry:
            former = float(Fraction(notes["first_base"])) - before_entry
    return Totals(
        entity_id=sensor.entity_id,
        unit=sensor.native_unit_of_measurement,
        since=start,
        began=notes.get("began"),
        hours=hours,
        now=float(ledger.shown),
        opening=opening,
        former_opening=former,
        is_mend=is_mend,
        is_afresh=rewrite.is_afresh,
    )


def values_of(
    ledger: Ledger, since: int, older: Mapping[int, tuple[float, float]]
) -> tuple[dict[int, float], float | None]:
    """Return a meter's value in each hour with a count whose time is sure, and its value before them.

    `older` has the least and the greatest total of hours that the ledger has no counts of.
    """
    last = {}
    openings: list[Fraction] = []
    for stretch, point, total in ledger.points(since):
        if point.is_sure:
            last[hour_of(point.time)] = stretch, total
            openings = openings or [stretch.use_at(total)]
    uses = {start: stretch.use_at(total) for start, (stretch, total) in last.items()}
    for start, totals in older.items():
        least, greatest = (ledger.stretch_at(start).use_at(Fraction(str(total))) for total in totals)
        uses[start] = max(uses.get(start, greatest), greatest)
        openings.append(least)
    if _starts_within(ledger, since):  # that count itself is not kept for long
        openings.append(Fraction(0))
    hours = {start: float(ledger.base + use) for start, use in uses.items()}
    return hours, float(ledger.base + min(openings)) if openings else None


def _starts_within(ledger: Ledger, since: float) -> bool:
    """Tell whether the count of a meter's first entry is no older than a time."""
    return (start := ledger.entries[0].start) is not None and start.time >= since
