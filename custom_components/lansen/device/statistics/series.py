"""Turns hours of a device's history into figures for each of its sensors."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from ...const import CONF_TAKEN_OVER
from ...tracking.history import Count, Figures
from ..device import Device
from .past import Means, Totals
from .sums import TotalHour

type _Counts = dict[int, tuple[Count, float]]  # by the hour: the last count, and the first total


def series_of(device: Device, starts: Iterable[int]) -> Iterator[Means | Totals]:
    """Yield the figures of each enabled sensor that has any in these hours."""
    history = device.tracker.history
    means: dict[str, dict[int, Figures]] = defaultdict(dict)
    counts: dict[str, _Counts] = defaultdict(dict)
    for start in starts:
        for name, figures in history.measurements(start):
            means[name][start] = figures
        for name, count in history.counts(start).items():
            counts[name][start] = count, history.first_total(start, name)
    for key, sensor in device.with_statistics.items():
        meter = device.meters.get(key)
        name, unit = meter.input if meter else key, sensor.native_unit_of_measurement
        if name in means:
            yield Means(sensor.entity_id, unit, means[name])
        elif name in counts and name in device.values.logs:
            counter = device.values.logs[name].counter
            if meter or name in device.values.units:
                value_at = meter.past_values() if meter else float
                now = TotalHour(value_at(counter.reading(counter.total)), 0, 0)
                # The hours until it took another counter's sensor over are that counter's.
                since = device.entry.options.get(CONF_TAKEN_OVER, {}).get(key, 0)
                if own := {start: count for start, count in counts[name].items() if start > since}:
                    yield Totals(sensor.entity_id, unit, _of_total(own, value_at), now)
            else:
                now = TotalHour(counter.reading(counter.count), counter.reading(counter.carry), 0)
                yield Totals(sensor.entity_id, unit, _of_raw_count(counts[name]), now)


def _of_total(counts: _Counts, value_at: Callable[[float], float]) -> dict[int, TotalHour]:
    hours = {}
    for start, (count, first_total) in counts.items():
        value = value_at(count.state + count.carry)
        hours[start] = TotalHour(value, 0, value - value_at(first_total))
    return hours


def _of_raw_count(counts: _Counts) -> dict[int, TotalHour]:
    return {
        start: TotalHour(count.state, count.carry, count.state + count.carry - first_total)
        for start, (count, first_total) in counts.items()
    }
