"""Turns a device's hours into figures for each of its sensors."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from ..device.device import Device
from ..tracking.hours import Figures
from .past import Means, Totals


def series_of(device: Device, starts: Iterable[int]) -> Iterator[Means | Totals]:
    """Yield the figures of each enabled sensor that has any in these hours."""
    means: dict[str, dict[int, Figures]] = defaultdict(dict)
    for start in starts:
        for name, figures in device.tracker.hours.measurements(start):
            means[name][start] = figures
    for key, sensor in device.with_statistics.items():
        if key in means:
            yield Means(sensor.entity_id, sensor.native_unit_of_measurement, means[key])
