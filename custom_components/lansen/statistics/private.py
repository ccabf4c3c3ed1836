"""The only file that knows the recorder's private interfaces. `database` imports it when it is first needed.

No public function tells which hours are compiled, deletes an hour, moves a running sum, reads and writes in
one transaction, or says whether a write has succeeded.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from time import time
from typing import Any, cast

from homeassistant.components.recorder.core import Recorder
from homeassistant.components.recorder.db_schema import (
    Statistics,
    StatisticsMeta,
    StatisticsRuns,
    StatisticsShortTerm,
)
from homeassistant.components.recorder.models import StatisticMetaData, process_timestamp
from homeassistant.components.recorder.statistics import (
    STATISTIC_UNIT_TO_UNIT_CONVERTER,
    get_short_term_statistics_run_cache,
)
from homeassistant.components.recorder.tasks import RecorderTask
from homeassistant.helpers.recorder import session_scope
from homeassistant.util import dt as dt_util
from sqlalchemy import Table, bindparam, delete, func, insert, select, update
from sqlalchemy.orm import Session

from ..tracking.hours import hour_of
from .sums import PERIOD, Row

type Found = dict[int, dict[int, tuple[Any, ...]]]  # by statistic and start


@dataclass(slots=True, repr=False)
class _Task(RecorderTask):
    call: Callable[[Recorder], None]
    commit_before: bool

    def run(self, instance: Recorder) -> None:
        self.call(instance)


def queue[T](
    recorder: Recorder, job: Callable[[Tables], T], report: Callable[[T | Exception], object]
) -> None:
    """Run a job as one transaction in the recorder's thread, and report its result or error from there."""
    outcome: T | Exception = ConnectionError("The recorder could not reach its database")

    def run(instance: Recorder) -> None:
        nonlocal outcome
        try:
            with session_scope(session=instance.get_session()) as session:
                result = job(tables := Tables(instance, session))
            # The recorder remembers each statistic's newest row, and does not notice when that is gone.
            get_short_term_statistics_run_cache(instance.hass).set_latest_ids_for_metadata_ids(tables.newest)
            outcome = result
        except Exception as error:
            outcome = error

    def finish(_: Recorder) -> None:
        report(outcome)

    # The recorder drops a task if the commit before it fails. The second has none, so it always runs.
    recorder.queue_task(_Task(run, commit_before=True))
    recorder.queue_task(_Task(finish, commit_before=False))


class Rows:
    """A table of statistics. Each statement serves many of them, by their ids."""

    def __init__(self, session: Session, table: Any) -> None:
        self._session, self._table = session, cast(Table, table)
        self._of, self._start = self._table.c.metadata_id, self._table.c.start_ts

    def since(self, ids: Collection[int], start: float, *columns: str) -> Found:
        """Return some columns of the rows from a time on."""
        return self._read(self._of.in_(ids) & (self._start >= start), columns)

    def sums(self, ids: Collection[int], start: float) -> dict[int, dict[int, Row]]:
        """Return totals' rows from a time on."""
        found = self.since(ids, start, "state", "sum")
        return {of: {at: Row(*row) for at, row in found[of].items() if None not in row} for of in ids}

    def first(self, ids: Collection[int]) -> dict[int, int]:
        """Return the start of each statistic's oldest row."""
        return {of: min(rows) for of, rows in self._read(self._edge(ids, self._start), ()).items()}

    def last(self, ids: Collection[int], before: float | None = None) -> dict[int, tuple[int, Row]]:
        """Return each total's newest row, with its start."""
        found = self._read(self._edge(ids, self._start.desc(), before), ("state", "sum"))
        return {
            of: (at, Row(*row)) for of, rows in found.items() for at, row in rows.items() if None not in row
        }

    def put(self, rows: Iterable[tuple[int, int, Mapping[str, float]]], existing: Mapping[int, Any]) -> None:
        """Insert or update rows, which all have the same columns. They count as created now."""
        inserts, updates, now = [], [], time()
        for of, start, figures in rows:
            if start in existing[of]:
                updates.append({**figures, "created_ts": now, "of": of, "at": start})
            else:
                inserts.append({**figures, "created_ts": now, "metadata_id": of, "start_ts": start})
        if inserts:
            self._session.execute(insert(self._table), inserts)
        if updates:
            self._session.execute(update(self._table).where(self._one_row), updates)

    def raise_sums(self, amounts: Mapping[int, float]) -> None:
        """Add to all sums of each statistic."""
        if amounts:
            raised = self._table.c.sum + bindparam("amount")
            statement = update(self._table).where(self._of == bindparam("of")).values(sum=raised)
            self._session.execute(statement, [{"of": of, "amount": by} for of, by in amounts.items()])

    def delete(self, rows: Collection[tuple[int, int]]) -> None:
        """Delete rows by their statistic and start."""
        if rows:
            statement = delete(self._table).where(self._one_row)
            self._session.execute(statement, [{"of": of, "at": start} for of, start in rows])

    def clear(self, of: int) -> None:
        """Delete all rows of a statistic."""
        self._session.execute(delete(self._table).where(self._of == of))

    @property
    def _one_row(self) -> Any:
        return (self._of == bindparam("of")) & (self._start == bindparam("at"))

    def _edge(self, ids: Collection[int], order: Any, before: float | None = None) -> Any:
        # One step in the index for each statistic. With GROUP BY, PostgreSQL would read all of their rows.
        edge = select(self._table.c.id).where(self._of == StatisticsMeta.id)
        if before is not None:
            edge = edge.where(self._start < before)
        each = select(edge.order_by(order).limit(1).scalar_subquery()).select_from(StatisticsMeta)
        found = self._session.scalars(each.where(StatisticsMeta.id.in_(ids)))
        return self._table.c.id.in_([row_id for row_id in found if row_id is not None])

    def _read(self, condition: Any, columns: Iterable[str]) -> Found:
        wanted = select(self._of, self._start, *(self._table.c[name] for name in columns))
        found: Found = defaultdict(dict)
        rows: Any = self._session.execute(wanted.where(condition))
        for of, start, *figures in rows:
            found[of][int(start)] = tuple(figures)
        return found


class Tables:
    """The statistics during one transaction, in which no period is compiled and no sum adjusted."""

    def __init__(self, recorder: Recorder, session: Session) -> None:
        self.hass, self._recorder, self.session = recorder.hass, recorder, session
        self.hourly = Rows(session, Statistics.__table__)
        self.five_minute = Rows(session, StatisticsShortTerm.__table__)
        self.newest: dict[int, int] = {}  # the ids of the running sums that were added
        # A clock that was once ahead has left runs in the future, which say nothing of the time before them.
        finished = StatisticsRuns.start <= dt_util.utcnow() - StatisticsShortTerm.duration
        start = session.scalar(select(func.max(StatisticsRuns.start)).where(finished))
        self.compiled = int(process_timestamp(start).timestamp()) + PERIOD if start else 0

    def queue_again(self, job: Callable[[Tables], None]) -> None:
        """Run a job behind all that waits for the recorder now."""
        queue(self._recorder, job, lambda _: None)

    def metadata(self, entity_ids: set[str]) -> dict[str, tuple[int, StatisticMetaData]]:
        """Return the id and the description of each statistic that exists."""
        return self._recorder.statistics_meta_manager.get_many(self.session, entity_ids) if entity_ids else {}

    def add_statistics(self, new: list[StatisticMetaData]) -> dict[str, tuple[int, StatisticMetaData]]:
        """Start statistics as the recorder would, and return them as `metadata` does."""
        for meta in new:
            units = STATISTIC_UNIT_TO_UNIT_CONVERTER.get(meta["unit_of_measurement"])
            meta["unit_class"] = meta["unit_class"] or (units.UNIT_CLASS if units else None)
        rows = [StatisticsMeta.from_meta(meta) for meta in new]
        self.session.add_all(rows)
        self.session.flush()
        return {meta["statistic_id"]: (row.id, meta) for meta, row in zip(new, rows, strict=True)}

    def add_running_sums(self, rows: Mapping[int, Row]) -> None:
        """Add the five-minute rows from which the recorder will go on."""
        if rows:
            # In a finished hour, so that the recorder neither writes this period nor makes an hour of it.
            start = hour_of(self.compiled) - PERIOD
            self.five_minute.put(((of, start, row._asdict()) for of, row in rows.items()), defaultdict(dict))
            self.newest |= {of: at[start][0] for of, at in self.five_minute.since(rows, start, "id").items()}
