"""Who holds the event loop, and for how long."""

import asyncio
import gc
import sys
import threading
import time
from types import FrameType
from typing import Any
from unittest.mock import patch

_OURS = "/custom_components/lansen/"
_SAMPLE = 0.01
_BEAT = 0.01
_LONG = 0.1


def _owner(frame: FrameType | None) -> tuple[bool, str]:
    """Tell whether any of a stack is the integration's, and name the callback or task that it runs."""
    codes = []
    while frame and frame.f_code.co_qualname != "Handle._run":
        codes.append(frame.f_code)
        frame = frame.f_back
    ours = [code for code in codes if _OURS in code.co_filename]
    return bool(ours), (ours or codes)[-1].co_qualname if frame and codes else ""


class Holds:
    """Times each callback of the loop, while a thread looks at the stack to learn whose it is.

    A callback in which the integration was seen at all counts wholly as ours, with whatever it had Home
    Assistant do. Garbage collection is counted apart: it walks the whole heap, whoever sets it off.
    """

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop, self._loop_thread = loop, threading.get_ident()
        self._running: asyncio.Handle | None = None
        self._seen: tuple[asyncio.Handle, bool, str] | None = None
        self._collecting = self._collection_began = 0.0
        self._longest: dict[str, Any] = dict.fromkeys(("ours", "others"), (0.0, "")) | {"collection": 0.0}
        self._delays: list[float] = []
        self.long_collections: list[tuple[float, float]] = []  # when each ended, and its CPU seconds
        self._stopped = threading.Event()
        run = asyncio.Handle._run

        def timed(handle: asyncio.Handle) -> None:
            self._running, self._collecting, start = handle, 0.0, time.thread_time()
            run(handle)
            if (seen := self._seen) and seen[0] is handle:
                side, seconds = "ours" if seen[1] else "others", time.thread_time() - start - self._collecting
                self._longest[side] = max(self._longest[side], (seconds, seen[2]))
            self._running = self._seen = None

        self._patch = patch.object(asyncio.Handle, "_run", timed)
        self._patch.start()
        gc.callbacks.append(self._on_collection)
        threading.Thread(target=self._sample, daemon=True).start()
        self._beat(time.monotonic())

    def stop(self) -> dict[str, Any]:
        """Return the longest holds in CPU seconds, and how late a timer came by the clock."""
        self._stopped.set()
        self._timer.cancel()
        self._patch.stop()
        gc.callbacks.remove(self._on_collection)
        delays = sorted(self._delays)
        return self._longest | {"delay_99": delays[len(delays) * 99 // 100], "longest_delay": delays[-1]}

    def _beat(self, due: float) -> None:
        now = time.monotonic()
        self._delays.append(now - due)
        self._timer = self._loop.call_later(_BEAT, self._beat, now + _BEAT)

    def _sample(self) -> None:
        while not self._stopped.wait(_SAMPLE):
            handle, seen = self._running, self._seen
            if handle and not (seen and seen[0] is handle and seen[1]):
                self._seen = (handle, *_owner(sys._current_frames()[self._loop_thread]))

    def _on_collection(self, phase: str, _: dict[str, int]) -> None:
        if phase == "start":
            self._collection_began = time.thread_time()
            return
        seconds = time.thread_time() - self._collection_began
        self._longest["collection"] = max(self._longest["collection"], seconds)
        if seconds > _LONG:
            self.long_collections.append((time.time(), seconds))
        if threading.get_ident() == self._loop_thread:
            self._collecting += seconds
