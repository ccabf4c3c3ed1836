"""Reads the values that the database holds of totals. It is newer than our store if that was restored."""

import logging
import math
from collections.abc import Collection, Iterator
from itertools import batched
from typing import Any, NamedTuple

from homeassistant.components.recorder.core import Recorder
from homeassistant.components.recorder.db_schema import StateAttributes, States, StatesMeta
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import session_scope
from homeassistant.util.json import json_loads_object
from sqlalchemy import select
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from .database import (
    FIVE_MINUTE,
    HOUR,
    HOURLY,
    IDS_IN_A_QUERY,
    PERIOD,
    is_recorded,
    last_sums,
    running_recorder,
)
from .units import converter

_LOGGER = logging.getLogger(__name__)


class Recorded(NamedTuple):
    """A value that an entity had at some time."""

    time: float
    value: float
    unit: str | None

    def in_unit(self, unit: str | None) -> float | None:
        """Return the value in another unit, or None if it cannot be converted."""
        convert = converter(self.unit, unit)
        return convert(self.value) if convert else None


async def async_newest_values(hass: HomeAssistant, entity_ids: Collection[str]) -> dict[str, Recorded]:
    """Return the newest value of each total of which the database has one."""
    recorder = running_recorder(hass)
    if not recorder or not entity_ids or not await recorder.async_db_ready:
        return {}
    # Not in the recorder's queue, which stands still until Home Assistant has started.
    try:
        return await recorder.async_add_executor_job(_newest_values, recorder, entity_ids)
    except SQLAlchemyError:
        _LOGGER.warning("The database cannot be read, so meters go on from their stored counts")
        return {}


def _newest_values(recorder: Recorder, entity_ids: Collection[str]) -> dict[str, Recorded]:
    newest: dict[str, Recorded] = {}
    wanted = (entity_id for entity_id in entity_ids if is_recorded(recorder, entity_id))
    with session_scope(session=recorder.get_session(), read_only=True) as session:
        for some in batched(wanted, IDS_IN_A_QUERY, strict=False):
            # States count too, since those of the last minutes before a stop are compiled after the start.
            found = [*_in_statistics(recorder, session, set(some)), *in_states(session, some).items()]
            newest.update(sorted(found, key=lambda item: item[1].time))
    return newest


def _in_statistics(
    recorder: Recorder, session: Session, entity_ids: set[str]
) -> Iterator[tuple[str, Recorded]]:
    known = dict(recorder.statistics_meta_manager.get_many(session, entity_ids).values())
    for table, duration in ((HOURLY, HOUR), (FIVE_MINUTE, PERIOD)):
        for metadata_id, row in last_sums(session, table, known).items():
            meta = known[metadata_id]
            yield meta["statistic_id"], Recorded(row.start + duration, row.state, meta["unit_of_measurement"])


def in_states(
    session: Session, entity_ids: Collection[str], first_since: float | None = None
) -> dict[str, Recorded]:
    """Return each entity's last state that has a value, or else its first since a time."""
    with_value = select(States.state_id).where(
        States.metadata_id == StatesMeta.metadata_id,
        States.state.not_in((STATE_UNAVAILABLE, STATE_UNKNOWN, "")),
    )
    if first_since is None:
        with_value = with_value.order_by(States.last_updated_ts.desc())
    else:
        with_value = with_value.where(States.last_updated_ts >= first_since).order_by(States.last_updated_ts)
    found = session.scalars(
        select(with_value.limit(1).scalar_subquery())
        .select_from(StatesMeta)
        .where(StatesMeta.entity_id.in_(entity_ids))
    )
    rows: Any = session.execute(
        select(StatesMeta.entity_id, States.last_updated_ts, States.state, StateAttributes.shared_attrs)
        .join_from(States, StatesMeta, States.metadata_id == StatesMeta.metadata_id)
        .outerjoin(StateAttributes, States.attributes_id == StateAttributes.attributes_id)
        .where(States.state_id.in_([state_id for state_id in found if state_id is not None]))
    )
    values = {}
    for entity_id, updated, state, attributes in rows:
        try:
            value, unit = float(state), json_loads_object(attributes or "{}").get(ATTR_UNIT_OF_MEASUREMENT)
        except ValueError:
            continue
        if math.isfinite(value):
            values[entity_id] = Recorded(updated, value, unit if isinstance(unit, str) else None)
    return values
