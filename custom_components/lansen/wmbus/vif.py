"""What the value information field of a record means (EN 13757-3, tables 10 to 16)."""

from collections.abc import Iterator
from enum import StrEnum, auto
from fractions import Fraction
from typing import NamedTuple


class Quantity(StrEnum):
    """The quantities that have a use here. Every other one is `UNKNOWN`."""

    UNKNOWN = auto()
    ACCESS_NUMBER = auto()
    CONTAINER = auto()
    CURRENT = auto()
    DIGITAL_INPUT = auto()
    DIMENSIONLESS = auto()
    ENERGY = auto()
    ENERGY_BACKWARD = auto()
    ERROR_FLAGS = auto()
    EXTERNAL_TEMPERATURE = auto()
    FABRICATION_NUMBER = auto()
    FLOW = auto()
    FLOW_TEMPERATURE = auto()
    HARDWARE_VERSION = auto()
    HCA_UNITS = auto()
    HUMIDITY = auto()
    MASS = auto()
    MODEL_VERSION = auto()
    ON_TIME = auto()
    OPERATING_TIME = auto()
    POWER = auto()
    PRESSURE = auto()
    RETURN_TEMPERATURE = auto()
    RF_LEVEL = auto()
    SOFTWARE_VERSION = auto()
    TEMPERATURE_DIFFERENCE = auto()
    TIME_POINT = auto()
    VOLTAGE = auto()
    VOLUME = auto()
    VOLUME_AT_BASE = auto()  # of gas, converted to a standard temperature and pressure
    VOLUME_AT_METER = auto()  # of gas, not converted
    VOLUME_BACKWARD = auto()


class Meaning(NamedTuple):
    """A record's number times `scale` is its quantity in `unit`."""

    quantity: Quantity
    scale: Fraction = Fraction(1)
    unit: str | None = None
    valid: bool = True


_TEN = Fraction(10)
_JOULE = Fraction(1, 3_600_000)  # in kWh
_MEGACALORIE = 4_186_800 * _JOULE
_UNKNOWN = Meaning(Quantity.UNKNOWN)


def _decades(
    first: int, count: int, quantity: Quantity, exponent: int, unit: str, factor: Fraction | int = 1
) -> Iterator[tuple[int, Meaning]]:
    return ((first + n, Meaning(quantity, _TEN ** (exponent + n) * factor, unit)) for n in range(count))


def _durations(first: int, quantity: Quantity) -> Iterator[tuple[int, Meaning]]:
    return ((first + n, Meaning(quantity, unit=unit)) for n, unit in enumerate(("s", "min", "h", "d")))


# A code of an extension table has that table's byte, FB or FD, in front.
_CODES = dict(
    (
        *_decades(0x00, 8, Quantity.ENERGY, -6, "kWh"),
        *_decades(0x08, 8, Quantity.ENERGY, 0, "kWh", _JOULE),
        *_decades(0x10, 8, Quantity.VOLUME, -6, "m³"),
        *_decades(0x18, 8, Quantity.MASS, -3, "kg"),
        *_durations(0x20, Quantity.ON_TIME),
        *_durations(0x24, Quantity.OPERATING_TIME),
        *_decades(0x28, 8, Quantity.POWER, -6, "kW"),
        *_decades(0x30, 8, Quantity.POWER, 0, "kW", _JOULE),
        *_decades(0x38, 8, Quantity.FLOW, -6, "m³/h"),
        *_decades(0x40, 8, Quantity.FLOW, -7, "m³/h", 60),
        *_decades(0x48, 8, Quantity.FLOW, -9, "m³/h", 3600),
        *_decades(0x58, 4, Quantity.FLOW_TEMPERATURE, -3, "°C"),
        *_decades(0x5C, 4, Quantity.RETURN_TEMPERATURE, -3, "°C"),
        *_decades(0x60, 4, Quantity.TEMPERATURE_DIFFERENCE, -3, "K"),
        *_decades(0x64, 4, Quantity.EXTERNAL_TEMPERATURE, -3, "°C"),
        *_decades(0x68, 4, Quantity.PRESSURE, -3, "bar"),
        (0x6C, Meaning(Quantity.TIME_POINT)),
        (0x6D, Meaning(Quantity.TIME_POINT)),
        (0x6E, Meaning(Quantity.HCA_UNITS)),
        (0x78, Meaning(Quantity.FABRICATION_NUMBER)),
        *_decades(0xFB00, 2, Quantity.ENERGY, 2, "kWh"),
        *_decades(0xFB08, 2, Quantity.ENERGY, 8, "kWh", _JOULE),
        *_decades(0xFB0C, 4, Quantity.ENERGY, -1, "kWh", _MEGACALORIE),
        *_decades(0xFB10, 2, Quantity.VOLUME, 2, "m³"),
        *_decades(0xFB18, 2, Quantity.MASS, 5, "kg"),
        *_decades(0xFB1A, 2, Quantity.HUMIDITY, -1, "%"),
        *_decades(0xFB28, 2, Quantity.POWER, 2, "kW"),
        *_decades(0xFB30, 2, Quantity.POWER, 8, "kW", _JOULE),
        (0xFD08, Meaning(Quantity.ACCESS_NUMBER)),
        (0xFD0C, Meaning(Quantity.MODEL_VERSION)),
        (0xFD0D, Meaning(Quantity.HARDWARE_VERSION)),
        (0xFD0F, Meaning(Quantity.SOFTWARE_VERSION)),
        (0xFD17, Meaning(Quantity.ERROR_FLAGS)),
        (0xFD1B, Meaning(Quantity.DIGITAL_INPUT)),
        (0xFD3A, Meaning(Quantity.DIMENSIONLESS)),
        (0xFD3B, Meaning(Quantity.CONTAINER)),
        *_decades(0xFD40, 16, Quantity.VOLTAGE, -9, "V"),
        *_decades(0xFD50, 16, Quantity.CURRENT, -12, "A"),
        (0xFD71, Meaning(Quantity.RF_LEVEL, unit="dBm")),
    )
)
# No error; standard-conform content; forward flow only.
_NEUTRAL = frozenset((0x00, 0x1D, 0x3B))
# No data, overflow, underflow, data error.
_RECORD_ERRORS = frozenset((0x15, 0x16, 0x17, 0x18))
_CORRECTIONS = {0x70 + n: _TEN ** (n - 6) for n in range(8)} | {0x7D: _TEN**3}
# Extensions that make it another quantity, of the same unit.
_VARIANTS = {
    (Quantity.ENERGY, 0x3C): Quantity.ENERGY_BACKWARD,
    (Quantity.VOLUME, 0x3A): Quantity.VOLUME_AT_METER,
    (Quantity.VOLUME, 0x3C): Quantity.VOLUME_BACKWARD,
    (Quantity.VOLUME, 0x3E): Quantity.VOLUME_AT_BASE,
}
_TEXT_UNITS = {"%RH": Meaning(Quantity.HUMIDITY, unit="%")}


def meaning_of(vib: bytes, unit_text: str = "") -> Meaning:
    """Interpret a VIF and its extensions. `unit_text` is the unit of a record that spells it out."""
    extended = vib[0] in (0xFB, 0xFD)
    meaning = _CODES.get(vib[0] << 8 | vib[1] & 0x7F if extended else vib[0] & 0x7F, _UNKNOWN)
    meaning = _TEXT_UNITS.get(unit_text.replace(" ", "").upper(), meaning)
    for vife in vib[1 + extended :]:
        code = vife & 0x7F
        if code in _CORRECTIONS:
            meaning = meaning._replace(scale=meaning.scale * _CORRECTIONS[code])
        elif code in _RECORD_ERRORS:
            meaning = meaning._replace(valid=False)
        elif variant := _VARIANTS.get((meaning.quantity, code)):
            meaning = meaning._replace(quantity=variant)
        elif code not in _NEUTRAL:
            # A limit, a rate, a profile: not the quantity itself.
            return _UNKNOWN
    return meaning
