"""Writes past hours into entities' own statistics."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from time import time
from typing import Any, NamedTuple

from homeassistant.components.recorder.const import DOMAIN as RECORDER
from homeassistant.components.recorder.core import Recorder
from homeassistant.components.recorder.db_schema import StatisticsMeta
from homeassistant.components.recorder.models import StatisticMeanType, StatisticMetaData
from homeassistant.components.recorder.tasks import RecorderTask
from homeassistant.const import ATTR_DEVICE_CLASS, ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers.recorder import session_scope
from sqlalchemy import bindparam, insert, select, update
from sqlalchemy.orm import Session

from .database import (
    FIVE_MINUTE,
    HOUR,
    HOURLY,
    SumRow,
    compiled_until,
    is_recorded,
    last_sums,
    running_recorder,
    set_running_sums,
)
from .recorded import in_states
from .sums import Row, TotalHour, differ, plan_sums
from .units import Convert, converter, unit_class_of

_MEAN_COLUMNS = ("mean", "min", "max")
_SUM_COLUMNS = ("state", "sum")

type _Figures = Sequence[float]
type _Existing = dict[int, tuple[int, _Figures]]  # by start: a row's id and figures


@dataclass(frozen=True, slots=True)
class Means:
    """A measurement's mean, minimum and maximum, by the start of the hour."""

    entity_id: str
    unit: str | None
    hours: Mapping[int, tuple[float, float, float]]


@dataclass(frozen=True, slots=True)
class Totals:
    """A total's figures by the start of the hour, and where it stands now."""

    entity_id: str
    unit: str | None
    hours: Mapping[int, TotalHour]
    now: TotalHour


class Written(NamedTuple):
    """The hours before `until` are written, except those of the entities in `waiting`."""

    until: int
    waiting: frozenset[str] = frozenset()


async def async_write_hours(hass: HomeAssistant, series: Sequence[Means | Totals]) -> Written:
    """Write in one transaction, in which the recorder does nothing else: give a few hundred at most."""
    recorder = running_recorder(hass)
    if recorder is None:
        return Written(int(time()) // HOUR * HOUR)
    done: asyncio.Future[Written] = hass.loop.create_future()
    recorder.queue_task(_WriteTask([one for one in series if is_recorded(recorder, one.entity_id)], done))
    return await done


@dataclass(slots=True, repr=False)
class _WriteTask(RecorderTask):
    """It runs in the recorder's thread, so no period is compiled and no sum adjusted meanwhile."""

    series: Sequence[Means | Totals]
    done: asyncio.Future[Written]

    def run(self, instance: Recorder) -> None:
        written = Written(0)
        try:
            with session_scope(session=instance.get_session()) as session:
                result = _Writer(instance, session).write(self.series)
            written = result
        finally:
            instance.hass.loop.call_soon_threadsafe(self._report, written)

    def _report(self, written: Written) -> None:
        if not self.done.done():
            self.done.set_result(written)


class _Statistic[S](NamedTuple):
    id: int
    meta: StatisticMetaData
    convert: Convert
    series: S


class _Writer:
    """Uses one statement for many rows. The recorder's own import takes some for each."""

    def __init__(self, recorder: Recorder, session: Session) -> None:
        self._recorder, self._session = recorder, session
        self._compiled = compiled_until(session)
        # A row in an hour that is yet to be compiled would make the recorder lose that hour for all sensors.
        self._until = self._compiled - self._compiled % HOUR
        self._waiting: set[str] = set()
        self._running_sums: dict[int, SumRow] = {}

    def write(self, all_series: Sequence[Means | Totals]) -> Written:
        due = [series for series in all_series if series.hours and min(series.hours) < self._until]
        known = self._metadata(due)
        # By their first hour, so that one query reads the rows of many, and none that are not needed.
        means: dict[int, list[_Statistic[Means]]] = defaultdict(list)
        totals: dict[int, list[_Statistic[Totals]]] = defaultdict(list)
        for series in due:
            if series.entity_id not in known:
                self._waiting.add(series.entity_id)
                continue
            metadata_id, meta = known[series.entity_id]
            convert = converter(series.unit, meta["unit_of_measurement"], meta["unit_class"])
            if convert is None or meta["has_sum"] != isinstance(series, Totals):
                continue  # the statistic is of something else that had this entity id
            if isinstance(series, Totals):
                totals[min(series.hours)].append(_Statistic(metadata_id, meta, convert, series))
            else:
                means[min(series.hours)].append(_Statistic(metadata_id, meta, convert, series))
        for first, some_means in means.items():
            self._write_means(first, some_means)
        for first, some_totals in totals.items():
            self._write_totals(first, some_totals)
        set_running_sums(self._recorder, self._session, self._running_sums, self._compiled)
        return Written(self._until, frozenset(self._waiting))

    def _metadata(self, due: Sequence[Means | Totals]) -> dict[str, tuple[int, StatisticMetaData]]:
        """Find the statistics, and start those of entities that are too new to have one."""
        known = self._recorder.statistics_meta_manager.get_many(
            self._session, {series.entity_id for series in due}
        )
        new = [
            _new_metadata(state, isinstance(series, Totals))
            for series in due
            if series.entity_id not in known and (state := self._recorder.hass.states.get(series.entity_id))
        ]
        rows = [StatisticsMeta.from_meta(meta) for meta in new]
        self._session.add_all(rows)
        self._session.flush()
        return known | {meta["statistic_id"]: (row.id, meta) for meta, row in zip(new, rows, strict=True)}

    def _write_means(self, first: int, statistics: list[_Statistic[Means]]) -> None:
        existing = self._read([statistic.id for statistic in statistics], first, _MEAN_COLUMNS)
        wanted = (
            (metadata_id, start, [convert(figure) for figure in figures])
            for metadata_id, _, convert, series in statistics
            for start, figures in series.hours.items()
        )
        self._put(wanted, existing, _MEAN_COLUMNS)

    def _write_totals(self, first: int, statistics: list[_Statistic[Totals]]) -> None:
        ids = [statistic.id for statistic in statistics]
        existing = self._read(ids, first, _SUM_COLUMNS)
        before = last_sums(self._session, HOURLY, ids, before=first)
        running = last_sums(self._session, FIVE_MINUTE, ids)
        new = self._first_values([s for s in statistics if s.id not in running and s.id not in before])
        wanted: list[tuple[int, int, _Figures]] = []
        raised = []
        for metadata_id, _, convert, series in statistics:
            rows = {start: Row(*row) for start, (_, row) in existing[metadata_id].items() if None not in row}
            earlier = before.get(metadata_id)
            is_first = not rows and not earlier
            # The running sum stands in for the hour that the recorder is working on.
            latest = running.get(metadata_id) or (new.get(metadata_id) if is_first else None)
            if latest and (is_first or latest.start >= self._until):
                rows[self._until] = Row(latest.state, latest.sum)
            hours = {
                start: TotalHour(*map(convert, hour))
                for start, hour in series.hours.items()
                if start < self._until
            }
            plan = plan_sums(
                earlier and Row(earlier.state, earlier.sum), rows, hours, TotalHour(*map(convert, series.now))
            )
            if plan is None:
                self._waiting.add(series.entity_id)
                continue
            wanted += ((metadata_id, start, row) for start, row in plan.rows.items())
            if latest and metadata_id not in running:
                self._running_sums[metadata_id] = latest._replace(sum=sum(plan.raised.values()))
                continue
            raised += [
                {
                    "statistic": metadata_id,
                    "since": 0 if not earlier and start == min(rows) else start,
                    "by": by,
                }
                for start, by in plan.raised.items()
            ]
        self._put(wanted, existing, _SUM_COLUMNS)
        if raised:
            columns = FIVE_MINUTE.c
            later = (columns.metadata_id == bindparam("statistic")) & (columns.start_ts >= bindparam("since"))
            statement = update(FIVE_MINUTE).where(later).values(sum=columns.sum + bindparam("by"))
            self._session.execute(statement, raised)

    def _first_values(self, statistics: list[_Statistic[Totals]]) -> dict[int, SumRow]:
        """Return where the recorder will start the sums of totals that it has not compiled yet."""
        if not statistics:
            return {}
        states = in_states(self._session, [s.series.entity_id for s in statistics], self._compiled)
        return {
            metadata_id: SumRow(state.time, value, 0)
            for metadata_id, meta, _, series in statistics
            if (state := states.get(series.entity_id))
            and (value := state.in_unit(meta["unit_of_measurement"])) is not None
        }

    def _read(self, ids: list[int], first: int, columns: Sequence[str]) -> dict[int, _Existing]:
        table = HOURLY.c
        rows: Any = self._session.execute(
            select(table.metadata_id, table.start_ts, table.id, *(table[name] for name in columns)).where(
                table.metadata_id.in_(ids), table.start_ts >= first, table.start_ts < self._until
            )
        )
        existing: dict[int, _Existing] = defaultdict(dict)
        for metadata_id, start, row_id, *figures in rows:
            existing[metadata_id][int(start)] = row_id, figures
        return existing

    def _put(
        self,
        wanted: Iterable[tuple[int, int, _Figures]],
        existing: dict[int, _Existing],
        columns: Sequence[str],
    ) -> None:
        """Insert the rows that are missing, and update those that differ."""
        inserts, updates, now = [], [], time()
        for metadata_id, start, figures in wanted:
            if start >= self._until:
                continue
            values: dict[str, float] = dict(zip(columns, figures, strict=True))
            if (row := existing[metadata_id].get(start)) is None:
                inserts.append(values | {"metadata_id": metadata_id, "start_ts": start, "created_ts": now})
            elif None in row[1] or any(map(differ, row[1], figures, strict=True)):
                updates.append(values | {"row": row[0]})
        if inserts:
            self._session.execute(insert(HOURLY), inserts)
        if updates:
            self._session.execute(update(HOURLY).where(HOURLY.c.id == bindparam("row")), updates)


def _new_metadata(state: State, is_total: bool) -> StatisticMetaData:
    unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
    return {
        "mean_type": StatisticMeanType.NONE if is_total else StatisticMeanType.ARITHMETIC,
        "has_sum": is_total,
        "name": None,
        "source": RECORDER,
        "statistic_id": state.entity_id,
        "unit_class": unit_class_of(state.attributes.get(ATTR_DEVICE_CLASS), unit),
        "unit_of_measurement": unit,
    }
