"""A gateway uploads a day's stored telegrams at once."""

import time
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from math import isclose
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from simulator.config_folder import INTEGRATION
from simulator.devices import Device, local_time
from simulator.gateway import GW5
from simulator.support import wait_for

from .figure import Figure, load_average
from .release import RELEASE, released_integration
from .site import DEVICES, PATIENCE, Site
from .traffic import Sent, fleet, readings, send

_TELEGRAMS = 100_000
_STORED_FOR = timedelta(days=1)
_HOUR = 3600

type _Hours = dict[tuple[str, int], float]  # by unique id and start: a mean, or a count at the hour's end


class _Upload(NamedTuple):
    devices: list[Device]
    gateway: GW5
    earlier: list[bytes]  # one of each device, from the upload before
    packets: list[bytes]
    last: Sent
    hours: _Hours


class _Result(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    figures: list[Figure]


def run() -> Iterator[Figure]:
    """A gateway's first upload, which makes all entities, against the first release."""
    return _compare(are_known=False)


def daily() -> Iterator[Figure]:
    """A gateway's upload for devices that have their entities, against the first release."""
    return _compare(are_known=True)


def _compare(are_known: bool) -> Iterator[Figure]:
    with released_integration() as folder:
        theirs = _measure(folder, are_known, with_history=False)
    ours = _measure(INTEGRATION, are_known, with_history=True)
    for name, this, that, unit, share in (
        (f"Time for {_TELEGRAMS:,} telegrams", ours.seconds, theirs.seconds, "s", 1 / 3),
        ("Home Assistant's CPU time", ours.cpu_seconds, theirs.cpu_seconds, "s", None),
        ("Memory taken meanwhile", ours.megabytes, theirs.megabytes, "MB", 1 / 2),
    ):
        # No ratio, since the memory taken can be none.
        yield Figure(name, this, unit, at_most=share and share * that, note=f"{RELEASE}: {that:.1f} {unit}")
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
        (unique_id, start): heard[-1] if "pulses" in unique_id else fmean(heard)
        for (unique_id, start), heard in values.items()
        if start < finished
    }
    return _Upload(devices, gateway, earlier, packets, sent, hours)


def _measure(integration: Path, are_known: bool, with_history: bool) -> _Result:
    """Time an upload until all that it brought is in the database."""
    with Site(integration=integration) as site:
        devices, gateway, earlier, packets, last, hours = _make_upload()
        site.add_devices(devices)
        broker = site.add_gateway(gateway)
        if are_known:
            broker.publish(gateway.data_topic, *earlier)
            wait_for(lambda: site.probe("state", last.unique_id), "the entities", PATIENCE)
            time.sleep(30)  # that upload ends, and the new entities are saved
        site.probe("await_recorder")
        with site.watching_loop() as holds:
            before, start = site.probe("usage"), time.monotonic()
            broker.publish(gateway.data_topic, *packets)
            site.wait_until_shown(last)
            if with_history:
                wait_for(lambda: site.probe("history_is_written"), "the history", PATIENCE)
            site.probe("await_recorder")
            seconds, after, load = time.monotonic() - start, site.probe("usage"), load_average()
        wrong_hours = _wrong_hours(site, hours) if with_history else 0
        wrong = site.client.differences(newest := readings(devices))
        site.require_quiet_log()
    examples = "; ".join(f"{name} is {wrong[name]}, not {newest[name]}" for name in islice(wrong, 5))
    figures = [
        Figure("Readings that did not end on their newest value", len(wrong), at_most=0, note=examples),
        Figure(f"Hourly figures that are wrong or missing, of {len(hours):,}", wrong_hours, at_most=0),
        *holds,
        load,
    ]
    cpu_seconds, memory = (after[name] - before[name] for name in ("cpu_time", "resident"))
    return _Result(seconds, cpu_seconds, memory / 1e6, figures)


def _wrong_hours(site: Site, hours: _Hours) -> int:
    names = site.probe("unique_ids")
    rows = site.query(
        "SELECT statistic_id, start_ts, coalesce(mean, state) "
        "FROM statistics JOIN statistics_meta meta ON meta.id = metadata_id"
    )
    found = {(names.get(entity_id), int(start)): figure for entity_id, start, figure in rows}
    return sum(key not in found or not isclose(found[key], true, abs_tol=1e-6) for key, true in hours.items())
