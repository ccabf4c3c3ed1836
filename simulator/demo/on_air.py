"""Keeps simulated devices sending."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def on_air(transmit: Callable[[], None], interval: float) -> Iterator[None]:
    """Transmit now, and then at the interval."""
    stopped = threading.Event()

    def repeat() -> None:
        while not stopped.wait(interval):
            transmit()

    transmit()
    thread = threading.Thread(target=repeat, name="simulated devices")
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()
