"""What outlasts a restart: one versioned file of records, each with a checksum."""

import asyncio
import json
import logging
import shutil
from collections.abc import Callable, KeysView, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any
from zlib import crc32

from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError, UnsupportedStorageVersionError
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.debounce import Debouncer
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.json import json_bytes, json_fragment
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util
from homeassistant.util.file import WriteError

from ..const import DOMAIN
from ..helpers.markdown import escape
from .migration import Record, migrate_records

_LOGGER = logging.getLogger(__name__)

VERSION = 2
UNSAVED = f"{DOMAIN}.unsaved"
ROUTINE, SOON, URGENT = 300, 15, 2  # seconds until a change is written

_RECORDS_IN_A_GO = 10
_UNREADABLE = (HomeAssistantError, AttributeError, KeyError, NotImplementedError, TypeError, ValueError)


def _checksum(record: Record) -> int:
    return crc32(json.dumps(record, sort_keys=True).encode())


def _item(record: Record) -> Record:
    return {"checksum": _checksum(record), "data": record}


def _as_text(item: Record) -> str:
    return json_bytes(item).decode()  # the bytes themselves keep the encoder's whole buffer


def _is_intact(item: object) -> bool:
    return isinstance(item, dict) and "data" in item and item.get("checksum") == _checksum(item["data"])


def _intact(records: dict[str, Any]) -> dict[str, str]:
    return {name: _as_text(item) for name, item in records.items() if _is_intact(item)}


def _migrated(data: Record) -> Record:
    """Return version 2 of the file. A damaged record stays as it is, to be reported."""
    damaged = {name: item for name, item in data["records"].items() if not _is_intact(item)}
    old = {name: item["data"] for name, item in data["records"].items() if name not in damaged}
    records = {name: _item(record) for name, record in migrate_records(old, set(data["open"])).items()}
    now, skew, _ = data.get("clock", (0, 0, 0))
    return {"clock": [now, 0], "saved": now - skew, "records": records | damaged}


class _Store(Store[Record]):
    """Home Assistant only logs a write that fails."""

    failure: str | None = None

    async def _async_migrate_func(
        self, old_major_version: int, old_minor_version: int, old_data: Record
    ) -> Record:
        return await self.hass.async_add_executor_job(_migrated, old_data)

    async def _async_write_data(self, data: Record) -> None:
        try:
            await super()._async_write_data(data)
        except (OSError, WriteError) as error:
            self.failure = str(error.__cause__ or error)
            raise WriteError(error) from error
        self.failure = None


class Storage:
    """A second, small file lists the devices whose counts have risen since, and is written at once."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._store = _Store(
            hass, VERSION, DOMAIN, private=True, atomic_writes=True, serialize_in_event_loop=False
        )
        self._unsaved_store = Store[list[str]](hass, 1, UNSAVED, private=True, atomic_writes=True)
        self._unsaved_writer = Debouncer(
            hass, _LOGGER, cooldown=1, immediate=True, function=self._async_save_unsaved
        )
        self.clock: Sequence[float] = ()  # as it was stored
        self.clock_source: Callable[[], Sequence[float]] = lambda: self.clock
        self.saved_at = 0.0  # by the wall clock, before this start
        self.unsaved: set[str] = set()
        self._is_newer = False
        self._records: dict[str, str] = {}  # as JSON, which takes a fraction of the memory
        self._sources: dict[str, Callable[[], Record]] = {}
        self._changed: set[str] = set()
        self._rising: set[str] = set()  # those that have risen since the last save began
        self._lock = asyncio.Lock()
        self._delay: float | None = None
        self._cancel: CALLBACK_TYPE = lambda: None

    @property
    def names(self) -> KeysView[str]:
        """Those of all records."""
        return self._records.keys()

    async def async_load(self) -> None:
        """Read the file. Whatever is damaged is left out, and a copy is kept."""
        ir.async_delete_issue(self._hass, DOMAIN, "store_newer")
        with suppress(*_UNREADABLE):
            self.unsaved = set(await self._unsaved_store.async_load() or ())
        try:
            data = await self._store.async_load()
            if data is None:
                return
            self._records = await self._hass.async_add_executor_job(_intact, data["records"])
            now, behind_since = map(float, data["clock"])
            self.clock, self.saved_at = (now, behind_since), float(data["saved"])
            if len(self._records) == len(data["records"]):
                return
        except UnsupportedStorageVersionError:
            # It is never written, so that it is whole when the newer release is installed again.
            self._is_newer = True
            self._raise(translation_key="store_newer")
            return
        except _UNREADABLE:
            _LOGGER.debug("The stored state cannot be read", exc_info=True)
        copy = f"{self._store.path}.damaged.{dt_util.utcnow():%Y%m%dT%H%M%S}"
        with suppress(OSError):
            await self._hass.async_add_executor_job(shutil.copy, self._store.path, copy)
        self.report_loss()
        self._schedule(URGENT)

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

    def read(self, name: str) -> Record:
        """Return a record as it was last written or closed. It is empty if there is none."""
        record: Record = json.loads(item)["data"] if (item := self._records.get(name)) else {}
        return record

    @callback
    def open(self, name: str, source: Callable[[], Record]) -> None:
        """Keep a record up to date from now on."""
        self._sources[name] = source

    @callback
    def changed(self, name: str, within: float = ROUTINE) -> None:
        """Schedule a write of an open record. A record that was never written is urgent."""
        self._changed.add(name)
        self._schedule(within if name in self._records else URGENT)

    @callback
    def note_rise(self, serial: str) -> None:
        """Note that a device shows more than is stored. After a kill, that must not be shown as its count."""
        self._rising.add(serial)
        if serial not in self.unsaved:
            self.unsaved.add(serial)
            self._unsaved_writer.async_schedule_call()

    @callback
    def close(self, name: str) -> None:
        """Undo `open`. The record keeps its last state."""
        self._collect(name)
        self._sources.pop(name, None)

    @callback
    def forget(self, name: str) -> None:
        """Drop a record."""
        self.close(name)
        self._records.pop(name, None)
        self._schedule(URGENT)

    async def async_save(self) -> None:
        """Write the file now."""
        async with self._lock:
            self._cancel()
            self._delay, self._rising = None, set()
            for count, name in enumerate(list(self._changed), 1):
                self._collect(name)
                if not count % _RECORDS_IN_A_GO:
                    await asyncio.sleep(0)
            if self._is_newer:
                return
            records = {name: json_fragment(item) for name, item in self._records.items()}
            saved = dt_util.utcnow().timestamp()
            await self._store.async_save({"clock": self.clock_source(), "saved": saved, "records": records})
            if cause := self._store.failure:
                self._raise(translation_key="store_unwritable", cause=cause)
                self._schedule(ROUTINE)
                return
            ir.async_delete_issue(self._hass, DOMAIN, "store_unwritable")
            if self.unsaved != self._rising:
                self.unsaved = self._rising.copy()
                await self._async_save_unsaved()

    @callback
    def stop(self) -> None:
        """Cancel the timers."""
        self._cancel()
        self._delay = None
        self._unsaved_writer.async_cancel()

    async def async_remove(self) -> None:
        """Delete the files, unless a newer release wrote them."""
        async with self._lock:
            self.stop()
            self._records.clear()
            self._changed.clear()
            self.unsaved.clear()
            if not self._is_newer:
                await self._store.async_remove()
                await self._unsaved_store.async_remove()

    async def _async_save_unsaved(self) -> None:
        if not self._is_newer:
            await self._unsaved_store.async_save(sorted(self.unsaved))

    def _raise(self, translation_key: str, **placeholders: str) -> None:
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            translation_key,
            is_fixable=False,
            severity=ir.IssueSeverity.ERROR,
            translation_key=translation_key,
            translation_placeholders={name: escape(text) for name, text in placeholders.items()} or None,
        )

    def _collect(self, name: str) -> None:
        if name in self._changed:
            self._changed.remove(name)
            self._records[name] = _as_text(_item(self._sources[name]()))

    def _schedule(self, delay: float) -> None:
        if self._delay is None or delay < self._delay:
            self._cancel()
            self._delay = delay
            self._cancel = async_call_later(
                self._hass, delay, HassJob(self._on_time, cancel_on_shutdown=True)
            )

    async def _on_time(self, _: datetime) -> None:
        await self.async_save()
