"""Importing a key file with a row for each device of a large site."""

import time
from collections.abc import Iterator

from .figure import Figure, require
from .site import DEVICES, Site
from .traffic import fleet


def run() -> Iterator[Figure]:
    """Importing a key file."""
    devices = fleet(DEVICES)
    with Site() as site:
        with site.watching_loop() as holds:
            before, start = site.probe("usage"), time.monotonic()
            site.add_devices(devices)
            seconds, after = time.monotonic() - start, site.probe("usage")
        loaded = sum(entry["state"] == "loaded" for entry in site.client.entries())
        require(loaded == DEVICES, f"{loaded} of {DEVICES} entries are loaded")
        site.require_quiet_log()
    note = f"{after['cpu_time'] - before['cpu_time']:.1f} s of CPU time"
    yield Figure(f"From the upload to {DEVICES:,} loaded entries", seconds, "s", at_most=30, note=note)
    yield from holds
