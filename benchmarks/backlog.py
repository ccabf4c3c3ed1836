"""A gateway uploads a day's stored telegrams at once."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import timedelta
from itertools import islice
from math import isclose
from statistics import fmean
from typing import Any, NamedTuple

from simulator.devices import Device, local_time
from simulator.gateway import GW5
from simulator.support import wait_for

from .figure import Figure
from .site import DEVICES, PATIENCE, Site
from .traffic import Sent, fleet, readings, send

_TELEGRAMS = 100_000
_STORED_FOR = timedelta(days=1)
_HOUR = 3600
_COLUMNS = "metadata_id, created_ts, start_ts, mean, min, max, state, sum"
# For each part of a `_Cost`: its name and unit, and how many times the bare integration's we may take.
_TARGETS = (
    (f"Time for {_TELEGRAMS:,} telegrams", "s", 2),
    ("Home Assistant's CPU time", "s", None),
    ("Memory taken meanwhile", "MB", None),
)

type _Hours = dict[tuple[str, int], float]  # by unique id and start: a mean


class _Upload(NamedTuple):
    devices: list[Device]
    gateway: GW5
    earlier: list[bytes]  # one of each device, from the upload before
    packets: list[bytes]
    last: Sent
    hours: _Hours


class _Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


class _Result(NamedTuple):
    cost: _Cost
    figures: list[Figure]
    inventory: dict[str, Any]
    rows: list[Any]  # of hourly statistics


def run() -> Iterator[Figure]:
    """A gateway's first upload, which makes all entities, against the bare integration."""
    return _compare(are_known=False)


def daily() -> Iterator[Figure]:
    """A gateway's upload for devices that have their entities, against the bare integration."""
    return _compare(are_known=True)


def _compare(are_known: bool) -> Iterator[Figure]:
    ours = _measure(are_known)
    for (name, unit, times), our, bare in zip(
        _TARGETS, ours.cost, _measure_bare(ours, are_known), strict=True
    ):
        # No ratio, since the memory taken can be none.
        yield Figure(
            name, our, unit, at_most=times and times * bare, note=f"The bare integration: {bare:.1f} {unit}"
        )
    yield from ours.figures


def _make_upload() -> _Upload:
    devices, gateway = fleet(DEVICES), GW5("00000001")
    now, step = local_time(), _STORED_FOR / _TELEGRAMS
    long_ago = now - _STORED_FOR - timedelta(hours=1)
    earlier = [gateway.forward(device.frame(), heard_at=long_ago) for device in devices]
    packets, values = [], defaultdict[tuple[str, int], list[float]](list)
    for number in range(_TELEGRAMS):
        device, heard_at = devices[number % DEVICES], now - _STORED_FOR + number * step
        sent = send(device)
        packets.append(gateway.forward(sent.frame, sent.rssi, heard_at))
        for unique_id, value in readings([device]).items():
            values[unique_id, int(heard_at.timestamp()) // _HOUR * _HOUR].append(value)
    # The recorder compiles an hour some time after its end.
    finished = now.timestamp() - _HOUR - 60
    hours = {
        (unique_id, start): fmean(heard)
        for (unique_id, start), heard in values.items()
        if start < finished and "pulses" not in unique_id
    }
    return _Upload(devices, gateway, earlier, packets, sent, hours)


def _cost(site: Site, upload: Callable[[], None]) -> tuple[_Cost, list[Figure]]:
    """Time an upload until all that it brought is in the database."""
    site.probe("await_recorder")
    with site.watching_loop() as holds:
        before, start = site.probe("usage"), time.monotonic()
        upload()
        site.probe("await_recorder")
        seconds, after = time.monotonic() - start, site.probe("usage")
    cpu_seconds, memory = (after[name] - before[name] for name in ("cpu_time", "resident"))
    return _Cost(seconds, cpu_seconds, memory / 1e6), holds


def _measure(are_known: bool) -> _Result:
    with Site() as site:
        devices, gateway, earlier, packets, last, hours = _make_upload()
        site.add_devices(devices)
        broker = site.add_gateway(gateway, max_queued_messages=_TELEGRAMS)
        if are_known:
            broker.publish(gateway.data_topic, *earlier)
            wait_for(lambda: site.probe("state", last.unique_id), "the entities", PATIENCE)
            time.sleep(30)  # that upload ends, and the new entities are saved

        def upload() -> None:
            broker.publish(gateway.data_topic, *packets)
            site.wait_until_shown(last)
            wait_for(lambda: site.probe("history_is_written"), "the history", PATIENCE)

        cost, holds = _cost(site, upload)
        wrong_hours = _wrong_hours(site, hours)
        wrong = site.client.differences(newest := readings(devices))
        site.require_quiet_log()
        examples = "; ".join(f"{name} is {wrong[name]}, not {newest[name]}" for name in islice(wrong, 5))
        figures = [
            Figure("Readings that did not end on their newest value", len(wrong), at_most=0, note=examples),
            Figure(f"Hourly figures that are wrong or missing, of {len(hours):,}", wrong_hours, at_most=0),
        ]
        rows = site.query(f"SELECT {_COLUMNS} FROM statistics")
        return _Result(cost, figures + holds, site.probe("inventory"), rows)


def _measure_bare(ours: _Result, are_known: bool) -> _Cost:
    """Measure the floor: messages that are only counted, one state for each entity, and finished rows."""
    with Site(bare=ours.inventory) as site:
        if are_known:
            site.probe("bare.make_entities")
        sent, broker = _make_upload(), site.add_broker(max_queued_messages=_TELEGRAMS)
        topic = sent.gateway.data_topic
        site.probe("bare.subscribe", topic)
        site.probe("bare.set_available", False)
        time.sleep(30)  # it subscribes, and any new entities are saved

        def upload() -> None:
            broker.publish(topic, *sent.packets)
            wait_for(lambda: site.probe("bare.messages") == _TELEGRAMS, "the messages", PATIENCE, 0.05)
            site.probe(*(("bare.set_available", True) if are_known else ("bare.make_entities",)))
            with site.database() as database, database:
                insert = f"INSERT OR IGNORE INTO statistics ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
                database.executemany(insert, ours.rows)

        cost, _ = _cost(site, upload)
        site.require_quiet_log()
    return cost


def _wrong_hours(site: Site, hours: _Hours) -> int:
    names = site.probe("unique_ids")
    rows = site.query(
        "SELECT statistic_id, start_ts, mean "
        "FROM statistics JOIN statistics_meta meta ON meta.id = metadata_id"
    )
    found = {(names.get(entity_id), int(start)): figure for entity_id, start, figure in rows}
    return sum(key not in found or not isclose(found[key], true, abs_tol=1e-6) for key, true in hours.items())
