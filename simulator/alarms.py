"""Scores the alarms on real households: `LANSEN_CAPTURES=folder python -m simulator.alarms`."""

import os
from collections import Counter
from collections.abc import Iterator
from itertools import count, pairwise
from pathlib import Path
from random import Random

from custom_components.lansen.tracking.alarms import Alarm
from custom_components.lansen.tracking.counter import Count
from custom_components.lansen.tracking.reception import DAY, HOUR

from .sites.households import Readings, read_households
from .water_meter import WaterMeter


def play(readings: Readings, litres_a_pulse: int) -> Counter[Alarm]:
    """Count the alarms of a household whose readings are each a telegram."""
    meter = WaterMeter(litres_a_pulse, HOUR)
    for number, (time, litres) in enumerate(readings):
        meter.hear([Count(time, litres // litres_a_pulse, number % 256)])
    return Counter({alarm: len(news) for alarm, news in meter.news.items()})


def finds_leak(readings: Readings, litres_a_pulse: int, litres_an_hour: float) -> bool:
    """Tell whether Leak is on after some readings with a leak on top, and a telegram each 5 minutes."""
    meter, start = WaterMeter(litres_a_pulse), readings[0][0]
    litres = ((time, used + litres_an_hour * (time - start) / HOUR) for time, used in _resampled(readings))
    meter.hear(Count(time, int(each / litres_a_pulse), at % 256) for at, (time, each) in enumerate(litres))
    return bool(meter.alarms.is_on(Alarm.LEAK))


def sound_days(readings: Readings, seed: int) -> Readings:
    """Return 30 hours without a gap, fall or jump, chosen by chance, if there are any."""
    for start in Random(seed).sample(range(len(readings) - 31), len(readings) - 31):
        some = readings[start : start + 31]
        is_sound = all(0 < b[0] - a[0] < 1.1 * HOUR and 0 <= b[1] - a[1] < 1000 for a, b in pairwise(some))
        if is_sound and some[-1][0] - some[0][0] >= 29 * HOUR:
            return some
    return []


def _resampled(readings: Readings) -> Iterator[tuple[float, int]]:
    """Yield the last reading as of each fifth minute."""
    time = readings[0][0]
    for (_, litres), (until, _) in pairwise(readings):
        while time < until:
            yield time, litres
            time += 300


def main() -> None:
    """Print the figures of docs/alarms.md."""
    homes = read_households(Path(os.environ["LANSEN_CAPTURES"]))
    years = sum(readings[-1][0] - readings[0][0] for readings in homes.values()) / (365.25 * DAY)
    samples = [some for home, readings in homes.items() if (some := sound_days(readings, home))]
    print(f"{len(homes)} households, {years:.1f} years")
    for size in (1, 10, 100):
        total = sum((play(readings, size) for readings in homes.values()), Counter[Alarm]())
        leaks = (size * tenths / 10 for tenths in count(5))
        smallest = next(leak for leak in leaks if all(finds_leak(some, size, leak) for some in samples))
        figures = ", ".join(f"{alarm} {total[alarm] / years:.2f}" for alarm in Alarm)
        print(f"{size} l a pulse: {figures} a year; finds {smallest:g} l/h in all of {len(samples)}")


if __name__ == "__main__":
    main()
