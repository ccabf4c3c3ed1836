"""A large site under steady traffic over two sticks and a gateway, and its bare twin."""

import json
import math
import time
from bisect import bisect
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import batched, groupby
from typing import Any, NamedTuple

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from simulator.devices import Device
from simulator.gateway import GW5
from simulator.support import LOOPBACK

from .figure import Figure, load_average
from .site import DEVICES, Site
from .traffic import Sent, fleet, readings, schedule, send

type _Way = Callable[[bytes, int], object]
type Event = tuple[str, float, float]  # a unique id, a value, and when

_STATISTICS_PERIOD = 300  # the recorder reads each period's states back, 10 s after its end
_INTO_PERIOD = 30  # where traffic starts, so that it meets that reading in every five minutes


class Load(NamedTuple):
    """What a Home Assistant was sent, and how it fared."""

    inventory: dict[str, Any]  # before the traffic
    sent: list[Event]  # one for each telegram
    recorded: list[Event]  # each state of a device
    seconds: float
    usage: list[dict[str, float]]  # at the start and after each minute
    at_rest: dict[str, float]  # once the recorder has caught up
    figures: list[Figure]


def carry(minutes: int, intervals: Mapping[type[Device], int]) -> Load:
    """Send telegrams to our integration, with so many seconds between those of one device."""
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
            return _observe(site, _telegrams(routes, minutes, intervals))


def carry_bare(ours: Load) -> Load:
    """Have the bare integration write the same states at the same pace, with nothing to read."""
    with Site(bare=ours.inventory) as site:
        return _observe(site, _replay(site, ours))


def _serial(event: Event) -> str:
    return event[0].partition("_")[0]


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


def _telegrams(
    routes: list[tuple[Device, _Way]], minutes: int, intervals: Mapping[type[Device], int]
) -> Iterator[list[Event]]:
    due_times = schedule([device for device, _ in routes], intervals, 0, 60 * minutes)
    start = time.time()
    for _, minute in groupby(due_times, lambda item: item[0] // 60):
        sent = []
        for due, number in minute:
            device, way = routes[number]
            telegram = send(device)
            time.sleep(max(0, start + due - time.time()))
            # When it was due: a sender that is held up must not hide a pause.
            sent.append((telegram.unique_id, telegram.value, start + due))
            way(telegram.frame, telegram.rssi)
        yield sent


def _states_by_telegram(load: Load) -> list[list[tuple[str, float]]]:
    states: list[list[tuple[str, float]]] = [[] for _ in load.sent]
    numbers = defaultdict[str, list[int]](list)
    for number, event in enumerate(load.sent):
        numbers[_serial(event)].append(number)
    for event in load.recorded:
        own = numbers[_serial(event)]
        if sent_before := bisect(own, event[2], key=lambda number: load.sent[number][2]):
            states[own[sent_before - 1]].append(event[:2])
    return states


def _replay(site: Site, ours: Load) -> Iterator[list[Event]]:
    script, first = site.folder / "replay.jsonl", ours.sent[0][2]
    lines = zip((at - first for _, _, at in ours.sent), _states_by_telegram(ours), strict=True)
    script.write_text("\n".join(map(json.dumps, lines)))
    shift = site.probe("replay", str(script)) - first
    minutes = len(ours.usage) - 1
    for minute in batched(ours.sent, math.ceil(len(ours.sent) / minutes), strict=False):
        sent = [(unique_id, value, at + shift) for unique_id, value, at in minute]
        time.sleep(max(0, sent[-1][2] - time.time()))
        yield sent


def _recorded(site: Site) -> list[Event]:
    names = site.probe("unique_ids")
    rows = site.query(
        "SELECT meta.entity_id, state, last_updated_ts FROM states JOIN states_meta meta USING (metadata_id) "
        "WHERE state NOT IN ('unknown', 'unavailable') ORDER BY state_id"
    )
    return [(names[entity_id], json.loads(state), at) for entity_id, state, at in rows if entity_id in names]


def _observe(site: Site, traffic: Iterable[list[Event]]) -> Load:
    """Watch while `traffic` sends, a minute at a time."""
    inventory = site.probe("inventory")
    time.sleep(15)  # the new entities are saved
    site.probe("await_recorder")
    time.sleep((_INTO_PERIOD - time.time()) % _STATISTICS_PERIOD)
    sent: list[Event] = []
    with site.watching_loop() as holds:
        usage, start = [site.probe("usage")], time.monotonic()
        for minute in traffic:
            sent += minute
            usage.append(site.probe("usage"))
        seconds, busy = time.monotonic() - start, load_average()
    time.sleep(15)
    site.probe("await_recorder")
    at_rest = site.probe("usage")
    site.require_quiet_log()
    return Load(inventory, sent, _recorded(site), seconds, usage, at_rest, [*holds, busy])
