"""Measures Home Assistant from inside. The websocket command `lansen_probe` calls a method of `Probe`.

A name that starts with `bare.` is a method of the bare integration.
"""

import asyncio
import json
import os
import time
from contextlib import suppress
from datetime import timedelta
from functools import cached_property
from inspect import isawaitable
from pathlib import Path
from typing import Any

from homeassistant.components.websocket_api import async_register_command
from homeassistant.components.websocket_api.connection import ActiveConnection
from homeassistant.components.websocket_api.decorators import async_response
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import Event, HomeAssistant, State, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.recorder import get_instance
from homeassistant.helpers.typing import ConfigType
from homeassistant.util import dt as dt_util

from .holds import Holds
from .timing import Stopwatch

DOMAIN = "lansen_probe"
CONFIG_SCHEMA = cv.empty_config_schema(DOMAIN)

_PLATFORMS = ("sensor", "binary_sensor")


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Take commands."""
    probe = Probe(hass)

    @async_response
    async def handle(hass: HomeAssistant, connection: ActiveConnection, message: dict[str, Any]) -> None:
        owner, _, method = message["method"].rpartition(".")
        result = getattr(hass.data["lansen_bare"] if owner else probe, method)(*message["arguments"])
        connection.send_result(message["id"], await result if isawaitable(result) else result)

    async_register_command(hass, DOMAIN, handle, cv.match_all)  # type: ignore[arg-type]
    return True


class Probe:
    """It costs nothing until it is asked."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        hass.bus.async_listen_once(EVENT_HOMEASSISTANT_STARTED, self._on_started)

    @cached_property
    def _stopwatch(self) -> Stopwatch:
        return Stopwatch(self._hass)

    @callback
    def _on_started(self, _: Event) -> None:
        # An entity that is only in the registry has a restored state.
        shown = sum(not state.attributes.get("restored") for state in self._hass.states.async_all(_PLATFORMS))
        self._start = {"cpu_time": time.process_time(), "states": shown}

    def start(self) -> dict[str, float]:
        """Return the CPU time of the whole process, and how many states were shown, once it had started."""
        return self._start

    def inventory(self) -> dict[str, Any]:
        """Return each entry's device and entities, for the bare integration to copy."""
        site, state_of = {}, self._hass.states.get
        for entry in self._hass.config_entries.async_entries("lansen"):
            entities = er.async_entries_for_config_entry(er.async_get(self._hass), entry.entry_id)
            site[entry.entry_id] = {"id": entry.unique_id or entry.entry_id, "name": entry.title} | {
                platform: [_attributes(e, state_of(e.entity_id)) for e in entities if e.domain == platform]
                for platform in _PLATFORMS
            }
        return site

    def unique_ids(self) -> dict[str, str]:
        """Return the unique ids of the devices' sensors, by entity id."""
        sensors = (
            entity for entity in er.async_get(self._hass).entities.values() if entity.domain == "sensor"
        )
        return {e.entity_id: e.unique_id for e in sensors if e.unique_id.partition("_")[0].isdigit()}

    def state(self, unique_id: str) -> str | None:
        """Return one sensor's state. To ask for all would itself hold the event loop."""
        entity_id = er.async_get(self._hass).async_get_entity_id("sensor", "lansen", unique_id)
        state = self._hass.states.get(entity_id) if entity_id else None
        return state.state if state else None

    def play(self, arrivals: list[tuple[float, str]], counting: bool) -> dict[str, Any]:
        return self._stopwatch.measure(arrivals, counting=counting)

    def watch_loop(self) -> None:
        self._holds = Holds()

    def holds(self) -> dict[str, Any]:
        """End `watch_loop`, and return what it saw."""
        return self._holds.stop()

    async def usage(self) -> dict[str, float]:
        """Return the memory in use, and the CPU time so far."""
        return {
            "resident": await self._hass.async_add_executor_job(_resident),
            "cpu_time": time.process_time(),
        }

    async def await_recorder(self) -> None:
        """Return once all is in the database."""
        await asyncio.sleep(0.1)
        await get_instance(self._hass).async_block_till_done()

    def history_is_written(self) -> bool:
        """Tell whether all uploads have ended, and their hours are in the database."""
        hub = self._hass.data["lansen"]
        if hub.site.is_uploading or hub.hour_writer.is_writing:
            return False
        # Hours that the recorder has yet to compile stay marked.
        return all(len(device.tracker.hours.changed) <= 2 for device in hub.devices.values())

    async def compile_statistics(self, hours: int) -> None:
        """Have the recorder compile the coming hours now."""
        from homeassistant.components.recorder.tasks import StatisticsTask

        start = dt_util.utcnow().replace(minute=0, second=0, microsecond=0) + timedelta(hours=1)
        for period in range(12 * hours):
            get_instance(self._hass).queue_task(StatisticsTask(start + timedelta(minutes=5 * period), False))
        await self.await_recorder()


def _attributes(entity: er.RegistryEntry, state: State | None) -> dict[str, Any]:
    """Return what an entity's `_attr_` attributes have to be, to make a copy of it."""
    row: dict[str, Any] = {
        "unique_id": entity.unique_id,
        "name": entity.original_name,
        "entity_category": entity.entity_category,
        "entity_registry_enabled_default": not entity.disabled,
        "device_class": entity.original_device_class,
    }
    if entity.domain == "binary_sensor":
        return row | {"is_on": state and state.state == "on"}
    if state and "receivers" in state.attributes:
        row["extra_state_attributes"] = {"receivers": state.attributes["receivers"]}
    with suppress(ValueError):  # it is no number
        row["native_value"] = state and json.loads(state.state)
    options = entity.options.get("sensor")
    return row | {
        "state_class": (entity.capabilities or {}).get("state_class"),
        "native_unit_of_measurement": entity.unit_of_measurement,
        "suggested_display_precision": options and options.get("suggested_display_precision"),
    }


def _resident() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
