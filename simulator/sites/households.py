"""Real households' water readings, played as a pulse counter that a stick hears."""

import csv
import lzma
from collections import defaultdict
from datetime import UTC, datetime
from pathlib import Path

from ..devices import OP
from .installation import METER, Add, Enter, Frame, Installation, Repair, Shown, Start, Step
from .plan import HOUR

type Readings = list[tuple[float, int]]

FILE = "households.csv.xz"
LITRES_A_PULSE = (1, 10)


def read_households(folder: Path) -> dict[int, Readings]:
    """Return each home's times and litres. The times name no zone, and are taken as UTC."""
    homes = defaultdict(list)
    with lzma.open(folder / FILE, "rt") as file:
        for home, time, litres in list(csv.reader(file))[1:]:
            homes[int(home)].append(
                (datetime.fromisoformat(time).replace(tzinfo=UTC).timestamp(), int(litres))
            )
    return homes


def true_use(readings: Readings, litres_a_pulse: int) -> int:
    """Return the last reading less the first, in the litres of whole pulses."""
    return (readings[-1][1] // litres_a_pulse - readings[0][1] // litres_a_pulse) * litres_a_pulse


def play_household(installation: Installation, readings: Readings, litres_a_pulse: int) -> tuple[int, bool]:
    """Return the litres that were booked, and whether a repair is open. A meter that falls raises."""
    counter, start = OP("00010001"), readings[0][0] - HOUR
    entry = Enter(counter.serial, "pulses", "water", str(litres_a_pulse), "l_per_pulse", "0")
    steps: list[tuple[float, Step]] = [(start, Start("UTC")), (start, Add(counter.serial)), (start, entry)]
    for time, litres in readings:
        counter.pulses = litres // litres_a_pulse
        steps.append((time, Frame("stick", counter.frame())))
    booked, has_repair = 0.0, False
    for time, step in steps:
        for change in installation.take(step, time, time - start):
            if isinstance(change, Repair):
                has_repair = change.is_open
            elif isinstance(change, Shown) and change.name == METER + "pulses" and change.value is not None:
                if change.value < booked:
                    raise ValueError(f"The meter fell from {booked} to {change.value}")
                booked = change.value
    return round(booked * 1000), has_repair
