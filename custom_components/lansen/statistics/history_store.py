"""Keeps the devices' hourly figures over a restart, so that an hour which two uploads share is whole.

It also has the hours in which each device was heard. It is a file of its own, since it is large and its loss
does little harm.
"""

import asyncio
import logging
from time import time
from typing import Any

from homeassistant.const import CONF_TYPE
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError, UnsupportedStorageVersionError
from homeassistant.helpers.storage import Store

from ..const import DOMAIN, EntryType
from ..tracking.hours import hour_of
from ..tracking.reception import HOUR
from ..tracking.site import Site

_LOGGER = logging.getLogger(__name__)

KEY, VERSION = f"{DOMAIN}.history", 1
_EVERY = 3600
_AFTER_UPLOADS_EVERY = 300
_DEVICES_IN_A_GO = 10
_LONGEST_RESTART = 3600  # a file from an earlier stop may be a copy that was put back


class HistoryStore:
    """A site without an MQTT receiver gets no stored telegrams, and so no file."""

    def __init__(self, hass: HomeAssistant, site: Site) -> None:
        self._hass, self._site = hass, site
        self._store = Store[dict[str, Any]](
            hass, VERSION, KEY, private=True, atomic_writes=True, serialize_in_event_loop=False
        )
        self._is_newer = False
        self._lock = asyncio.Lock()
        self._saved_at, self._upload_saved_at = time(), 0.0
        self._revisions: dict[str, int] = {}

    async def async_load(self) -> None:
        """Give the trackers their hours. Whatever cannot be read is left out."""
        await self._async_restore()
        for tracker in self._site.trackers.values():
            tracker.hours.heard.since = tracker.hours.heard.since or hour_of(time()) + HOUR

    async def _async_restore(self) -> None:
        try:
            stored = dict(await self._store.async_load() or {})
        except UnsupportedStorageVersionError:
            self._is_newer = True
            _LOGGER.warning("A newer release wrote %s, so it is left as it is", KEY)
            return
        except HomeAssistantError, AttributeError, KeyError, NotImplementedError, TypeError, ValueError:
            _LOGGER.warning("%s cannot be read, and is started anew", KEY)
            return
        for number, (serial, item) in enumerate(stored.items(), 1):
            if tracker := self._site.trackers.get(serial):
                try:
                    tracker.hours.restore(item)
                    saved, is_final = item.get("saved", (time(), False))
                    if is_final:
                        self._saved_at = 0  # so that a kill does not leave a file that looks like a stop's
                    if not (is_final and 0 <= time() - saved < _LONGEST_RESTART):
                        tracker.hours.heard.doubt(saved, max(saved, time()))
                except TypeError, ValueError:
                    _LOGGER.debug("The stored history of %s is damaged", serial)
                self._revisions[serial] = tracker.hours.revision
            if not number % _DEVICES_IN_A_GO:
                await asyncio.sleep(0)

    @callback
    def review(self) -> None:
        """Save every hour, and when an upload has ended."""
        now = time()
        if not self._is_needed or self._lock.locked():
            return
        if abs(now - self._upload_saved_at) >= _AFTER_UPLOADS_EVERY and self._has_new_upload():
            self._upload_saved_at = now
        elif abs(now - self._saved_at) < _EVERY:
            return
        self._saved_at = now
        self._hass.async_create_task(self._async_write(is_final=False), "Lansen history store")

    async def async_save(self) -> None:
        """Write the file, since nothing more will be heard."""
        await self._async_write(is_final=True)
        self._saved_at = 0

    async def _async_write(self, is_final: bool) -> None:
        if self._is_newer or not self._is_needed:
            return
        async with self._lock:
            stored, self._revisions, saved = {}, {}, [time(), is_final]
            added = [tracker for tracker in self._site.trackers.values() if tracker.is_added]
            for number, tracker in enumerate(added, 1):
                stored[tracker.serial] = tracker.hours.as_stored() | {"saved": saved}
                self._revisions[tracker.serial] = tracker.hours.revision
                if not number % _DEVICES_IN_A_GO:
                    await asyncio.sleep(0)
            await self._store.async_save(stored)

    async def async_remove(self) -> None:
        """Delete the file, unless a newer release wrote it."""
        if not self._is_newer:
            await self._store.async_remove()

    @property
    def _is_needed(self) -> bool:
        """A gateway's first upload may share hours with what a stick heard before a restart."""
        entries = self._hass.config_entries.async_entries(DOMAIN, include_ignore=False)
        return bool(self._site.gateways) or any(entry.data[CONF_TYPE] == EntryType.MQTT for entry in entries)

    def _has_new_upload(self) -> bool:
        return any(
            tracker.hours.revision != self._revisions.get(serial, 0) and not self._site.intake.holds(serial)
            for serial, tracker in self._site.trackers.items()
        )
