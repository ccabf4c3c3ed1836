"""What a telegram costs in Home Assistant, from a stick's bytes to the states."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import cycle, islice
from typing import Any

from simulator.devices import Device

from .figure import Figure, median_ratio, microseconds, require
from .site import DEVICES, Site
from .traffic import PRODUCTS, Sent, by_another_maker, fleet, send

_FEW = 20
_BATCH = 2000
_ROUNDS = 31
_HOME_ASSISTANT = "Home Assistant"
# A file counts for the first of these that its path matches.
_PARTS = {
    _HOME_ASSISTANT: "/homeassistant/|/ulid_transform/",
    "the port and the stick's framing": "/lansen/receivers/|/dongles/",
    "decryption": "/Crypto/|/security.py",
    "headers and records": "/wmbus/",
    "order, silence, signal and counters": "/lansen/(device/|reception.py|hub.py)",
    "our entities": "/custom_components/lansen/",
    "the standard library": "",
}


def require_shown(telegrams: list[Sent], writes: list[Any]) -> None:
    """Refuse a batch unless each of its telegrams was written, in order."""
    watched = {sent.unique_id for sent in telegrams}
    shown = [(unique_id, value) for unique_id, value, _ in writes if unique_id in watched]
    require(shown == [(sent.unique_id, sent.value) for sent in telegrams], "A telegram was not shown")


class Pair(ExitStack):
    """Our integration, and a bare one with the same entities in a Home Assistant of its own."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.devices = fleet(size)
        self.seconds = defaultdict[str, list[float]](list)  # for one telegram, in each round

    def set_up(self) -> None:
        # Without the recorder, which would add the same to both sides and so flatter us.
        self.ours = self.enter_context(Site(recorder=False))
        self.stick = self.ours.commission(self.devices)
        self.bare = self.enter_context(Site(recorder=False, bare=self.ours.probe("inventory")))

    def time_used(self, name: str, senders: Iterable[Device]) -> list[Sent]:
        """Time new telegrams, and then the bare integration on the states that they changed."""
        telegrams = [send(device) for device in senders]
        self._time_bare(name, telegrams, self._time_bytes(name, telegrams)["writes"])
        return telegrams

    def time_apart(self) -> None:
        """Time the reading of telegrams, and their state writes, each by itself."""
        telegrams = [send(device) for device in self.devices]
        result = self._time_bytes("writing", telegrams, "time_apart")
        self.seconds["reading"].append(result["reading"] / len(telegrams))
        self._time_bare("writing", telegrams, result["writes"])

    def time_unused(self, name: str, telegrams: list[Sent]) -> None:
        """Time telegrams that must change nothing."""
        require(not self._time_bytes(name, telegrams)["writes"], f"A {name} telegram changed a state")

    def instructions(self) -> dict[str, float]:
        """Count the Python instructions of a telegram, by part."""
        telegrams = [send(device) for device in islice(cycle(self.devices), _BATCH)]
        parts = Counter[str]()
        for file, count in self.ours.probe("count_bytes", self._chunks(telegrams)).items():
            parts[next(part for part, paths in _PARTS.items() if re.search(paths, file))] += count
        return {part: parts[part] / _BATCH for part in _PARTS}

    def added(self) -> list[float]:
        """Return what a telegram took beyond the bare integration's time, in each round."""
        return [
            ours - bare for ours, bare in zip(self.seconds["used"], self.seconds["bare used"], strict=True)
        ]

    def _chunks(self, telegrams: list[Sent]) -> list[str]:
        return [self.stick.firmware.encode(sent.frame, sent.rssi).hex() for sent in telegrams]

    def _time_bare(self, name: str, telegrams: list[Sent], writes: list[Any]) -> None:
        require_shown(telegrams, writes)
        bare = self.bare.probe("time_writes", writes)
        require(bare["writes"] == writes, "The bare integration wrote other states")
        self.seconds[f"bare {name}"].append(bare["seconds"] / len(telegrams))

    def _time_bytes(self, name: str, telegrams: list[Sent], method: str = "time_bytes") -> Any:
        result = self.ours.probe(method, self._chunks(telegrams))
        self.seconds[name].append(result["seconds"] / len(telegrams))
        return result


def measure(few: Pair, many: Pair, rounds: int) -> Iterator[Figure]:
    """Time all cases in each round."""
    for _ in range(rounds):
        few.time_used("used", islice(cycle(few.devices), _BATCH))
        used = many.time_used("used", islice(cycle(many.devices), _BATCH))
        many.time_unused("duplicate", used[-len(many.devices) :])
        many.time_unused("foreign", [sent._replace(frame=by_another_maker(sent.frame)) for sent in used])
        for product in PRODUCTS:
            many.time_used(product.model, (device for device in many.devices if type(device) is product))
    for _ in range(rounds):
        many.time_apart()
    few.ours.require_quiet_log()
    many.ours.require_quiet_log()

    def ratio(name: str, these: list[float], those: list[float], at_most: float | None = None) -> Figure:
        note = f"{microseconds(these)} against {microseconds(those)}"
        return Figure(name, median_ratio(these, those), "x", at_most, note=note)

    small, large = few.seconds, many.seconds
    sizes = f"{len(many.devices):,} devices against {len(few.devices)}"
    yield ratio(f"A telegram with {sizes}", large["used"], small["used"], 1.2)
    yield ratio("  the bare integration's own", large["bare used"], small["bare used"])
    yield ratio("  what we add to that", many.added(), few.added())
    yield ratio("From bytes to states, against the bare integration", large["used"], large["bare used"], 1.5)
    yield ratio("  reading alone", large["reading"], large["bare writing"])
    yield ratio("  writing alone", large["writing"], large["bare writing"])
    for model in (product.model for product in PRODUCTS):
        yield ratio(f"  only {model}", large[model], large[f"bare {model}"])
    yield ratio("Another maker's telegram against one that is used", large["foreign"], large["used"], 1 / 3)
    yield ratio("A duplicate against one that is used", large["duplicate"], large["used"], 1 / 3)


def count(few: Pair, many: Pair) -> Iterator[Figure]:
    """Count instead of timing. This comes last, since counting undoes the interpreter's warming up."""
    small, large = few.instructions(), many.instructions()
    yield Figure("Python instructions for a telegram", round(sum(large.values())))
    for part, number in large.items():
        yield Figure(f"  {part}", round(number))
    ours = [sum(parts.values()) - parts[_HOME_ASSISTANT] for parts in (large, small)]
    yield Figure(
        f"Our instructions with {len(many.devices):,} devices against {len(few.devices)}",
        ours[0] / ours[1],
        "x",
        note=f"{ours[0]:,.0f} against {ours[1]:,.0f}",
    )


def run() -> Iterator[Figure]:
    """A telegram in Home Assistant."""
    with Pair(_FEW) as few, Pair(DEVICES) as many:
        few.set_up()
        many.set_up()
        yield from measure(few, many, _ROUNDS)
        yield from count(few, many)
