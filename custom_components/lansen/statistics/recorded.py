"""Reads the values that the database holds of totals, through the recorder's public functions."""

import logging
import math
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from itertools import batched
from typing import NamedTuple

from homeassistant.components.recorder import history, statistics
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers import recorder
from homeassistant.util import dt as dt_util
from sqlalchemy.orm import Session

from .database import is_recorded
from .units import converter

_LOGGER = logging.getLogger(__name__)

_IDS_IN_A_QUERY = 500


class Recorded(NamedTuple):
    """A value that an entity had at some time."""

    time: float
    value: float
    unit: str | None

    def in_unit(self, unit: str | None) -> float | None:
        """Return the value in another unit, or None if it cannot be converted."""
        convert = converter(self.unit, unit)
        return convert(self.value) if convert else None


async def async_newest_values(
    hass: HomeAssistant, entity_ids: Collection[str], now: float
) -> dict[str, Recorded]:
    """Return each total's newest value. It is dated after `now` only if the database has no other."""
    wanted = [entity_id for entity_id in entity_ids if is_recorded(hass, entity_id)]
    if not wanted or not await (instance := recorder.get_instance(hass)).async_db_ready:
        return {}
    newest: dict[str, Recorded] = {}
    try:
        for some in batched(wanted, _IDS_IN_A_QUERY, strict=False):
            # Not in the recorder's queue, which stands still until Home Assistant has started.
            newest |= await instance.async_add_executor_job(_newest_values, hass, set(some), now)
    except Exception:
        _LOGGER.exception("The database cannot be read, so meters go on from their stored counts")
    return newest


def _newest_values(hass: HomeAssistant, entity_ids: set[str], now: float) -> dict[str, Recorded]:
    known = statistics.get_metadata(hass, statistic_ids=entity_ids)
    with recorder.session_scope(hass=hass, read_only=True) as session:
        rows = statistics.get_latest_short_term_statistics_with_session(hass, session, entity_ids, {"state"})
        # States count too, since those of the last minutes before a stop are compiled after the start.
        compiled = max((row["end"] for (row,) in rows.values() if row["end"] <= now), default=0)
        found = in_states(hass, session, entity_ids, compiled, with_start=False)
    for entity_id, (_, meta) in known.items():
        last = (
            rows
            if entity_id in rows
            else statistics.get_last_statistics(hass, 1, entity_id, False, {"state"})
        )
        for row in last.get(entity_id, ()):
            if (state := row.get("state")) is not None:
                found[entity_id].insert(0, Recorded(row["end"], state, meta["unit_of_measurement"]))
    return {
        entity_id: max(reversed(values), key=lambda each: (each.time <= now, each.time))
        for entity_id, values in found.items()
    }


def in_states(
    hass: HomeAssistant, session: Session, entity_ids: Collection[str], since: float, with_start: bool
) -> dict[str, list[Recorded]]:
    """Return the values that entities have had since a time, and `with_start` also the one at that time."""
    found: dict[str, list[Recorded]] = defaultdict(list)
    start = dt_util.utc_from_timestamp(max(since - 0.001, 1))
    changes = history.get_significant_states_with_session(
        hass, session, start, entity_ids=list(entity_ids), include_start_time_state=with_start
    )
    for entity_id, states in changes.items():
        for state in states:
            assert not isinstance(state, dict)
            if value := _value_of(state):
                found[entity_id].append(value)
    return found


def _value_of(state: State) -> Recorded | None:
    with suppress(ValueError):
        if math.isfinite(value := float(state.state)):
            unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
            return Recorded(state.last_updated.timestamp(), value, unit if isinstance(unit, str) else None)
    return None
