"""Pulses as water, gas or energy: the kinds of meter, their constants and their limits."""

from decimal import Decimal
from enum import StrEnum, auto
from fractions import Fraction
from typing import NamedTuple

PULSE_INPUTS = ("pulses", "pulses_1", "pulses_2")

_PLACES = 9


class Kind(StrEnum):
    """What a meter measures."""

    WATER = auto()
    GAS = auto()
    ELECTRICITY = auto()
    HEAT = auto()

    @property
    def unit(self) -> str:
        """The unit of the dial and of the sensor."""
        return "m³" if self in (Kind.WATER, Kind.GAS) else "kWh"


MEDIA = (Kind.WATER, Kind.GAS)  # what a volume can be


class PlateUnit(NamedTuple):
    """A way in which plates print the constant."""

    size: Fraction  # of its quantity, in the unit of the dial
    per_pulse: bool


_VOLUMES = {"l": Fraction(1, 1000), "m3": Fraction(1)}
_ENERGIES = {"wh": Fraction(1, 1000), "kwh": Fraction(1), "mwh": Fraction(1000), "gj": Fraction(2500, 9)}
PLATE_UNITS = {
    name: PlateUnit(size, per_pulse)
    for unit, size in (_VOLUMES | _ENERGIES).items()
    for name, per_pulse in ((f"{unit}_per_pulse", True), (f"pulses_per_{unit}", False))
}
# The usual one comes first.
UNITS_OF = {
    Kind.WATER: ("l_per_pulse", "pulses_per_l", "m3_per_pulse", "pulses_per_m3"),
    Kind.GAS: ("m3_per_pulse", "pulses_per_m3", "l_per_pulse", "pulses_per_l"),
    Kind.ELECTRICITY: ("pulses_per_kwh", "wh_per_pulse", "kwh_per_pulse"),
    Kind.HEAT: ("kwh_per_pulse", "pulses_per_kwh", "wh_per_pulse", "mwh_per_pulse", "gj_per_pulse"),
}


# The highest rates that are believed at once, in m³/h, kW or kg/h. They leave room for a block's main meter.
HIGHEST_RATES: dict[str, float] = {Kind.WATER: 20, Kind.GAS: 100, Kind.ELECTRICITY: 250, Kind.HEAT: 500}
# By how the name of a total begins that a device sends with a unit, for when its medium is not known.
HIGHEST_TOTAL_RATES: dict[str, float] = {"volume": 100, "energy": 500, "mass": 20_000}
# What an owner can set for a meter, each with its largest value. 0 turns an alarm off.
LIMITS = {"highest_rate": 10**9, "leak_hours": 720, "burst_limit": 10**9, "standstill_days": 3650}


def is_total(name: str) -> bool:
    """Tell whether a count comes with a unit, so that it is a meter itself."""
    return name.partition("_")[0] in HIGHEST_TOTAL_RATES


def meter_name(pulse_input: str, kind: str) -> str:
    """Such as "water_1". Another kind on the same input is another sensor, with statistics of its own."""
    return pulse_input.replace("pulses", kind)


def unit_of(name: str) -> str:
    """Return the unit of a meter's or a total's dial."""
    start = name.partition("_")[0]
    return {"volume": "m³", "energy": "kWh", "mass": "kg"}.get(start) or Kind(start).unit


def usual_limit(name: str, medium: str | None) -> float:
    """Return the highest rate of a meter or a total, unless its owner has chosen one."""
    start = name.partition("_")[0]
    return HIGHEST_RATES.get(start) or HIGHEST_RATES.get(medium or "") or HIGHEST_TOTAL_RATES[start]


def input_of(name: str) -> str:
    """Undo `meter_name`. A total is its own input."""
    return name if is_total(name) else "pulses" + "".join(name.partition("_")[1:])


def pulse_size(constant: str, unit: str) -> Fraction:
    """Return what a pulse is worth, in the unit of the dial."""
    plate = PLATE_UNITS[unit]
    return plate.size * (Fraction(constant) if plate.per_pulse else 1 / Fraction(constant))


def to_decimal(number: Fraction) -> Decimal:
    """Return a number with no more places than it needs."""
    digits, places = round(number * 10**_PLACES), _PLACES
    while places and not digits % 10:
        digits, places = digits // 10, places - 1
    return Decimal(f"{digits}e-{places}")
