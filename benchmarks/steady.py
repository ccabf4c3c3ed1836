"""A large site under steady traffic over two sticks and a gateway: how soon it is shown, and at what cost."""

import json
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import chain, groupby
from statistics import median
from typing import Any, NamedTuple

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from simulator.devices import Device
from simulator.gateway import GW5
from simulator.support import LOOPBACK

from .figure import Figure, load_average, require
from .site import DEVICES, Site
from .traffic import INTERVALS, PRODUCTS, fleet, schedule, send

type _Event = tuple[str, float, float]  # a unique id, a value, and when
type _Traffic = Iterator[list[_Event]]  # sends a minute's telegrams at each step

_STATISTICS_PERIOD = 300  # the recorder reads each period's states back, 10 s after its end
_INTO_PERIOD = 30  # where traffic starts, so that it meets that reading in every five minutes


class _Load(NamedTuple):
    inventory: dict[str, Any]  # before the traffic
    sent: list[_Event]  # one for each telegram
    states: list[_Event]
    in_time: Figure
    growth: Figure
    others: list[Figure]


def run() -> Iterator[Figure]:
    """100 telegrams a second for 10 minutes, and then their states through the bare integration."""
    ours = _carry(10, dict.fromkeys(PRODUCTS, DEVICES // 100))
    yield from (ours.in_time, ours.growth, *ours.others)
    with Site(bare=ours.inventory) as site:
        site.probe("bare.make_entities")
        bare = _observe(site, _replay(site, ours))
    written = [sorted(event[:2] for event in load.states) for load in (ours, bare)]
    require(written[0] == written[1], "The bare integration wrote other states")
    for figure in (bare.in_time, bare.growth, *bare.others[:3]):
        yield figure._replace(name=f"Bare: {figure.name}")
    yield Figure("Points more that are shown late", bare.in_time.value - ours.in_time.value, at_most=1)
    yield Figure("Points more that memory grows", ours.growth.value - bare.growth.value, at_most=2)


def usual() -> Iterator[Figure]:
    """The same site for 25 minutes, with each device at its usual interval."""
    load = _carry(25, INTERVALS)
    yield from (load.in_time._replace(at_least=99), load.growth, *load.others)


def _carry(minutes: int, intervals: Mapping[type[Device], int]) -> _Load:
    """Send telegrams to our integration, with so many seconds between those of one device."""
    devices, gateway, client = fleet(DEVICES), GW5("00000001"), Client(CallbackAPIVersion.VERSION2)

    def publish(frame: bytes, rssi: int) -> None:
        client.publish(gateway.data_topic, gateway.forward(frame, rssi), qos=1)

    def hear(number: int, due: float = 0) -> tuple[str, float, float]:
        sent = send(devices[number])
        time.sleep(max(0, due - time.time()))
        ways[_way(devices[number].serial)](sent.frame, sent.rssi)
        # When it was due: a sender that is held up must not hide a pause.
        return sent.unique_id, sent.value, due

    def traffic() -> _Traffic:
        due_times, start = schedule(devices, intervals, 0, 60 * minutes), time.time()
        for _, minute in groupby(due_times, lambda item: item[0] // 60):
            yield [hear(number, start + due) for due, number in minute]

    with Site() as site:
        site.add_devices(devices)
        sticks = site.add_stick("im871a"), site.add_stick("iu891a")
        ways: list[Callable[[bytes, int], object]] = [sticks[0].hear, publish, sticks[1].hear, publish]
        client.connect(LOOPBACK, site.add_gateway(gateway).port)
        client.loop_start()
        site.callback(client.loop_stop)
        site.callback(client.disconnect)
        for number in range(DEVICES):
            hear(number)
        site.wait_for_readings(devices)
        return _observe(site, traffic())


def _replay(site: Site, ours: _Load) -> _Traffic:
    """Have the bare integration write each of our states at the time when its telegram was due."""
    first, last, states, due = ours.sent[0][2], ours.sent[-1][2], set(ours.states), dict[str, float]()
    lines = []
    for event in sorted(ours.sent + ours.states, key=lambda event: event[2]):
        serial = event[0].partition("_")[0]
        if event not in states:
            due[serial] = event[2] - first
        else:
            lines.append((due[serial], *event[:2]))
    script = site.folder / "replay.jsonl"
    script.write_text("\n".join(map(json.dumps, sorted(lines))))
    shift = site.probe("bare.replay", str(script)) - first
    for minute, events in groupby(ours.sent, lambda event: (event[2] - first) // 60):
        time.sleep(max(0, min(first + 60 * (minute + 1), last) + shift - time.time()))
        yield [(unique_id, value, at + shift) for unique_id, value, at in events]


def _observe(site: Site, traffic: _Traffic) -> _Load:
    inventory, names, sent = site.probe("inventory"), site.probe("unique_ids"), list[_Event]()
    time.sleep(15)  # the new entities are saved
    site.probe("await_recorder")
    time.sleep((_INTO_PERIOD - time.time()) % _STATISTICS_PERIOD)
    with site.watching_loop() as holds:
        usage, start = [site.probe("usage")], time.monotonic()
        for minute in traffic:
            sent += minute
            usage.append(site.probe("usage"))
        busy = 100 * (usage[-1]["cpu_time"] - usage[0]["cpu_time"]) / (time.monotonic() - start)
        others = [Figure("Share of a core", busy, "%"), load_average()]
    time.sleep(15)
    site.probe("await_recorder")
    megabytes = [sample["resident"] / 1e6 for sample in (*usage, site.probe("usage"))]
    site.require_quiet_log()
    rows = site.query(
        "SELECT meta.entity_id, state, last_updated_ts FROM states JOIN states_meta meta USING (metadata_id) "
        f"WHERE state NOT IN ('unknown', 'unavailable') AND last_updated_ts >= {sent[0][2]} ORDER BY state_id"
    )
    states = [(names[name], json.loads(state), at) for name, state, at in rows if name in names]
    by_way = _delays(sent, states)
    delays = [*chain(*by_way.values())]
    lost = Figure(f"Telegrams lost, of {len(sent):,}", len(sent) - len(delays), at_most=0)
    note = "; ".join(f"devices on {way}: {_summary(some)}" for way, some in by_way.items())
    in_time = Figure("Shown within 100 ms", 100 * sum(d <= 0.1 for d in delays) / len(sent), "%", note=note)
    # From a minute after half time. In ten minutes, that is after the first statistics.
    share = 100 * (megabytes[-1] / megabytes[len(megabytes) // 2] - 1)
    growth = Figure("Growth of memory", share, "%", note=f"MB in each minute: {[*map(round, megabytes)]}")
    return _Load(inventory, sent, states, in_time, growth, [lost, *others, *holds])


def _way(serial: str) -> int:
    """The odd ways are MQTT. Each of the four gets every product."""
    return int(serial) // len(PRODUCTS) % 4


def _summary(delays: list[float]) -> str:
    in_time = sum(delay <= 0.1 for delay in delays) / len(delays)
    return f"{in_time:.1%}, median {median(delays) * 1000:.1f} ms, longest {max(delays):.1f} s"


def _delays(sent: list[_Event], states: list[_Event]) -> dict[str, list[float]]:
    """Return how long each telegram took to become a state, by its way. A lost one is left out."""
    waiting, found = defaultdict[str, list[_Event]](list), defaultdict[str, list[float]](list)
    for event in sent:
        waiting[event[0]].append(event)
    for unique_id, value, shown_at in states:
        queue = waiting[unique_id]
        for place, (_, sent_value, sent_at) in enumerate(queue):
            if sent_value == value and sent_at <= shown_at:
                found["MQTT" if _way(unique_id.partition("_")[0]) % 2 else "sticks"].append(
                    shown_at - sent_at
                )
                del queue[: place + 1]
                break
    return found
