"""Finds the recorder, and has the queries that several of our jobs need."""

from collections.abc import Collection
from typing import Any, NamedTuple, cast

from homeassistant.components.recorder.core import Recorder
from homeassistant.components.recorder.db_schema import (
    Statistics,
    StatisticsMeta,
    StatisticsRuns,
    StatisticsShortTerm,
)
from homeassistant.components.recorder.models import process_timestamp
from homeassistant.components.recorder.statistics import get_short_term_statistics_run_cache
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import DATA_INSTANCE
from homeassistant.util import dt as dt_util
from sqlalchemy import Table, func, insert, select
from sqlalchemy.orm import Session

HOUR = 3600
PERIOD = 300
IDS_IN_A_QUERY = 500
HOURLY = cast(Table, Statistics.__table__)
FIVE_MINUTE = cast(Table, StatisticsShortTerm.__table__)


class SumRow(NamedTuple):
    """A row of a total's statistic."""

    start: float
    state: float
    sum: float


def running_recorder(hass: HomeAssistant) -> Recorder | None:
    """Return the recorder, unless there is none or it has stopped."""
    recorder = hass.data.get(DATA_INSTANCE)
    return recorder if recorder and recorder.recording else None


def is_recorded(recorder: Recorder, entity_id: str) -> bool:
    """Tell whether the user's filter lets an entity into the database."""
    return recorder.entity_filter is None or recorder.entity_filter(entity_id)


def compiled_until(session: Session) -> int:
    """Return the end of the last five-minute period that the recorder has compiled, or 0."""
    # A clock that was once ahead has left runs in the future, which say nothing of the time before them.
    finished = StatisticsRuns.start <= dt_util.utcnow() - StatisticsShortTerm.duration
    start = session.scalar(select(func.max(StatisticsRuns.start)).where(finished))
    return int(process_timestamp(start).timestamp()) + PERIOD if start else 0


def last_sums(
    session: Session, table: Table, metadata_ids: Collection[int], before: float | None = None
) -> dict[int, SumRow]:
    """Return the newest row of each statistic that has one."""
    if not metadata_ids:
        return {}
    # One step in the index for each statistic. With GROUP BY, PostgreSQL would read all of their rows.
    newest = select(table.c.id).where(table.c.metadata_id == StatisticsMeta.id)
    if before is not None:
        newest = newest.where(table.c.start_ts < before)
    newest_id = newest.order_by(table.c.start_ts.desc()).limit(1).scalar_subquery()
    found = session.scalars(
        select(newest_id).select_from(StatisticsMeta).where(StatisticsMeta.id.in_(metadata_ids))
    )
    rows: Any = session.execute(
        select(table.c.metadata_id, table.c.start_ts, table.c.state, table.c.sum).where(
            table.c.id.in_([row_id for row_id in found if row_id is not None])
        )
    )
    return {metadata_id: SumRow(*row) for metadata_id, *row in rows if None not in row}


def set_running_sums(recorder: Recorder, session: Session, rows: dict[int, SumRow], compiled: int) -> None:
    """Add and commit the five-minute rows from which the recorder will go on."""
    if not rows:
        return
    # In an hour that is finished, so that the recorder neither writes this period nor makes an hour of it.
    start = compiled - compiled % HOUR - PERIOD
    session.execute(
        insert(FIVE_MINUTE),
        [
            {"metadata_id": metadata_id, "start_ts": start, "state": row.state, "sum": row.sum}
            for metadata_id, row in rows.items()
        ],
    )
    added: Any = session.execute(
        select(FIVE_MINUTE.c.metadata_id, FIVE_MINUTE.c.id).where(
            FIVE_MINUTE.c.start_ts == start, FIVE_MINUTE.c.metadata_id.in_(rows)
        )
    ).all()
    session.commit()
    # The recorder remembers each statistic's newest row, and does not notice when that is purged.
    get_short_term_statistics_run_cache(recorder.hass).set_latest_ids_for_metadata_ids(dict(added))
