"""Writes past hours into entities' own statistics. This runs in the recorder's thread."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from homeassistant.components.recorder import models
from homeassistant.const import ATTR_DEVICE_CLASS, ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import State

from ..tracking.hours import hour_of
from ..tracking.reception import HOUR
from .recorded import in_states
from .series import Means, Totals
from .sums import Row, differ, filled, is_above, mended, mender
from .units import converter, unit_class_of

if TYPE_CHECKING:
    from .private import Tables

_MEAN_COLUMNS = ("mean", "min", "max")


@dataclass(slots=True)
class Written:
    """What became of a series."""

    began: int | None  # as in the series, for the next time
    deleted_before: int = 0  # likewise, of a measurement
    is_joined: bool = True  # the recorder's running sum has reached the hours
    floor: int | None = None  # the hour before which a mend has left rows as they were


class _Statistic[S](NamedTuple):
    id: int
    series: S  # in the statistic's unit
    cut: int  # the owner has deleted the hours before it, or 0
    written: Written


def write(tables: Tables, all_series: Sequence[Means | Totals], until: int) -> dict[str, Written]:
    """Write the hours before `until`. A row in an hour that is not compiled would cost all sensors theirs."""
    until = min(until, hour_of(tables.compiled))
    known = tables.metadata({series.entity_id for series in all_series})
    known |= tables.add_statistics(
        [
            _new_metadata(state, isinstance(series, Totals))
            for series in all_series
            if series.entity_id not in known
            and (series.hours or isinstance(series, Totals))
            and (state := tables.hass.states.get(series.entity_id))
        ]
    )
    results = {series.entity_id: Written(series.began) for series in all_series}
    first, whole = tables.hourly.first([of for of, _ in known.values()]), {}
    # By their first hour, so that one query reads the rows of many, and none that are not needed.
    means: dict[int, list[_Statistic[Means]]] = defaultdict(list)
    totals: dict[int, list[_Statistic[Totals]]] = defaultdict(list)
    for series in all_series:
        if series.entity_id not in known:
            continue
        (of, meta), written = known[series.entity_id], results[series.entity_id]
        convert = converter(series.unit, meta["unit_of_measurement"], meta["unit_class"])
        if convert is None or meta["has_sum"] != isinstance(series, Totals):
            continue  # the statistic is of something else that had this entity id
        cut = begins if series.began is not None and (begins := first.get(of, until)) > series.began else 0
        if not cut or isinstance(series, Means):
            whole[of] = written
        if isinstance(series, Means):
            # Its first row cannot mark the deletion for long, since that hour may not have been heard.
            cut = written.deleted_before = max(cut, series.deleted_before)
            means[series.since].append(_Statistic(of, series.converted(convert), cut, written))
        else:
            in_unit = series.converted(convert, meta["unit_of_measurement"])
            totals[min(max(series.since, cut), until)].append(_Statistic(of, in_unit, cut, written))
    for since, some_means in means.items():
        _write_means(tables, since, until, some_means)
    for since, some_totals in totals.items():
        _write_totals(tables, since, until, some_totals)
    first = tables.hourly.first(whole)
    for of, written in whole.items():
        written.began = first.get(of)
    return results


def _write_means(tables: Tables, since: int, until: int, statistics: list[_Statistic[Means]]) -> None:
    existing = tables.hourly.since([each.id for each in statistics], since, "created_ts")
    wanted = (
        (of, start, dict(zip(_MEAN_COLUMNS, figures, strict=True)))
        for of, series, cut, _ in statistics
        for start, figures in series.hours.items()
        if cut <= start < until
    )
    tables.hourly.put(wanted, existing)
    tables.hourly.delete(
        [
            (of, start)
            for of, series, *_ in statistics
            for start in (existing[of].keys() & series.unheard) - series.hours.keys()
            if not series.in_doubt[0] <= (existing[of][start][0] or 0) <= series.in_doubt[1]
        ]
    )


def _write_totals(tables: Tables, since: int, until: int, statistics: list[_Statistic[Totals]]) -> None:
    ids = [each.id for each in statistics]
    kept = {each.id: _start_afresh(tables, each, since) for each in statistics if each.series.is_afresh}
    existing, earlier = tables.hourly.sums(ids, since), tables.hourly.last(ids, before=since)
    running = tables.five_minute.last(ids)
    new = [
        each
        for each in statistics
        if each.id in kept or not (each.id in running or each.id in earlier or existing[each.id])
    ]
    starting = _first_rows(tables, new)
    wanted: list[tuple[int, int, dict[str, float]]] = []
    raised = {}
    for of, whole, cut, written in statistics:
        rows = {start: row for start, row in existing[of].items() if start < until}
        before = earlier[of][1] if of in earlier else None
        latest = running[of][1] if of in running else starting.get(of)
        first = rows[min(rows)] if rows else latest or before
        if first is None:
            continue
        series = whole.between(since, until)
        if last_kept := kept.get(of):
            (written.floor, before), rows = last_kept, {}
            series = series.between(written.floor + HOUR, until)
            starting[of] = before.moved(starting[of].state)
        elif series.is_mend and of not in starting:
            before, rows = _mend(tables, _Statistic(of, series, cut, written), before, first, rows)
            series = series.between(written.floor or since, until)
        elif before is None:
            before = Row(_zero(series, first, bool(cut)), 0)
            if differ(before.offset, first.offset):
                shift = raised[of] = before.offset - first.offset
                rows = {start: row.moved(row.state, shift) for start, row in rows.items()}
        rows = filled(before, rows, series.hours, series.now)
        for start, row in rows.items():
            if start not in existing[of] or any(map(differ, row, existing[of][start], strict=True)):
                wanted.append((of, start, row._asdict()))
        written.is_joined = not (latest and rows and is_above(rows[max(rows)].state, latest.state))
        if of in starting and not (rows or of in raised or series.is_afresh):
            del starting[of]
    tables.hourly.put(wanted, existing)
    tables.add_running_sums(starting)
    tables.five_minute.raise_sums(raised)


def _start_afresh(tables: Tables, statistic: _Statistic[Totals], since: int) -> tuple[int, Row] | None:
    """Delete the hours that the ledger can write again, and return the last of the others with its start.

    That row keeps its sum and gets the state that the meter has by its new entry, so the hours can join it.
    """
    of, series, *_ = statistic
    tables.five_minute.clear(of)
    if (older := tables.hourly.last([of], before=since).get(of)) is None:
        tables.hourly.clear(of)
        return None
    (start, row), opening = older, series.now if series.opening is None else series.opening
    if series.former_opening is None:  # the ledger may lack a part of its first hour
        first = min(series.hours, default=hour_of(tables.compiled))
        start, row = tables.hourly.last([of], before=first + HOUR).get(of, older)
        state = series.hours.get(start, opening)
    else:
        # The use between that row and the first entry stays, but not a leap to a dial that was wrong.
        state = opening - max(series.former_opening - row.state, 0)
        state = max(state, row.state) if row.state <= opening else state
    row, later = Row(state, row.sum), tables.hourly.since([of], start)
    tables.hourly.delete([(of, at) for at in later[of] if at > start])
    tables.hourly.put([(of, start, row._asdict())], later)
    return start, row


def _zero(series: Totals, first: Row, is_cut: bool) -> float:
    """Return the meter's value at which the sum is 0. The use of hours that were deleted is left out."""
    if series.opening is None or is_above(first.state, series.now):
        return -first.offset
    if is_cut:
        return max(-first.offset, series.opening) if series.has_lost_hours else -first.offset
    return min(-first.offset, series.opening)


def _first_rows(tables: Tables, new: list[_Statistic[Totals]]) -> dict[int, Row]:
    """Return where the recorder would start the sums of totals that have no row."""
    entity_ids = [each.series.entity_id for each in new]
    states = (
        in_states(tables.hass, tables.session, entity_ids, tables.compiled, with_start=True) if new else {}
    )
    rows = {}
    for of, series, *_ in new:
        values = (each.in_unit(series.unit) for each in states.get(series.entity_id, ()))
        lowest = min((series.now, *(value for value in values if value is not None)))
        if series.is_afresh:  # it may have shown anything before
            lowest = max(lowest, series.now if series.opening is None else series.opening)
        rows[of] = Row(lowest, 0)
    return rows


def _mend(
    tables: Tables, statistic: _Statistic[Totals], before: Row | None, first: Row, rows: dict[int, Row]
) -> tuple[Row, dict[int, Row]]:
    """Mend the five-minute rows, and return the hourly ones with a row to put before them.

    The offsets' shift follows from the rows themselves, so it is 0 if this has been done already.
    """
    of, series, _, written = statistic
    opening, since = series.opening, series.since
    if opening is not None and before is None:
        shift = -opening - first.offset
    elif opening is not None and before and series.former_opening is not None:
        shift, written.floor = before.offset + series.former_opening - opening - first.offset, since
    elif shared := rows.keys() & series.hours.keys():
        since = written.floor = min(shared)  # this hour keeps its sum
        first, opening = rows[since], series.hours[since]
        shift, rows = first.state - opening, {start: row for start, row in rows.items() if start >= since}
    else:
        return before or Row(-first.offset, 0), rows
    mend = mender(rows, series.hours, opening, series.now, shift)
    short = tables.five_minute.sums([of], since)[of] | dict(tables.five_minute.last([of]).values())
    newest = max(short, default=0)
    # The newest keeps its state, since the recorder would take a lower one that follows for a new meter.
    moved = {
        at: row.moved(row.state if at == newest else mend(row.state), shift) for at, row in short.items()
    }
    tables.five_minute.put(((of, at, row._asdict()) for at, row in moved.items()), {of: short})
    return first.moved(opening, shift), mended(rows, series.hours, mend, shift)


def _new_metadata(state: State, is_total: bool) -> models.StatisticMetaData:
    unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
    return {
        "mean_type": models.StatisticMeanType.NONE if is_total else models.StatisticMeanType.ARITHMETIC,
        "has_sum": is_total,
        "name": None,
        "source": "recorder",
        "statistic_id": state.entity_id,
        "unit_class": unit_class_of(state.attributes.get(ATTR_DEVICE_CLASS), unit),
        "unit_of_measurement": unit,
    }
