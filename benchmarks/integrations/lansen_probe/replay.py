"""Has the bare integration write states on time, as if telegrams had brought them."""

import asyncio
import json
import time

from homeassistant.core import HomeAssistant


async def replay(hass: HomeAssistant, lines: list[str], start: float) -> None:
    """Write the states of a line at a time. They are kept as text, which garbage collection does not walk."""
    entities = hass.data["lansen_bare"]
    for line in lines:
        due, states = json.loads(line)
        if (early := start + due - time.time()) > 0:
            await asyncio.sleep(early)
        for unique_id, value in states:
            extra = {"receivers": {"Stick": value}} if unique_id.endswith("_rssi") else None
            entities[unique_id].show(value, extra)
