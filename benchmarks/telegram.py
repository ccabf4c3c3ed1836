"""What a telegram costs in Home Assistant, from a stick's bytes to the states."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from random import Random
from typing import Any

from simulator.devices import Device

from .figure import Figure, require
from .site import DEVICES, PATIENCE, RELEASE, Site
from .traffic import INTERVALS, Sent, by_another_maker, fleet, schedule, send

type Heard = list[tuple[float, Sent]]  # with air times

_FEW = 20
_HOUR = 3600
_ROUND = 120  # seconds of traffic
_UNUSED_ROUNDS, _REPEATED_WITHIN = 10, 30
_JITTER = 1  # seconds by which a telegram may be early or late


class Air:
    """The telegrams of a site, with each device at its usual interval."""

    def __init__(self, devices: list[Device]) -> None:
        self.devices, self._elapsed, self._random = devices, 0, Random(0)
        self._start = time.time() + PATIENCE  # later than all that the real clock shows during the set-up

    def hear(self, seconds: int, senders: int = DEVICES) -> Heard:
        """Return what the first so many devices send next."""
        due = schedule(self.devices, INTERVALS, self._elapsed, self._elapsed + seconds)
        self._elapsed += seconds
        times = sorted((at + self._random.uniform(-_JITTER, _JITTER), n) for at, n in due if n < senders)
        return [(self._start + at, send(self.devices[number])) for at, number in times]


class Listener(ExitStack):
    """A Home Assistant that hears its devices over one stick, and sums up what that takes."""

    def __init__(self, devices: list[Device], released: bool = False) -> None:
        super().__init__()
        self._devices, self._released = devices, released
        self._serials = {device.serial for device in devices}
        self.seconds, self.telegrams, self.states = Counter[str](), Counter[str](), Counter[str]()

    def commission(self, first: Heard) -> None:
        """Start it, and let the devices have their default entities."""
        # Without the recorder, whose work is in another thread.
        self.site = self.enter_context(Site(recorder=False, released=self._released))
        self.site.add_devices(self._devices)
        self._stick = self.site.add_stick()
        self._play(self._own(first))
        self.site.wait_for_readings(self._devices)

    def time(self, kind: str, heard: Heard, is_shown: bool = True) -> None:
        """Time telegrams. Each must be shown, in order, or else none may change a reading."""
        heard = self._own(heard)
        result = self._play(heard)
        self._require_shown(heard if is_shown else [], result["writes"])
        self.seconds[kind] += result["seconds"]
        self.telegrams[kind] += len(heard)
        self.states[kind] += len(result["writes"])

    def cost(self, kind: str) -> float:
        """Return the microseconds for a telegram."""
        return 1e6 * self.seconds[kind] / self.telegrams[kind]

    def instructions(self, heard: Heard) -> float:
        """Count those for a telegram outside Home Assistant's own code."""
        result = self._play(heard, counting=True)
        self._require_shown(heard, result["writes"])
        counts: dict[str, int] = result["instructions"]
        others = ("/homeassistant/", "/ulid_transform/", "/lansen_probe/")
        return sum(n for file, n in counts.items() if not any(name in file for name in others)) / len(heard)

    def _own(self, heard: Heard) -> Heard:
        return [(at, sent) for at, sent in heard if sent.unique_id.partition("_")[0] in self._serials]

    def _play(self, heard: Heard, counting: bool = False) -> Any:
        encode = self._stick.firmware.encode
        arrivals = [(at, encode(sent.frame, sent.rssi).hex()) for at, sent in heard]
        return self.site.probe("play", arrivals, counting)

    @staticmethod
    def _require_shown(heard: Heard, writes: list[tuple[str, str]]) -> None:
        expected = [(sent.unique_id, sent.value) for _, sent in heard]
        watched = dict(expected)
        shown = [(name, state) for name, state in writes if name in watched]
        require(heard or all(name.endswith("_rssi") for name, _ in writes), "A dropped telegram was shown")
        require(all(state not in ("unknown", "unavailable") for _, state in shown), "A reading was lost")
        require([(name, float(state)) for name, state in shown] == expected, "A telegram was not shown")


def _ratio(name: str, this: float, that: float, unit: str, at_most: float | None = None) -> Figure:
    return Figure(name, this / that, "x", at_most, note=f"{this:,.1f} against {that:,.1f} {unit}")


def run() -> Iterator[Figure]:
    """A telegram in Home Assistant, against the first release."""
    devices = fleet(DEVICES)
    air = Air(devices)
    with Listener(devices) as ours, Listener(devices, True) as release, Listener(devices[:_FEW]) as small:
        listeners = [ours, release, small]
        first = air.hear(max(INTERVALS.values()))
        for listener in listeners:
            listener.commission(first)
        # In its first hour a device's interval and reception are still being learned.
        for kind in ("learning", "used"):
            for _ in range(_HOUR // _ROUND):
                heard = air.hear(_ROUND)
                listeners.reverse()
                for listener in listeners:
                    listener.time(kind, heard)
        for _ in range(_UNUSED_ROUNDS):
            heard = air.hear(_REPEATED_WITHIN)
            copies = [(heard[-1][0], sent) for _, sent in heard]
            foreign = [(at, sent._replace(frame=by_another_maker(sent.frame))) for at, sent in copies]
            for listener in (ours, small):
                listener.time("original", heard)
                listener.time("duplicate", copies, is_shown=False)
                listener.time("foreign", foreign, is_shown=False)
        # Last, since counting undoes the interpreter's warming up.
        heard = air.hear(_HOUR, senders=_FEW)
        among_many, among_few = ours.instructions(heard), small.instructions(heard)
        for listener in listeners:
            listener.site.require_quiet_log()

    used, telegrams = ours.cost("used"), ours.telegrams["used"]
    yield _ratio(f"From bytes to states, against {RELEASE}", used, release.cost("used"), "µs", 0.9)
    yield _ratio("  in the first hour", ours.cost("learning"), release.cost("learning"), "µs")
    states = ours.states["used"] / telegrams, release.states["used"] / telegrams
    yield _ratio(f"  states for each of {telegrams:,} telegrams", *states, "states")
    sizes = f"{DEVICES:,} devices against {_FEW}"
    yield _ratio(f"Our instructions with {sizes}", among_many, among_few, "instructions", 1.05)
    for name, kind in (("Another maker's telegram", "foreign"), ("A duplicate", "duplicate")):
        yield _ratio(f"{name} against one that is used", ours.cost(kind), ours.cost("original"), "µs", 1 / 3)
