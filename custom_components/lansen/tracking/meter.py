"""Pulses as water, gas or energy. A meter is a setting, so it is kept in the entry's options."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from enum import StrEnum, auto
from fractions import Fraction
from functools import cached_property
from math import inf
from typing import Any, NamedTuple, Self

from ..const import CONF_CORRECTIONS, CONF_METERS

PULSE_INPUTS = ("pulses", "pulses_1", "pulses_2")

_PLACES = 9
_MAX_EARLIER = 8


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


def meter_name(pulse_input: str, kind: str) -> str:
    """Such as "water_1". Another kind on the same input is another sensor, with statistics of its own."""
    return pulse_input.replace("pulses", kind)


def to_decimal(number: Fraction) -> Decimal:
    """Return a number with no more places than it needs."""
    digits, places = round(number * 10**_PLACES), _PLACES
    while places and not digits % 10:
        digits, places = digits // 10, places - 1
    return Decimal(f"{digits}e-{places}")


@dataclass(frozen=True)
class Meter:
    """The meter stood at `base` when its input's total was `anchor`. Numbers are text, to be exact."""

    input: str
    kind: str
    constant: str
    unit: str
    anchor: str
    base: str
    correction: str = "0"  # what the dial shows beyond the sensor, which must not jump
    active: bool = True
    earlier: str = ""  # "total:size ...": up to each total, a pulse had another size

    @property
    def has_dial_sensor(self) -> bool:
        """Whether the dial needs a sensor of its own."""
        return self.active and self.correction != "0"

    @cached_property
    def pulse_size(self) -> Fraction:
        """What a pulse is worth, in the unit of the dial."""
        plate, constant = PLATE_UNITS[self.unit], Fraction(self.constant)
        return plate.size * (constant if plate.per_pulse else 1 / constant)

    def value(self, total: Fraction) -> Fraction | None:
        """Return what the sensor shows, or None if the total is from before the meter was set up."""
        pulses = total - Fraction(self.anchor) if self.active else 0
        if pulses < 0:
            return None
        return Fraction(self.base) + pulses * self.pulse_size

    def total_at(self, value: float) -> float | None:
        """Undo `value`, where that can be done."""
        if not self.active or value < float(Fraction(self.base)):
            return None
        return float(Fraction(self.anchor) + (Fraction(value) - Fraction(self.base)) / self.pulse_size)

    def past_values(self) -> Callable[[float], float]:
        """Return what gives the value at any total, with the constant that held at that total."""
        total, value, size = Fraction(self.anchor), Fraction(self.base), self._rise_a_pulse
        stretches = []  # the newest first: from which total, and a total with its value and pulse size
        for change in reversed(self.earlier.split()):
            since, earlier_size = map(Fraction, change.split(":"))
            stretches.append((float(since), float(total), float(value), float(size)))
            total, value, size = since, value + (since - total) * size, earlier_size
        stretches.append((-inf, float(total), float(value), float(size)))

        def value_at(total: float) -> float:
            _, known_total, known_value, size = next(stretch for stretch in stretches if total >= stretch[0])
            return round(known_value + (total - known_total) * size, _PLACES)

        return value_at

    def dial(self, total: Fraction) -> Fraction | None:
        """Return what the dial shows."""
        value = self.value(total)
        return None if value is None else value + Fraction(self.correction)

    def corrected(self, total: Fraction, constant: str, unit: str, dial: Fraction | None) -> Self:
        """Return a meter that goes on from this one's value. Without a dial, that goes on too."""
        value = self.value(total)
        if value is None:
            value = Fraction(self.base) if dial is None else dial - Fraction(self.correction)
        correction = self.correction if dial is None else str(dial - value)
        return self._changed_at(
            total,
            constant=constant,
            unit=unit,
            anchor=str(total),
            base=str(value),
            correction=correction,
            active=True,
        )

    def switched_off(self, total: Fraction) -> Self:
        """Return a meter that stands still, so that its statistics can go on if it is set up again."""
        return self.corrected(total, self.constant, self.unit, None)._changed_at(total, active=False)

    def as_option(self) -> dict[str, str | bool]:
        """Return the arguments that make this meter."""
        return {name: value for name, value in asdict(self).items() if value != ""}

    @property
    def _rise_a_pulse(self) -> Fraction:
        return self.pulse_size if self.active else Fraction(0)

    def _changed_at(self, total: Fraction, **changes: Any) -> Self:
        """Remember the size of a pulse until now, for stored telegrams that are yet to come."""
        changed = replace(self, **changes)
        if changed._rise_a_pulse == self._rise_a_pulse:
            return changed
        earlier = [*self.earlier.split(), f"{total}:{self._rise_a_pulse}"]
        return replace(changed, earlier=" ".join(earlier[-_MAX_EARLIER:]))


def meters_of(options: Mapping[str, Any]) -> dict[str, Meter]:
    """Return the meters in an entry's options, by name."""
    return {name: Meter(**meter) for name, meter in options.get(CONF_METERS, {}).items()}


def corrections_of(options: Mapping[str, Any]) -> dict[str, Fraction]:
    """Return what the dials of totals that come with a unit show beyond their sensors, by reading."""
    return {name: Fraction(amount) for name, amount in options.get(CONF_CORRECTIONS, {}).items()}
