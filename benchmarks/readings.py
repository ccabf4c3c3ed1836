"""A year's readings of a large site. The year is written to Home Assistant's stores while it is stopped."""

import json
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from itertools import accumulate
from pathlib import Path
from random import Random
from typing import Any

from custom_components.lansen.device import storage, years
from custom_components.lansen.device.migration import ledgers_record
from custom_components.lansen.tracking.counts import Point
from custom_components.lansen.tracking.entry import Input
from custom_components.lansen.tracking.packing import pack, unpack
from custom_components.lansen.tracking.reception import DAY, HOUR
from simulator.devices import G2P

from .figure import Figure, require
from .site import DEVICES, Site
from .traffic import fleet

_INPUTS = ("pulses_1", "pulses_2")
_random = Random(0)


def _past(first: Point, count: int) -> list[Point]:
    """Return a count for each telegram of two days, each hour of a month, and each day of over a year."""
    ages = [*range(300, 2 * DAY, 300), *range(2 * DAY, 32 * DAY, HOUR), *range(32 * DAY, 380 * DAY, DAY)]
    before = accumulate(_random.randrange(40 if age > 32 * DAY else 3) for age in ages)
    dated = zip(ages, before, strict=True)
    return [Point(first.time - age + _random.random(), count - less, count - less, 0) for age, less in dated][
        ::-1
    ]


def _write_past(folder: Path, serials: list[str]) -> None:
    file = json.loads((folder / "lansen").read_text())
    records = file["data"]["records"]
    moved: dict[int, Any] = {}
    for serial in serials:
        record = records[ledgers_record(serial)]["data"]
        for name, counts in record["counts"].items():
            rows = [*zip(*unpack(counts["rows"], 5), strict=True)]
            first = Point(rows[0][0] / 1000, rows[0][1], rows[0][2], 0)
            recent = []
            for point in _past(first, first.value):
                if point.time > first.time - 32 * DAY:
                    recent.append((round(point.time * 1000), point.value, point.total, -1, 0))
                else:
                    year = moved.setdefault(datetime.fromtimestamp(point.time + DAY, UTC).year, {})
                    year.setdefault(Input(serial, name), (Fraction(1), []))[1].append(point)
            counts |= {"rows": pack(zip(*recent, *rows, strict=True)), "settled": 30 * 24}
        records[ledgers_record(serial)] = storage._item(record)
    (folder / "lansen").write_text(json.dumps(file))
    for number, inputs in moved.items():
        data = {"version": years.VERSION, "key": f"lansen.{number}", "data": years._merged({}, inputs, False)}
        (folder / f"lansen.{number}").write_text(json.dumps(data))


def _timed(site: Site, name: str, days: int, at_most: float | None, **data: object) -> Iterator[Figure]:
    data["since"] = str(datetime.now(UTC).date() - timedelta(days=days))
    with site.watching_loop() as holds:
        before, start = site.probe("usage"), time.monotonic()
        answer = site.client.command(
            "call_service", domain="lansen", service="get_readings", service_data=data, return_response=True
        )
        seconds, after = time.monotonic() - start, site.probe("usage")
    rows = [row for row in answer["response"]["meters"] if row["use"] and row["start_quality"] == "measured"]
    require(len(rows) == DEVICES, f"{len(rows)} of {DEVICES} meters have a measured use")
    note = f"{after['cpu_time'] - before['cpu_time']:.2f} s of CPU time"
    yield Figure(name, seconds, "s", at_most=at_most, note=note)
    yield from holds


def run() -> Iterator[Figure]:
    """Readings of 2,000 meters."""
    devices = fleet(DEVICES // len(_INPUTS), [G2P])
    with Site(recorder=False) as site:
        site.commission(devices)
        target = {
            "device_id": [
                *{entity["device_id"] for key, entity in site.client.entities().items() if "_pulses" in key}
            ]
        }
        for name in _INPUTS:
            data = {"input": name, "kind": "water", "constant": 10, "dial": 5000}
            site.client.command(
                "call_service", domain="lansen", service="set_meter", target=target, service_data=data
            )
        site.home.stop()
        _write_past(site.folder / ".storage", [device.serial for device in devices])
        site.home.start()
        yield from _timed(site, f"A year's readings of {DEVICES:,} meters", 365, at_most=2)
        yield from _timed(site, "A month's, with each day's use", 31, at_most=None, daily=True)
        size = sum(path.stat().st_size for path in site.folder.glob(".storage/lansen.2*"))
        yield Figure("The files of the years, with 348 days", size / 1e6, "MB")
        site.require_quiet_log()
