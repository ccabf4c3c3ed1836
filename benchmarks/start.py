"""Home Assistant's start, against a bare integration with as many entries and entities."""

from collections.abc import Iterator
from statistics import median

from .figure import Figure, require
from .site import DEVICES, Site
from .traffic import fleet

_ROUNDS = 3


def _stop(site: Site) -> None:
    site.probe("await_recorder")
    site.home.stop()


def _start(site: Site, states: int) -> float:
    site.home.start()
    start = site.probe("start")
    site.require_quiet_log()
    _stop(site)
    require(start["states"] >= states, f"{start['states']} of {states} states were there after the start")
    return float(start["cpu_time"])


def run() -> Iterator[Figure]:
    """Home Assistant's start."""
    with Site() as ours:
        ours.commission(fleet(DEVICES))
        inventory = ours.probe("inventory")
        rows = [row for device in inventory.values() for row in device["sensor"] + device["binary_sensor"]]
        states = sum(row["entity_registry_enabled_default"] for row in rows)
        _stop(ours)
        with Site(bare=inventory) as bare:
            bare.probe("bare.make_entities")
            _stop(bare)
            rounds = [(_start(ours, states), _start(bare, states)) for _ in range(_ROUNDS)]
    our_times, bare_times = map(list, zip(*rounds, strict=True))
    yield Figure(
        f"Start with {DEVICES:,} devices, against the bare integration",
        median(our / bare for our, bare in rounds),
        "x",
        at_most=1.3,
        note=f"{median(our_times):.1f} s against {median(bare_times):.1f} s of CPU time, "
        f"with {len(rows):,} entities of which {states:,} are enabled",
    )
