"""What outlasts a restart: one versioned file of records, each with a checksum."""

import asyncio
import json
import logging
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any
from zlib import crc32

from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError, UnsupportedStorageVersionError
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.json import json_bytes, json_fragment
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util

from ..const import DOMAIN

_LOGGER = logging.getLogger(__name__)

type Record = dict[str, Any]

VERSION = 1
_DELAY = 300
_RARE_DELAY = 15
_URGENT_DELAY = 2
_RECORDS_IN_A_GO = 10


def _checksum(record: Record) -> int:
    return crc32(json.dumps(record, sort_keys=True).encode())


def _as_text(item: Record) -> str:
    return json_bytes(item).decode()  # the bytes themselves keep the encoder's whole buffer


def _intact(records: dict[str, Any]) -> dict[str, str]:
    return {
        name: _as_text(item)
        for name, item in records.items()
        if isinstance(item, dict) and "data" in item and item.get("checksum") == _checksum(item["data"])
    }


class Storage:
    """The file also lists the records that are *open*: in use, and so perhaps newer than it says."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._store = Store[Record](
            hass, VERSION, DOMAIN, private=True, atomic_writes=True, serialize_in_event_loop=False
        )
        self.clock: Sequence[float] = (0, 0, 0)  # as it was stored
        self.clock_source: Callable[[], Sequence[float]] = lambda: self.clock
        self._is_newer = False
        self._records: dict[str, str] = {}  # as JSON, which takes a fraction of the memory
        self._sources: dict[str, Callable[[], Record]] = {}
        self._changed: set[str] = set()
        self._interrupted: set[str] = set()
        self._open_on_disk: set[str] = set()
        self._lock = asyncio.Lock()
        self._delay: float | None = None
        self._cancel: CALLBACK_TYPE = lambda: None

    async def async_load(self) -> None:
        """Read the file. Whatever is damaged is left out, and a copy is kept."""
        ir.async_delete_issue(self._hass, DOMAIN, "store_newer")
        try:
            data = await self._store.async_load()
            if data is None:
                return
            self._records = await self._hass.async_add_executor_job(_intact, data["records"])
            self._interrupted = set(self._records)
            self._interrupted = self._interrupted.intersection(data["open"])
            now, skew, set_back_at = map(float, data.get("clock", self.clock))
            self.clock = (now, skew, set_back_at)
            if len(self._records) == len(data["records"]):
                return
        except UnsupportedStorageVersionError:
            self._leave_alone()
            return
        except HomeAssistantError, AttributeError, KeyError, NotImplementedError, TypeError, ValueError:
            _LOGGER.debug("The stored state cannot be read", exc_info=True)
        copy = f"{self._store.path}.damaged.{dt_util.utcnow():%Y%m%dT%H%M%S}"
        with suppress(OSError):
            await self._hass.async_add_executor_job(shutil.copy, self._store.path, copy)
        self.report_loss()
        self._schedule(_URGENT_DELAY)

    def _leave_alone(self) -> None:
        """Never write a file from a newer release, so that it is whole when that is installed again."""
        self._is_newer = True
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            "store_newer",
            is_fixable=False,
            severity=ir.IssueSeverity.ERROR,
            translation_key="store_newer",
        )

    @callback
    def report_loss(self) -> None:
        """Tell the user that stored state is gone."""
        if self._is_newer:
            return
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            "store_damaged",
            is_fixable=True,
            is_persistent=True,
            severity=ir.IssueSeverity.WARNING,
            translation_key="store_damaged",
        )

    def read(self, name: str) -> tuple[Record | None, bool]:
        """Return a record, and whether it was open when Home Assistant was killed."""
        item = self._records.get(name)
        return json.loads(item)["data"] if item else None, name in self._interrupted

    @callback
    def open(self, name: str, source: Callable[[], Record]) -> None:
        """Keep a record up to date from now on."""
        self._sources[name] = source
        if name in self._interrupted:
            self._interrupted.remove(name)
            self._changed.add(name)

    @callback
    def changed(self, name: str, urgent: bool = False, rare: bool = False) -> None:
        """Schedule a write of an open record: sooner if it is `urgent`, or if its changes are `rare`."""
        self._changed.add(name)
        if name not in self._open_on_disk:
            # The file still calls this record up to date. Write at once, or a kill would go unnoticed.
            self._schedule(0 if name in self._records else _URGENT_DELAY)
        elif urgent or rare:
            self._schedule(_URGENT_DELAY if urgent else _RARE_DELAY)
        elif self._delay is None:
            self._schedule(_DELAY)

    @callback
    def close(self, name: str) -> None:
        """Undo `open`. The record keeps its last state."""
        self._collect(name)
        del self._sources[name]

    @callback
    def forget(self, name: str, kept: Record | None) -> None:
        """Drop a closed record, or replace it with the part that is kept."""
        self._records.pop(name, None)
        self._interrupted.discard(name)
        if kept:
            self._put(name, kept)
        self._schedule(_URGENT_DELAY)

    async def async_save(self, final: bool = False) -> None:
        """Write the file now. After a final write nothing changes, so no record is open."""
        async with self._lock:
            self._cancel()
            self._delay = None
            for count, name in enumerate(list(self._changed), 1):
                self._collect(name)
                if not count % _RECORDS_IN_A_GO:
                    await asyncio.sleep(0)
            self._open_on_disk = set() if final else set(self._sources)
            still_open = sorted(self._open_on_disk | self._interrupted)
            records = {name: json_fragment(item) for name, item in self._records.items()}
            data = {"open": still_open, "clock": self.clock_source(), "records": records}
            if not self._is_newer:
                await self._store.async_save(data)

    def _collect(self, name: str) -> None:
        if name in self._changed:
            self._changed.remove(name)
            self._put(name, self._sources[name]())

    def _put(self, name: str, record: Record) -> None:
        self._records[name] = _as_text({"checksum": _checksum(record), "data": record})

    def _schedule(self, delay: float) -> None:
        if self._delay is None or delay < self._delay:
            self._cancel()
            self._delay = delay
            self._cancel = async_call_later(
                self._hass, delay, HassJob(self._on_time, cancel_on_shutdown=True)
            )

    async def _on_time(self, _: datetime) -> None:
        await self.async_save()
