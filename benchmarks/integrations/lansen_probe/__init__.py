"""Measures Home Assistant from inside. The websocket command `lansen_probe` calls a method of `Probe`."""

import asyncio
import os
import time
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from homeassistant.components.websocket_api import async_register_command
from homeassistant.components.websocket_api.connection import ActiveConnection
from homeassistant.components.websocket_api.decorators import async_response
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.recorder import get_instance
from homeassistant.helpers.typing import ConfigType
from homeassistant.util import dt as dt_util

from .holds import Holds
from .inventory import inventory, shown_count, unique_ids
from .replay import replay
from .timing import Stopwatch

DOMAIN = "lansen_probe"
CONFIG_SCHEMA = cv.empty_config_schema(DOMAIN)


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Take commands."""
    probe = Probe(hass)

    @async_response
    async def handle(_: HomeAssistant, connection: ActiveConnection, message: dict[str, Any]) -> None:
        connection.send_result(message["id"], await getattr(probe, message["method"])(*message["arguments"]))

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
        self._start = {"cpu_time": time.process_time(), "states": shown_count(self._hass)}

    async def start(self) -> dict[str, float]:
        """Return the CPU time of the whole process, and how many states were shown, once it had started."""
        return self._start

    async def inventory(self) -> dict[str, Any]:
        return inventory(self._hass)

    async def unique_ids(self) -> dict[str, str]:
        return unique_ids(self._hass)

    async def state(self, unique_id: str) -> str | None:
        """Return one sensor's state. To ask for all would itself hold the event loop."""
        entity_id = er.async_get(self._hass).async_get_entity_id("sensor", "lansen", unique_id)
        state = self._hass.states.get(entity_id) if entity_id else None
        return state.state if state else None

    async def time_bytes(self, arrivals: list[tuple[float, str]]) -> dict[str, Any]:
        return self._stopwatch.measure(arrivals, counting=False)

    async def count_bytes(self, arrivals: list[tuple[float, str]]) -> dict[str, Any]:
        return self._stopwatch.measure(arrivals, counting=True)

    async def replay(self, path: str) -> float:
        """Start to replay a file, and return when its first line is due."""
        text = await self._hass.async_add_executor_job(Path(path).read_text)
        self._lines = text.splitlines()  # kept, or their freeing would hide a growth of memory
        start = time.time() + 0.1
        self._hass.async_create_background_task(replay(self._hass, self._lines, start), "replay")
        return start

    async def watch_loop(self) -> None:
        self._holds = Holds()

    async def holds(self) -> dict[str, Any]:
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

    async def history_is_written(self) -> bool:
        """Tell whether all uploads have ended, and their hours are in the database."""
        hub = self._hass.data["lansen"]
        if hub.site.is_uploading or hub.hour_writer.is_writing:
            return False
        # Hours that the recorder has yet to compile stay marked, and so does a total's last before them.
        return all(len(device.tracker.history.changed) <= 3 for device in hub.devices.values())

    async def compile_statistics(self, hours: int) -> None:
        """Have the recorder compile the coming hours now."""
        from homeassistant.components.recorder.tasks import StatisticsTask

        start = dt_util.utcnow().replace(minute=0, second=0, microsecond=0) + timedelta(hours=1)
        for period in range(12 * hours):
            get_instance(self._hass).queue_task(StatisticsTask(start + timedelta(minutes=5 * period), False))
        await self.await_recorder()


def _resident() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
