"""Meters of real sizes, their use, and what that makes an input count."""

from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

from .installation import METER
from .plan import HOUR

_HIGHEST = {"water": 20, "gas": 100, "electricity": 250, "heat": 500}  # m³/h or kW


class Plate(NamedTuple):
    """A meter's plate. `size` is a pulse and `peak` an hour of full load, in m³ or kWh."""

    kind: str
    constant: str
    unit: str
    size: float
    peak: float

    def reach(self, seconds: float) -> float:
        """Return the most pulses that a meter of its kind is expected to give in a time."""
        return seconds * max(_HIGHEST[self.kind] / self.size / HOUR, 0.1)


PLATES = (
    Plate("water", "1", "l_per_pulse", 0.001, 2.5),
    Plate("water", "10", "l_per_pulse", 0.01, 4),
    Plate("water", "100", "l_per_pulse", 0.1, 16),
    Plate("water", "1", "m3_per_pulse", 1, 60),
    Plate("gas", "0.01", "m3_per_pulse", 0.01, 6),
    Plate("gas", "0.1", "m3_per_pulse", 0.1, 40),
    Plate("electricity", "1000", "pulses_per_kwh", 0.001, 17),
    Plate("electricity", "10000", "pulses_per_kwh", 0.0001, 11),
    Plate("electricity", "100", "pulses_per_kwh", 0.01, 173),
    Plate("heat", "1", "kwh_per_pulse", 1, 15),
    Plate("heat", "0.01", "mwh_per_pulse", 10, 400),
)


class Count(NamedTuple):
    """An input at one telegram."""

    sent: int
    used: int  # the true pulses since the site began
    run: int = 0  # how often the count has been set, or has started again
    from_zero: bool = False  # this run began with a new battery

    def since(self, earlier: Count) -> int:
        """Return the pulses that two counts tell of. What was used just before a jump was never heard."""
        return self.used - earlier.used if self.run == earlier.run else self.sent * self.from_zero


class Setting(NamedTuple):
    """What is true of a meter from a time on."""

    at: float
    plate: Plate
    dial: float


@dataclass
class Meter:
    """A meter on an input. It has a count for each of its device's telegrams."""

    input: str
    settings: list[Setting]
    counts: list[Count] = field(default_factory=list)
    set_at: int | None = None  # the first telegram after an installer set the count
    overload: range = range(0)  # the telegrams whose rise is real, but beyond its kind's limit
    has_entries: bool = False  # its owner does more than set it up rightly at the start

    @property
    def name(self) -> str:
        return METER + self.input

    @property
    def plate(self) -> Plate:
        return self.settings[0].plate

    def setting_at(self, time: float) -> Setting:
        return next((each for each in reversed(self.settings) if each.at <= time), self.settings[0])

    def jump(self, index: int, to: int, from_zero: bool = False) -> None:
        """Let the count go on from another number."""
        first = self.counts[index]
        self.counts[index:] = [
            Count(to + each.used - first.used, each.used, each.run + 1, from_zero)
            for each in self.counts[index:]
        ]


def draw_use(plate: Plate, telegrams: int, interval: float, random: Random) -> list[int]:
    """Return the pulses between telegrams: loads that come and go, from none to the meter's full load."""
    rises, load, part = [], 0.0, random.random()
    for _ in range(telegrams):
        if random.random() < 0.3:
            load = random.choice((0, 0, 0.02, 0.2, 1)) * random.uniform(0.5, 1)
        pulses, part = divmod(part + load * plate.peak / plate.size * interval / HOUR, 1)
        rises.append(int(pulses))
    return rises
