"""Lets a total go on from its last sum, however long it has had no value.

The recorder takes a running sum from the newest five-minute row alone. Once those are purged it starts again
at 0, which the Energy dashboard shows as one negative bar of all that was ever used.
"""

from collections import deque
from dataclasses import dataclass
from itertools import batched
from time import time

from homeassistant.components.recorder.core import Recorder
from homeassistant.components.recorder.tasks import RecorderTask
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.recorder import session_scope
from homeassistant.helpers.singleton import singleton
from homeassistant.util.hass_dict import HassKey
from sqlalchemy.orm import Session

from ..const import DOMAIN
from .database import (
    FIVE_MINUTE,
    HOUR,
    HOURLY,
    IDS_IN_A_QUERY,
    compiled_until,
    is_recorded,
    last_sums,
    running_recorder,
    set_running_sums,
)

# The nightly purge keeps a day at least. An older row may be gone before the next period is compiled.
_SAFE_AGE = 12 * HOUR
_KEY: HassKey[RunningSums] = HassKey(f"{DOMAIN}_running_sums")


class RunningSums(RecorderTask):
    """One task in the recorder's queue serves all totals that have asked by the time it runs."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._asked: deque[str] = deque()  # filled in the event loop, emptied in the recorder's thread
        self._queued = False

    @callback
    def keep(self, entity_id: str) -> None:
        """Have a total's sum go on. Call this when it gets a value after having had none."""
        recorder = running_recorder(self._hass)
        if recorder and is_recorded(recorder, entity_id):
            self._asked.append(entity_id)
            if not self._queued:
                self._queued = True
                recorder.queue_task(self)

    def run(self, instance: Recorder) -> None:
        self._queued = False
        entity_ids = {self._asked.popleft() for _ in range(len(self._asked))}
        if _renew(instance, entity_ids) < time() - HOUR:
            # After a start the recorder has yet to compile the periods that it missed. Try again behind that.
            instance.queue_task(_RenewAgain(entity_ids))


@singleton(_KEY)
def running_sums(hass: HomeAssistant) -> RunningSums:
    """Return the one that all totals share."""
    return RunningSums(hass)


@dataclass(slots=True)
class _RenewAgain(RecorderTask):
    entity_ids: set[str]

    def run(self, instance: Recorder) -> None:
        _renew(instance, self.entity_ids)


def _renew(recorder: Recorder, entity_ids: set[str]) -> int:
    """Give each total a recent five-minute row, and return up to when the recorder has compiled."""
    with session_scope(session=recorder.get_session()) as session:
        if compiled := compiled_until(session):
            for some in batched(entity_ids, IDS_IN_A_QUERY, strict=False):
                _renew_some(recorder, session, set(some), compiled)
    return compiled


def _renew_some(recorder: Recorder, session: Session, entity_ids: set[str], compiled: int) -> None:
    known = recorder.statistics_meta_manager.get_many(session, entity_ids)
    ids = {metadata_id for metadata_id, _ in known.values()}
    recent = last_sums(session, FIVE_MINUTE, ids)
    old = {metadata_id: row for metadata_id, row in recent.items() if row.start < compiled - _SAFE_AGE}
    set_running_sums(recorder, session, old | last_sums(session, HOURLY, ids - recent.keys()), compiled)
