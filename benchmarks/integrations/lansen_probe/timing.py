"""The event loop's CPU time for a batch of telegrams, or for the state writes alone."""

import gc
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any
from unittest.mock import patch

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import Event, EventStateChangedData, HomeAssistant, State, callback
from homeassistant.helpers import entity_registry as er

from .instructions import counting_instructions
from .inventory import extra_of, value_of

_PUBLISH = "custom_components.lansen.publisher.Publisher.publish"


class Stopwatch:
    """Both sides are timed alike, and give the states that they wrote."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass

    @cached_property
    def _line(self) -> Any:
        # Nothing leads to the open port but the task that reads it.
        (line,) = (
            thing
            for thing in gc.get_objects()
            if type(thing).__module__ == "custom_components.lansen.receivers.line"
            and type(thing).__name__ == "Line"
            and thing._reading
        )
        return line

    def time_bytes(self, chunks: list[bytes]) -> dict[str, Any]:
        """Hand bytes to the one stick's connection, as its port does."""
        receive = self._line.data_received

        def work() -> None:
            for chunk in chunks:
                receive(chunk)

        return self._time(work)

    def count_bytes(self, chunks: list[bytes]) -> dict[str, int]:
        """As `time_bytes`, but return the instructions that ran in each file."""
        receive = self._line.data_received
        with counting_instructions() as counts:
            for chunk in chunks:
                receive(chunk)
        return counts

    def time_apart(self, chunks: list[bytes]) -> dict[str, Any]:
        """Read all the bytes first, and only then let the entities write."""
        held: list[Any] = []
        with patch(_PUBLISH, lambda publisher, names=None: held.append((publisher, names))):
            reading = self.time_bytes(chunks)["seconds"]

        def work() -> None:
            for publisher, names in held:
                publisher.publish(names)

        return self._time(work) | {"reading": reading}

    def time_writes(self, writes: list[Any]) -> dict[str, Any]:
        """Have the bare integration write states."""
        entities = self._hass.data["lansen_bare"]

        def work() -> None:
            for unique_id, value, extra in writes:
                entities[unique_id].show(value, extra)

        return self._time(work)

    def _time(self, work: Callable[[], None]) -> dict[str, Any]:
        seen: list[Any] = []

        @callback
        def note(event: Event[EventStateChangedData]) -> None:
            # Only the parts: to keep the states alive would set off the garbage collector.
            if state := event.data["new_state"]:
                seen.extend((state.entity_id, state.state, state.attributes))

        stop = self._hass.bus.async_listen(EVENT_STATE_CHANGED, note)
        start = time.thread_time()
        work()
        seconds = time.thread_time() - start
        stop()
        entities = er.async_get(self._hass).entities
        states = map(State, seen[::3], seen[1::3], seen[2::3], strict=True)
        writes = [(entities[state.entity_id].unique_id, value_of(state), extra_of(state)) for state in states]
        return {"seconds": seconds, "writes": writes}
