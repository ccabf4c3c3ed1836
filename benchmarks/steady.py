"""How soon steady traffic is shown, and what it takes."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import median

from .figure import Figure, require
from .load import Event, Load, carry, carry_bare
from .site import DEVICES
from .traffic import INTERVALS, PRODUCTS

_HURRIED = dict.fromkeys(PRODUCTS, DEVICES // 100)  # 100 telegrams a second
_IN_TIME = 0.1


def _delays(load: Load) -> list[float]:
    """Return how long each telegram took to become a state. A lost one is left out."""
    waiting = defaultdict[str, list[Event]](list)
    for event in load.sent:
        waiting[event[0]].append(event)
    found = []
    for unique_id, value, shown_at in load.recorded:
        queue = waiting[unique_id]
        for place, (_, sent_value, sent_at) in enumerate(queue):
            if sent_value == value and sent_at <= shown_at:
                found.append(shown_at - sent_at)
                del queue[: place + 1]
                break
    return sorted(found)


def _lost(load: Load) -> Figure:
    lost = len(load.sent) - len(_delays(load))
    note = f"of {len(load.sent):,} sent in {load.seconds:.0f} s, which gave {len(_states(load)):,} states"
    return Figure("Telegrams lost", lost, at_most=0, note=note)


def _states(load: Load) -> list[Event]:
    return [event for event in load.recorded if event[2] >= load.sent[0][2]]


def _in_time(load: Load, name: str, at_least: float | None = None) -> Figure:
    delays = _delays(load)
    share = 100 * sum(delay <= _IN_TIME for delay in delays) / len(load.sent)
    note = f"median {median(delays) * 1000:.1f} ms, longest {delays[-1] * 1000:.0f} ms"
    return Figure(name, share, "%", at_least=at_least, note=note)


def _growth(load: Load, name: str, at_most: float | None = None) -> Figure:
    """Measure from a minute after half time. In ten minutes, that is after the first statistics."""
    megabytes = [sample["resident"] / 1e6 for sample in (*load.usage, load.at_rest)]
    growth = 100 * (megabytes[-1] / megabytes[len(megabytes) // 2] - 1)
    note = "MB in each minute: " + " ".join(f"{sample:.0f}" for sample in megabytes)
    return Figure(name, growth, "%", at_most=at_most, note=note)


def _busy(load: Load, name: str) -> Figure:
    return Figure(name, 100 * (load.usage[-1]["cpu_time"] - load.usage[0]["cpu_time"]) / load.seconds, "%")


def run(minutes: int = 10) -> Iterator[Figure]:
    """100 telegrams a second for 10 minutes, and then their states through the bare integration."""
    ours = carry(minutes, _HURRIED)
    yield _lost(ours)
    yield (in_time := _in_time(ours, "Shown within 100 ms"))
    yield (growth := _growth(ours, "Growth of memory"))
    yield _busy(ours, "Share of a core")
    yield from ours.figures

    bare = carry_bare(ours)
    written = [sorted(event[:2] for event in _states(load)) for load in (ours, bare)]
    require(written[0] == written[1], "The bare integration wrote other states")
    yield (bare_in_time := _in_time(bare, "The bare integration: shown within 100 ms"))
    yield (bare_growth := _growth(bare, "The bare integration: growth of memory"))
    yield _busy(bare, "The bare integration: share of a core")
    yield bare.figures[-1]
    yield Figure("Points more that are shown late", bare_in_time.value - in_time.value, at_most=1)
    yield Figure("Points more that memory grows", growth.value - bare_growth.value, at_most=2)


def usual(minutes: int = 20) -> Iterator[Figure]:
    """The same site for 20 minutes, with each device at its usual interval."""
    load = carry(minutes, INTERVALS)
    yield _lost(load)
    yield _in_time(load, "Shown within 100 ms", at_least=99)
    yield _busy(load, "Share of a core")
    yield Figure("Memory", load.at_rest["resident"] / 1e6, "MB")
    yield from load.figures


def soak(minutes: int = 40) -> Iterator[Figure]:
    """100 telegrams a second for 40 minutes, to see memory level off."""
    load = carry(minutes, _HURRIED)
    yield _lost(load)
    yield _growth(load, "Growth of memory", at_most=2)
