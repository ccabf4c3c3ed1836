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


def _our_function(frame: FrameType | None) -> str | None:
    """Name the outermost of the integration's functions in a stack."""
    name = None
    while frame:
        if _OURS in frame.f_code.co_filename:
            name = frame.f_code.co_qualname
        frame = frame.f_back
    return name


class Holds:
    """Times each callback of the loop, while a thread looks at the stack to learn whose it is.

    A callback in which the integration was seen at all counts wholly as ours, with whatever it had Home
    Assistant do. Garbage collection is counted apart: it walks the whole heap, whoever sets it off.
    """

    def __init__(self) -> None:
        self._loop_thread = threading.get_ident()
        self._running: asyncio.Handle | None = None
        self._seen: tuple[asyncio.Handle, str] | None = None
        self._collecting = self._collection_began = 0.0
        self._longest: dict[str, Any] = {"ours": (0.0, ""), "collection": 0.0}
        self._stopped = threading.Event()
        run = asyncio.Handle._run

        def timed(handle: asyncio.Handle) -> None:
            self._running, self._collecting, start = handle, 0.0, time.thread_time()
            run(handle)
            if (seen := self._seen) and seen[0] is handle:
                seconds = time.thread_time() - start - self._collecting
                self._longest["ours"] = max(self._longest["ours"], (seconds, seen[1]))
            self._running = self._seen = None

        self._patch = patch.object(asyncio.Handle, "_run", timed)
        self._patch.start()
        gc.callbacks.append(self._on_collection)
        threading.Thread(target=self._sample, daemon=True).start()

    def stop(self) -> dict[str, Any]:
        """Return the longest holds in CPU seconds."""
        self._stopped.set()
        self._patch.stop()
        gc.callbacks.remove(self._on_collection)
        return self._longest

    def _sample(self) -> None:
        while not self._stopped.wait(_SAMPLE):
            handle = self._running
            if handle and (name := _our_function(sys._current_frames()[self._loop_thread])):
                self._seen = (handle, name)

    def _on_collection(self, phase: str, _: dict[str, int]) -> None:
        if phase == "start":
            self._collection_began = time.thread_time()
            return
        seconds = time.thread_time() - self._collection_began
        self._longest["collection"] = max(self._longest["collection"], seconds)
        if threading.get_ident() == self._loop_thread:
            self._collecting += seconds
