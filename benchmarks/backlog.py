"""A gateway uploads a day's stored telegrams at once, to a site that has heard none of its devices yet."""

import time
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice

from simulator.devices import local_time
from simulator.gateway import GW5

from .figure import Figure, load_average
from .site import DEVICES, Site
from .traffic import fleet, readings, send

_TELEGRAMS = 100_000
_STORED_FOR = timedelta(days=1)


def run() -> Iterator[Figure]:
    """A gateway's upload."""
    devices, gateway = fleet(DEVICES), GW5("00000001")
    telegrams = [send(devices[number % DEVICES]) for number in range(_TELEGRAMS)]
    first, step = local_time() - _STORED_FOR, _STORED_FOR / _TELEGRAMS
    packets = [gateway.forward(t.frame, t.rssi, first + number * step) for number, t in enumerate(telegrams)]
    with Site() as site:
        site.add_devices(devices)
        broker = site.add_gateway(gateway)
        with site.watching_loop() as holds:
            before, start = site.probe("usage"), time.monotonic()
            broker.publish(gateway.data_topic, *packets)
            site.wait_until_shown(telegrams[-1])
            seconds, after, load = time.monotonic() - start, site.probe("usage"), load_average()
        wrong = site.client.differences(newest := readings(devices))
        site.require_quiet_log()
    examples = "; ".join(f"{name} is {wrong[name]}, not {newest[name]}" for name in islice(wrong, 5))
    yield Figure("Readings that did not end on their newest value", len(wrong), at_most=0, note=examples)
    yield Figure(f"Time for {_TELEGRAMS:,} telegrams", seconds, "s")
    yield Figure("Memory taken meanwhile", (after["resident"] - before["resident"]) / 1e6, "MB")
    yield from holds
    yield load
