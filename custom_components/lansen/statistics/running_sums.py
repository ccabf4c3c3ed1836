"""Lets a total go on from its last sum, however long it has had no value.

The recorder takes a running sum from the newest five-minute row alone. Once those are purged it starts again
at 0, which the Energy dashboard shows as one negative bar of all that was ever used.
"""

import asyncio
from collections import deque
from itertools import batched
from time import time
from typing import TYPE_CHECKING

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.singleton import singleton
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..tracking.reception import HOUR
from .database import async_queue, is_recorded

if TYPE_CHECKING:
    from .private import Tables

# The nightly purge keeps a day at least. An older row may be gone before the next period is compiled.
_SAFE_AGE = 12 * HOUR
_IDS_IN_A_QUERY = 500
_KEY: HassKey[RunningSums] = HassKey(f"{DOMAIN}_running_sums")


class RunningSums:
    """One job in the recorder's queue serves all totals that have asked by the time it runs."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._asked: deque[str] = deque()  # filled in the event loop, emptied in the recorder's thread
        self._is_queued = False
        self.lost: set[str] = set()  # those whose job has failed

    @callback
    def keep(self, *entity_ids: str) -> None:
        """Have totals' sums go on. Call this when one gets a value after having had none."""
        self.lost.difference_update(entity_ids)
        self._asked.extend(each for each in entity_ids if is_recorded(self._hass, each))
        if self._asked and not self._is_queued:
            self._is_queued = True
            self._hass.async_create_task(self._async_queue(), "Lansen running sums")

    async def _async_queue(self) -> None:
        taken: set[str] = set()

        def take() -> None:
            self._is_queued = False
            taken.update(self._asked.popleft() for _ in range(len(self._asked)))

        def job(tables: Tables) -> bool:
            take()
            _renew(tables, taken)
            if tables.compiled < time() - HOUR:
                # After a start the recorder has yet to compile the periods that it missed. Go behind that.
                tables.queue_again(lambda later: _renew(later, taken))
            return True

        def check(done: asyncio.Future[bool | None]) -> None:
            if not done.result():
                if not taken:
                    take()
                self.lost |= taken

        (await async_queue(self._hass, job)).add_done_callback(check)


@singleton(_KEY)
def running_sums(hass: HomeAssistant) -> RunningSums:
    """Return the one that all totals share."""
    return RunningSums(hass)


def _renew(tables: Tables, entity_ids: set[str]) -> None:
    """Give each total a recent five-minute row."""
    for some in batched(entity_ids if tables.compiled else (), _IDS_IN_A_QUERY, strict=False):
        ids = {of for of, _ in tables.metadata(set(some)).values()}
        recent = tables.five_minute.last(ids)
        old = {of: row for of, (start, row) in recent.items() if start < tables.compiled - _SAFE_AGE}
        purged = {of: row for of, (_, row) in tables.hourly.last(ids - recent.keys()).items()}
        tables.add_running_sums(old | purged)
