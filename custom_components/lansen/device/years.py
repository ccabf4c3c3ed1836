"""Keeps archived counts in a file for each year, which neither a start nor a routine save touches.

A count leaves `Counts.archive` only when its year's file has been read back with it. After a kill it may be
in both, which does no harm.
"""

import asyncio
import logging
import shutil
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Collection, Iterable, Mapping
from contextlib import asynccontextmanager, suppress
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any, NamedTuple
from zlib import crc32

from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError, UnsupportedStorageVersionError
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..helpers.slices import in_slices
from ..tracking.archive import Archive, Run, Series
from ..tracking.counts import Point
from ..tracking.entry import INSTANT, Input, Match
from ..tracking.ledgers import Ledgers
from ..tracking.reception import DAY, HOUR, LONGEST_STORED
from .storage import URGENT, Storage

_LOGGER = logging.getLogger(__name__)

VERSION = 1
RECORD = "years"  # in the main store
_FIRST_YEAR = 2025  # files from then on are found even if the main store is lost

type _Moment = tuple[Input, float]
type _Runs = dict[Input, list[list[Any]]]
type _Moved = dict[Input, tuple[Fraction, list[Point]]]


class _Year(NamedTuple):
    runs: _Runs
    is_damaged: bool = False  # the file as it is now
    has_losses: bool = False  # now, or before it was last written
    is_newer: bool = False


def _checksum(source: Input, runs: list[list[Any]]) -> int:
    return crc32(" ".join(map(str, (*source, *(item for run in runs for item in run)))).encode())


def _parsed(data: Any) -> _Year:
    """Each input has a checksum of its own, so that damage costs as little as it can."""
    runs: _Runs = {}
    for item in data["inputs"]:
        with suppress(TypeError, ValueError):
            serial, name, stored, checksum = item
            if checksum == _checksum(source := Input(serial, name), stored):
                runs[source] = stored
    is_damaged = len(runs) != data["count"]
    return _Year(runs, is_damaged, is_damaged or bool(data["has_losses"]))


def _merged(old: _Runs, moved: _Moved, has_losses: bool) -> dict[str, Any]:
    """Return a file's data with more counts. Those of another step get a run of their own."""
    runs = dict(old)
    for source, (step, points) in moved.items():
        known = [Run(*stored) for stored in runs.get(source, ())]
        same = [point for run in known if run.step == step for point in run.points()]
        runs[source] = [
            *(run.stored for run in known if run.step != step),
            Run.of(step, same + points).stored,
        ]
    inputs = [[*source, stored, _checksum(source, stored)] for source, stored in runs.items()]
    return {"count": len(inputs), "has_losses": has_losses, "inputs": inputs}


class Years:
    """A count belongs to the year of the midnight after it, since it is that midnight's reading."""

    def __init__(
        self, hass: HomeAssistant, storage: Storage, ledgers: Ledgers, changed: Callable[[str], None]
    ) -> None:
        self._hass, self._storage, self._ledgers, self._changed = hass, storage, ledgers, changed
        stored = storage.read(RECORD)
        self._written: set[int] = set(stored.get("written", ()))
        # Inputs of deleted devices. If one returns, its totals start anew, and older counts do not fit.
        self._forgotten = {Input(serial, name): time for serial, name, time in stored.get("forgotten", ())}
        self._lock = asyncio.Lock()
        self._reviewed_at, self._wait = dt_util.utcnow().timestamp(), HOUR
        storage.open(RECORD, self._as_stored)

    @callback
    def review(self, now: float) -> None:
        """Move the archived counts once a day."""
        if abs(now - self._reviewed_at) < self._wait or self._lock.locked():
            return
        self._reviewed_at, self._wait = now, HOUR
        if any(counts.archive for named in self._ledgers.counts.values() for counts in named.values()):
            self._wait = DAY
            self._hass.async_create_task(self.async_move(), "Lansen years")

    @asynccontextmanager
    async def async_open(self, sources: Iterable[Input], since: float) -> AsyncIterator[Archive]:
        """Give what some inputs need for times from `since` on. No count is moved meanwhile."""
        async with self._lock:
            runs: _Runs = defaultdict(list)
            damaged = set()
            wanted = {source for source in sources if not self._reaches(source, since)}
            for number in self._numbers() if wanted else ():
                year = await self._async_read(number)
                for source in wanted & year.runs.keys():
                    runs[source] += year.runs[source]
                if year.has_losses:
                    damaged.add(number)
            yield Archive(runs, damaged)

    async def async_matches(self, wanted: Collection[_Moment]) -> dict[_Moment, Match | None]:
        """Return the count for each entry's time, as `match_at` does, but from all years."""
        matches: dict[_Moment, Match | None] = {}
        since = min((time for _, time in wanted), default=0)
        async with self.async_open((source for source, _ in wanted), since) as archive:
            async for source, time in in_slices(wanted):
                series = Series(self._ledgers.counts_of(source), archive.runs.get(source, ()))
                found = series.before(time) or series.heard_after(time)
                matches[source, time] = found.match if found else None
        return matches

    async def async_move(self) -> None:
        """Write the archived counts to their years. Those that cannot be written stay where they are."""
        async with self._lock:
            years: dict[int, _Moved] = defaultdict(dict)
            inputs = [Input(serial, name) for serial, named in self._ledgers.counts.items() for name in named]
            async for source in in_slices(inputs):
                if counts := self._ledgers.counts_of(source):
                    for point in counts.archive:
                        years[self._year_of(point)].setdefault(source, (counts.step, []))[1].append(point)
            for number, moved in years.items():
                if await self._async_write(number, moved):
                    self._drop(moved)

    @callback
    def forget(self, serial: str, now: float) -> None:
        """Give up the years of a deleted device's inputs that have fed no meter, before its counts go."""
        for name in self._ledgers.counts.get(serial, ()) if self._written else ():
            if not self._ledgers.fed_by(source := Input(serial, name)):
                self._forgotten[source] = now - LONGEST_STORED
                self._storage.changed(RECORD, URGENT)

    async def async_remove(self) -> None:
        """Delete the files, except those that a newer release wrote."""
        async with self._lock:
            for number in self._numbers():
                if not (await self._async_read(number)).is_newer:
                    await self._store(number).async_remove()

    def _as_stored(self) -> dict[str, Any]:
        forgotten = [[*source, time] for source, time in self._forgotten.items()]
        return {"written": sorted(self._written), "forgotten": forgotten}

    def _numbers(self) -> list[int]:
        return sorted({*self._written, *range(_FIRST_YEAR, dt_util.now().year + 1)})

    def _year_of(self, point: Point) -> int:
        return (datetime.fromtimestamp(point.time - INSTANT, self._ledgers.zone) + timedelta(days=1)).year

    def _reaches(self, source: Input, time: float) -> bool:
        counts = self._ledgers.counts_of(source)
        return bool(counts and counts.at(time))

    def _store(self, number: int) -> Store[dict[str, Any]]:
        key = f"{DOMAIN}.{number}"
        return Store(
            self._hass, VERSION, key, private=True, atomic_writes=True, serialize_in_event_loop=False
        )

    async def _async_read(self, number: int) -> _Year:
        try:
            if (data := await self._store(number).async_load()) is not None:
                year = await self._hass.async_add_executor_job(_parsed, data)
            else:  # Home Assistant has set a file aside if it was not JSON
                year = _Year({}, has_losses=number in self._written)
        except UnsupportedStorageVersionError:
            year = _Year({}, has_losses=True, is_newer=True)
        except HomeAssistantError, AttributeError, KeyError, NotImplementedError, TypeError, ValueError:
            _LOGGER.debug("The counts of %s cannot be read", number, exc_info=True)
            year = _Year({}, is_damaged=True, has_losses=True)
        for source in self._forgotten.keys() & year.runs.keys():
            year.runs[source] = [
                run for run in year.runs[source] if Run(*run).first > self._forgotten[source]
            ]
        self._report(number, year.has_losses)
        return year

    async def _async_write(self, number: int, moved: _Moved) -> bool:
        year, store = await self._async_read(number), self._store(number)
        if year.is_newer or self._hass.is_stopping:
            return False
        if year.is_damaged:
            copy = f"{store.path}.damaged.{dt_util.utcnow():%Y%m%dT%H%M%S}"
            try:
                await self._hass.async_add_executor_job(shutil.copy, store.path, copy)
            except OSError as error:
                _LOGGER.warning(
                    "%s is damaged, and is left as it is for lack of a copy: %s", store.key, error
                )
                return False
        data = await self._hass.async_add_executor_job(_merged, year.runs, moved, year.has_losses)
        # Home Assistant only logs most writes that fail.
        with suppress(OSError, HomeAssistantError):
            await store.async_save(data)
            if await self._store(number).async_load() == data:
                if number not in self._written:
                    self._written.add(number)
                    self._storage.changed(RECORD)
                return True
        return False

    def _drop(self, moved: Mapping[Input, tuple[Fraction, list[Point]]]) -> None:
        for source, (_, points) in moved.items():
            if counts := self._ledgers.counts_of(source):
                times = {point.time for point in points}
                counts.archive = [point for point in counts.archive if point.time not in times]
                self._changed(source.serial)

    def _report(self, number: int, has_losses: bool) -> None:
        issue_id = f"year_damaged_{number}"
        if not has_losses:
            ir.async_delete_issue(self._hass, DOMAIN, issue_id)
            return
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            issue_id,
            is_fixable=False,
            is_persistent=True,
            severity=ir.IssueSeverity.WARNING,
            translation_key="year_damaged",
            translation_placeholders={"year": str(number)},
        )
