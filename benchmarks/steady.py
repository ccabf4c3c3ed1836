"""How soon steady traffic is shown, and what it takes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from statistics import median

from .figure import Figure, require
from .load import Event, Load, carry, carry_bare
from .site import DEVICES
from .traffic import INTERVALS, PRODUCTS

_HURRIED = dict.fromkeys(PRODUCTS, DEVICES // 100)  # 100 telegrams a second
_MINUTES = 10
_SOAK_MINUTES = 40
_IN_TIME = 0.1
_CATCHING_UP = 0.5  # seconds after a pause
_SETTLING_MINUTES = 6  # until the recorder has compiled statistics once


def latencies(sent: Iterable[Event], recorded: Iterable[Event]) -> list[tuple[float, float]]:
    """Return how long each telegram took to become a state, and when it was sent. A lost one is left out."""
    waiting = defaultdict[str, list[Event]](list)
    for event in sent:
        waiting[event[0]].append(event)
    found = []
    for unique_id, value, shown_at in recorded:
        queue = waiting[unique_id]
        for place, (_, sent_value, sent_at) in enumerate(queue):
            if sent_value == value and sent_at <= shown_at:
                found.append((shown_at - sent_at, sent_at))
                del queue[: place + 1]
                break
    return sorted(found)


def _lost(load: Load) -> Figure:
    lost = len(load.sent) - len(latencies(load.sent, load.recorded))
    note = f"of {len(load.sent):,} sent in {load.seconds:.0f} s, which gave {len(_states(load)):,} states"
    return Figure("Telegrams lost", lost, at_most=0, note=note)


def _states(load: Load) -> list[Event]:
    return [event for event in load.recorded if event[2] >= load.sent[0][2]]


def _timeliness(load: Load, name: str, at_least: float | None = None) -> Iterator[Figure]:
    timed, collections = latencies(load.sent, load.recorded), load.collections
    delays = [delay for delay, _ in timed]
    undisturbed = [
        delay
        for delay, sent_at in timed
        if not any(end - length - _IN_TIME < sent_at < end + _CATCHING_UP for end, length in collections)
    ]
    yield Figure(
        name,
        100 * sum(delay <= _IN_TIME for delay in delays) / len(load.sent),
        "%",
        at_least=at_least,
        note=f"median {median(delays) * 1000:.1f} ms, 99th percentile "
        f"{delays[len(delays) * 99 // 100] * 1000:.1f} ms, longest {delays[-1] * 1000:.0f} ms",
    )
    yield Figure(
        "  of those sent outside long garbage collections",
        100 * sum(delay <= _IN_TIME for delay in undisturbed) / len(undisturbed),
        "%",
        note=f"{len(undisturbed):,} telegrams; {len(collections)} collections took over 100 ms, "
        f"and {sum(length for _, length in collections):.1f} s in all",
    )


def _memory(load: Load, name: str, since: int, at_most: float | None = None) -> Iterator[Figure]:
    samples = [*load.usage, load.at_rest]
    yield Figure(
        name,
        100 * (load.at_rest["resident"] / load.usage[since]["resident"] - 1),
        "%",
        at_most=at_most,
        note="MB in each minute: " + " ".join(f"{sample['resident'] / 1e6:.0f}" for sample in samples),
    )
    yield Figure(
        "  of Python's allocated blocks",
        100 * (load.at_rest["blocks"] / load.usage[since]["blocks"] - 1),
        "%",
        note="thousands: " + " ".join(f"{sample['blocks'] // 1000}" for sample in samples),
    )


def _share(load: Load, clock: str) -> float:
    return 100 * (load.usage[-1][clock] - load.usage[0][clock]) / load.seconds


def run() -> Iterator[Figure]:
    """Steady traffic for ten minutes, and then its states through the bare integration."""
    ours = carry(_MINUTES, _HURRIED)
    yield _lost(ours)
    yield from _timeliness(ours, "Shown within 100 ms", at_least=99)
    yield from _memory(ours, "Growth of memory from the first statistics to the second", _SETTLING_MINUTES, 2)
    yield from ours.figures

    bare = carry_bare(ours)
    written = [sorted(event[:2] for event in _states(load)) for load in (ours, bare)]
    require(written[0] == written[1], "The bare integration wrote other states")
    yield from _timeliness(bare, "The bare integration: shown within 100 ms")
    yield from _memory(bare, "The bare integration: growth of memory", _SETTLING_MINUTES)
    for name, clock in (("the event loop", "loop_cpu_time"), ("with the recorder", "cpu_time")):
        note = f"the bare integration: {_share(bare, clock):.1f} %"
        yield Figure(f"Share of a core, {name}", _share(ours, clock), "%", note=note)


def usual() -> Iterator[Figure]:
    """The same site for twenty minutes, with each device at its usual interval."""
    load = carry(2 * _MINUTES, INTERVALS)
    yield _lost(load)
    yield from _timeliness(load, "Shown within 100 ms", at_least=99)
    yield Figure("Share of a core, with the recorder", _share(load, "cpu_time"), "%")
    yield from load.figures


def soak() -> Iterator[Figure]:
    """Steady traffic for forty minutes, to see memory level off."""
    load = carry(_SOAK_MINUTES, _HURRIED)
    yield _lost(load)
    yield from _memory(load, "Growth of memory in the last 19 minutes", _SOAK_MINUTES // 2 + 1, at_most=2)
