"""Sends one open page all devices, and then those that have changed."""

import asyncio
from collections.abc import Callable
from contextlib import ExitStack
from time import monotonic
from typing import Any

from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED, ConfigEntry, ConfigEntryChange
from homeassistant.const import CONF_TYPE, EVENT_STATE_CHANGED
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.translation import async_get_translations

from ..const import DOMAIN, EntryType
from ..hub import HUB
from .problems import receiver_problems, repair_problems
from .rows import Row, device_row

INTERVAL = 1  # seconds between two messages
_SLICE = 0.02  # seconds after which the event loop gets its turn


class Feed:
    """A message has `devices`, by entry id and null for one that has gone, and `problems` if they changed."""

    def __init__(self, hass: HomeAssistant, language: str, send: Callable[[Row], None]) -> None:
        self._hass, self._language, self._send = hass, language, send
        self._entities = er.async_get(hass)
        self._changed = set(hass.config_entries.async_entry_ids())
        self._rows: dict[str, Row] = {}
        self._repairs: list[Row] | None = None  # None when they have to be read anew
        self._problems: list[Row] | None = None

    async def async_run(self) -> None:
        """Send until cancelled."""
        hass = self._hass
        with ExitStack() as listeners:
            for event_type, listener in (
                (EVENT_STATE_CHANGED, self._entity_changed),
                (er.EVENT_ENTITY_REGISTRY_UPDATED, self._entity_changed),
                (dr.EVENT_DEVICE_REGISTRY_UPDATED, self._device_changed),
                (ir.EVENT_REPAIRS_ISSUE_REGISTRY_UPDATED, self._repair_changed),
            ):
                listeners.callback(hass.bus.async_listen(str(event_type), listener))
            listeners.callback(
                async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._entry_changed)
            )
            titles = await async_get_translations(hass, self._language, "issues", {DOMAIN})
            is_first = True
            while True:
                news: Row = {"is_first": is_first, "devices": await self._async_changed_rows()}
                if self._repairs is None:
                    self._repairs = repair_problems(hass, titles)
                if self._problems != (problems := receiver_problems(hass) + self._repairs):
                    self._problems = news["problems"] = problems
                if news["devices"] or "problems" in news:
                    self._send(news)
                is_first = False
                await asyncio.sleep(INTERVAL)

    async def _async_changed_rows(self) -> dict[str, Row | None]:
        hass = self._hass
        # A telegram need not change any state.
        for device in hass.data[HUB].devices.values():
            row = self._rows.get(entry_id := device.entry.entry_id)
            if row and row["last_heard"] != (device.tracker.last_seen or None):
                self._changed.add(entry_id)
        changed, self._changed = self._changed, set()
        rows: dict[str, Row | None] = {}
        until = monotonic() + _SLICE
        for entry_id in changed:
            entry = hass.config_entries.async_get_entry(entry_id)
            if entry and _is_shown(entry):
                if self._rows.get(entry_id) != (row := device_row(hass, entry)):
                    self._rows[entry_id] = rows[entry_id] = row
            elif self._rows.pop(entry_id, None):
                rows[entry_id] = None
            if monotonic() > until:
                await asyncio.sleep(0)
                until = monotonic() + _SLICE
        return rows

    @callback
    def _entity_changed(self, event: Event[Any]) -> None:
        entity = self._entities.entities.get(event.data["entity_id"])
        if entity and entity.platform == DOMAIN and entity.config_entry_id:
            self._changed.add(entity.config_entry_id)

    @callback
    def _device_changed(self, event: Event[Any]) -> None:
        if device := dr.async_get(self._hass).async_get(event.data["device_id"]):
            self._changed.add(device.config_entry_id)

    @callback
    def _entry_changed(self, _: ConfigEntryChange, entry: ConfigEntry) -> None:
        self._changed.add(entry.entry_id)

    @callback
    def _repair_changed(self, _: Event[Any]) -> None:
        self._repairs = None


def _is_shown(entry: ConfigEntry) -> bool:
    return entry.domain == DOMAIN and entry.data.get(CONF_TYPE) == EntryType.DEVICE and not entry.disabled_by
