"""Counts Python's instructions. Unlike a time, the count depends on neither the machine nor its caches."""

import sys
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from types import CodeType

_TOOL = sys.monitoring.PROFILER_ID
_EVENT = sys.monitoring.events.INSTRUCTION


@contextmanager
def counting_instructions() -> Iterator[Counter[str]]:
    """Count those that this thread runs, by file."""
    counts, thread = Counter[str](), threading.get_ident()

    def count(code: CodeType, _: int) -> None:
        if threading.get_ident() == thread:
            counts[code.co_filename] += 1

    sys.monitoring.use_tool_id(_TOOL, "instructions")
    sys.monitoring.register_callback(_TOOL, _EVENT, count)
    sys.monitoring.set_events(_TOOL, _EVENT)
    try:
        yield counts
    finally:
        sys.monitoring.free_tool_id(_TOOL)
