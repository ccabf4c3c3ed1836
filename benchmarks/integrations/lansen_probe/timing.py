"""The event loop's CPU time for a batch of telegrams, each of which arrives at a simulated time."""

import gc
import sys
import time
from contextlib import nullcontext
from functools import partial
from itertools import batched
from typing import Any

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import Event, EventStateChangedData, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from .instructions import counting_instructions


class Stopwatch:
    """Takes over the integration's clocks and its one stick's connection."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass, self._now = hass, time.time()
        clock = partial(getattr, self, "_now")
        for name, module in list(sys.modules.items()):
            for function in (time.time, time.monotonic) if "custom_components.lansen." in name else ():
                if getattr(module, function.__name__, None) is function:
                    setattr(module, function.__name__, clock)
        # Nothing leads to the open port but the task that reads it.
        (self._line,) = (
            thing
            for thing in gc.get_objects()
            if type(thing).__module__ == "custom_components.lansen.receivers.line"
            and type(thing).__name__ == "Line"
            and thing._reading
        )

    def measure(self, arrivals: list[tuple[float, str]], *, counting: bool) -> dict[str, Any]:
        """Return the seconds taken, the unique id and state of each write, and any instructions counted."""
        chunks, seen = [(at, bytes.fromhex(digits)) for at, digits in arrivals], list[str]()

        @callback
        def note(event: Event[EventStateChangedData]) -> None:
            # Only the text: to keep the states alive would set off the garbage collector.
            if state := event.data["new_state"]:
                seen.extend((state.entity_id, state.state))

        stop = self._hass.bus.async_listen(EVENT_STATE_CHANGED, note)
        with counting_instructions() if counting else nullcontext() as counts:
            start = time.thread_time()
            for at, chunk in chunks:
                self._now = at
                self._line.data_received(chunk)
            seconds = time.thread_time() - start
        stop()
        entities = er.async_get(self._hass).entities
        writes = [(entities[name].unique_id, state) for name, state in batched(seen, 2, strict=True)]
        return {"seconds": seconds, "writes": writes, "instructions": counts}
