"""A large site under steady traffic, over two sticks and a gateway."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import cycle, islice
from statistics import median

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from simulator.gateway import GW5
from simulator.support import LOOPBACK

from .figure import Figure, load_average
from .site import DEVICES, Site
from .traffic import Sent, fleet, readings, send

type _Way = Callable[[bytes, int], object]
type Event = tuple[str, float, float]  # a unique id, a value, and when

_RATE = 100
_MINUTES = 10
_CATCHING_UP = 0.5  # seconds after a pause
_STATISTICS_PERIOD = 300  # the recorder reads each period's states back, 10 s after its end
_SETTLING_MINUTES = 7  # until it has done so once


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


@contextmanager
def _gateway(site: Site) -> Iterator[_Way]:
    gateway, client = GW5("00000001"), Client(CallbackAPIVersion.VERSION2)
    client.connect(LOOPBACK, site.add_gateway(gateway).port)
    client.loop_start()
    try:
        yield lambda frame, rssi: client.publish(gateway.data_topic, gateway.forward(frame, rssi), qos=1)
    finally:
        client.disconnect()
        client.loop_stop()


def _recorded(site: Site, watched: set[str]) -> list[Event]:
    names = {entity["entity_id"]: name for name, entity in site.client.entities().items() if name in watched}
    rows = site.query(
        "SELECT meta.entity_id, state, last_updated_ts FROM states JOIN states_meta meta USING (metadata_id) "
        "WHERE state NOT IN ('unknown', 'unavailable') ORDER BY state_id"
    )
    return [(names[entity_id], float(state), at) for entity_id, state, at in rows if entity_id in names]


def run() -> Iterator[Figure]:
    """Steady traffic for ten minutes."""
    devices = fleet(DEVICES)
    with Site() as site:
        site.add_devices(devices)
        sticks = site.add_stick("im871a"), site.add_stick("iu891a")
        with _gateway(site) as gateway:
            # Half of the devices come over MQTT. Each way gets every product.
            ways: list[_Way] = [sticks[0].hear, gateway, sticks[1].hear, gateway]
            routes = [(device, ways[number // 4 % 4]) for number, device in enumerate(devices)]
            last: dict[_Way, Sent] = {}
            for device, way in routes:
                telegram = last[way] = send(device)
                way(telegram.frame, telegram.rssi)
            for telegram in last.values():
                site.wait_until_shown(telegram)
            site.client.wait_for_states(readings(devices))
            time.sleep(15)  # the new entities are saved
            site.probe("await_recorder")
            time.sleep(-time.time() % _STATISTICS_PERIOD)

            sent: list[Event] = []
            with site.watching_loop() as holds:
                usage, start, turns = [site.probe("usage")], time.monotonic(), cycle(routes)
                for _ in range(_MINUTES):
                    for device, way in islice(turns, 60 * _RATE):
                        telegram = send(device)
                        time.sleep(max(0, start + len(sent) / _RATE - time.monotonic()))
                        sent.append((telegram.unique_id, telegram.value, time.time()))
                        way(telegram.frame, telegram.rssi)
                    usage.append(site.probe("usage"))
                seconds, load = time.monotonic() - start, load_average()
            time.sleep(15)
            site.probe("await_recorder")
            last_usage, collections = site.probe("usage"), site.probe("long_collections")
        timed = latencies(sent, _recorded(site, {unique_id for unique_id, _, _ in sent}))
        site.require_quiet_log()

    def grown(name: str) -> float:
        return float(usage[-1][name] - usage[0][name])

    delays = [delay for delay, _ in timed]
    undisturbed = [
        delay
        for delay, sent_at in timed
        if not any(end - length - 0.1 < sent_at < end + _CATCHING_UP for end, length in collections)
    ]
    lost = len(sent) - len(delays)
    yield Figure("Telegrams lost", lost, at_most=0, note=f"of {len(sent):,} sent in {seconds:.0f} s")
    yield Figure(
        "Shown within 100 ms",
        100 * sum(delay <= 0.1 for delay in delays) / len(sent),
        "%",
        at_least=99,
        note=f"median {median(delays) * 1000:.1f} ms, 99th percentile "
        f"{delays[len(delays) * 99 // 100] * 1000:.1f} ms, longest {delays[-1] * 1000:.0f} ms",
    )
    yield Figure(
        "  of those sent outside long garbage collections",
        100 * sum(delay <= 0.1 for delay in undisturbed) / len(undisturbed),
        "%",
        note=f"{len(undisturbed):,} telegrams; {len(collections)} collections took over 100 ms, "
        f"and {sum(length for _, length in collections):.1f} s in all",
    )
    samples = [*usage, last_usage]
    yield Figure(
        "Growth of memory from the first statistics to the second",
        100 * (last_usage["resident"] / usage[_SETTLING_MINUTES]["resident"] - 1),
        "%",
        at_most=2,
        note="MB in each minute: " + " ".join(f"{sample['resident'] / 1e6:.0f}" for sample in samples),
    )
    yield Figure(
        "  of Python's allocated blocks",
        100 * (last_usage["blocks"] / usage[_SETTLING_MINUTES]["blocks"] - 1),
        "%",
        note="thousands: " + " ".join(f"{sample['blocks'] // 1000}" for sample in samples),
    )
    yield Figure("Share of a core, the event loop", 100 * grown("loop_cpu_time") / seconds, "%")
    yield Figure("Share of a core, with the recorder", 100 * grown("cpu_time") / seconds, "%")
    yield from holds
    yield load
