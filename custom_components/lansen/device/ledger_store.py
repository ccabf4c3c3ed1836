"""Keeps ledgers in the store, and what the owner has entered in the config entries too."""

import asyncio
from collections.abc import Iterable
from functools import partial
from typing import Any

from homeassistant.config_entries import SOURCE_IGNORE, ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import issue_registry as ir

from ..const import CONF_LEDGERS, DOMAIN
from ..helpers.issues import async_raise_issue
from ..helpers.markdown import escape
from ..tracking.entry import Input
from ..tracking.ledger import Ledger
from ..tracking.ledgers import Ledgers
from .entry_text import entry_lines, sensor_name
from .migration import OLD_OPTIONS, ledgers_record, migrate_settings
from .resume import async_restore_counts, async_resume_meters
from .storage import ROUTINE, URGENT, Storage

DELETED_DEVICE = "deleted_device"  # in a ledger's notes: the name and the area that its device had

_DROPPED = "meter_dropped"
_IN_A_GO = 20


class LedgerStore:
    """A deleted device keeps its record, with a copy of its settings, in case it returns or is replaced."""

    def __init__(self, hass: HomeAssistant, storage: Storage, ledgers: Ledgers) -> None:
        self._hass, self._storage, self._ledgers = hass, storage, ledgers
        self._loaded: set[str] = set()
        self._entry_ids: dict[str, str] = {}

    async def async_load(self, entries: Iterable[ConfigEntry], now: float) -> None:
        """Restore all ledgers, also those of disabled and deleted devices."""
        by_serial, suffix = {entry.unique_id or "": entry for entry in entries}, ledgers_record("")
        stored = {name.removesuffix(suffix) for name in self._storage.names if name.endswith(suffix)}
        for number, serial in enumerate(stored | by_serial.keys(), 1):
            self._restore(serial, by_serial.get(serial))
            if not number % _IN_A_GO:
                await asyncio.sleep(0)
        async_restore_counts(self._hass, self._ledgers)
        for entry in by_serial.values():
            self._migrate(entry, now)
        for serial, named in self._ledgers.counts.items():
            for name, counts in named.items():
                counts.is_behind |= serial in self._storage.unsaved
                self._ledgers.set_limits(Input(serial, name))
        await async_resume_meters(self._hass, self._ledgers, self._storage.saved_at, now)
        for serial in self._storage.unsaved & self._loaded:
            self.changed(serial)

    @callback
    def open(self, entry: ConfigEntry, now: float) -> None:
        """Restore the ledgers of a device whose entry was made after the start."""
        self._entry_ids[entry.unique_id or ""] = entry.entry_id
        if entry.unique_id and entry.unique_id not in self._loaded:
            self._restore(entry.unique_id, entry)
            self._migrate(entry, now)

    def options_of(self, entry: ConfigEntry) -> dict[str, Any]:
        """Return an entry's options with its ledgers' present settings."""
        options = {name: value for name, value in entry.options.items() if name not in OLD_OPTIONS}
        settings = self._ledgers.settings_of(entry.unique_id or "")
        return options | {CONF_LEDGERS: settings} if settings or CONF_LEDGERS in options else options

    @callback
    def changed(self, serial: str, within: float = ROUTINE) -> None:
        """Schedule a write of a device's counts and ledgers."""
        self._loaded.add(serial)
        self._storage.open(ledgers_record(serial), partial(self._ledgers.as_stored, serial))
        self._storage.changed(ledgers_record(serial), within)

    @callback
    def store_settings(self) -> set[str]:
        """Write the settings that have changed, and return the serials of their devices."""
        serials, self._ledgers.changed_settings = self._ledgers.changed_settings, set()
        entries = self._hass.config_entries
        for serial in serials:
            self.changed(serial, URGENT)
            entry = entries.async_entry_for_domain_unique_id(DOMAIN, serial)
            if entry and entry.source != SOURCE_IGNORE:
                entries.async_update_entry(entry, options=self.options_of(entry))
        while self._ledgers.dropped:
            self._report_dropped(*self._ledgers.dropped.pop())
        return serials

    @callback
    def forget(self, serial: str) -> None:
        """Keep only what meters need of a deleted device."""
        for device in dr.async_entries_for_config_entry(
            dr.async_get(self._hass), self._entry_ids.pop(serial, "")
        ):
            for ledger in self._ledgers.of(serial).values():
                ledger.notes[DELETED_DEVICE] = [device.name_by_user or device.name, device.area_id]
        for domain, issue_id in [*ir.async_get(self._hass).issues]:
            if domain == DOMAIN and issue_id.startswith(f"{_DROPPED}_{serial}_"):
                ir.async_delete_issue(self._hass, DOMAIN, issue_id)
        self._ledgers.forget(serial)
        if self._ledgers.counts[serial] or self._ledgers.of(serial):
            self.changed(serial, URGENT)
        else:
            self._storage.forget(ledgers_record(serial))

    def _report_dropped(self, serial: str, name: str, ledger: Ledger) -> None:
        hass = self._hass
        if entry := hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, serial):
            placeholders = {
                "meter": sensor_name(hass, name),
                "inputs": escape(", ".join(self._ledgers.inputs_of(serial))),
                "entries": "\n".join(f"- {escape(line)}" for line in entry_lines(hass, name, ledger)),
            }
            async_raise_issue(
                hass,
                entry,
                f"{_DROPPED}_{serial}_{name}",
                "meter_dropped",
                placeholders,
                is_fixable=True,
                is_persistent=True,
            )

    def _restore(self, serial: str, entry: ConfigEntry | None) -> None:
        self._loaded.add(serial)
        if entry:
            self._entry_ids[serial] = entry.entry_id
        settings = entry.options.get(CONF_LEDGERS) if entry else None
        self._ledgers.restore(serial, self._storage.read(ledgers_record(serial)), settings)

    def _migrate(self, entry: ConfigEntry, now: float) -> None:
        if entry.unique_id and not entry.options.keys().isdisjoint(OLD_OPTIONS):
            record = self._storage.read(ledgers_record(entry.unique_id))
            migrate_settings(self._ledgers, entry.unique_id, entry.options, record, now)
            self.changed(entry.unique_id, URGENT)
