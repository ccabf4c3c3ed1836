"""Long work on the event loop, done a little at a time."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from time import monotonic

_SLICE = 0.02  # seconds


async def in_slices[T](items: Iterable[T]) -> AsyncIterator[T]:
    """Yield the items, and give the loop its turn whenever the work on them has taken a while."""
    until = monotonic() + _SLICE
    for item in items:
        yield item
        if monotonic() > until:
            await asyncio.sleep(0)
            until = monotonic() + _SLICE
