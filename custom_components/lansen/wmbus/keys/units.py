"""Constants as plates print them, and dials with their units."""

import re
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from .cells import Number, folded
from .numbers import NUMBER, Marks, exact
from .results import CellError

PULSE = "pulse"
VOLUMES = {"l": Fraction(1, 1000), "m3": Fraction(1)}  # in m³
ENERGIES = {
    "wh": Fraction(1, 1000),
    "kwh": Fraction(1),
    "mwh": Fraction(1000),
    "gj": Fraction(2500, 9),
}  # in kWh

_WORDS = {
    PULSE: r"(?:im)?pulse?[nrs]?|imps?|pls|[ip]",
    "l": r"lit(?:er|re)[ns]?|ltr?|dm\^?3|l",
    "m3": r"m\^?3|cbm|kbm|kubik(?:meter)?|cubic met(?:er|re)s?",
    **{name: name for name in ENERGIES},
}
_WORD = "|".join(_WORDS.values())
_PER = r"/|=\^?|\^=|:|\u2259|\u225c|\bper\b|\bpro\b|\bje\b"
_AMOUNT = rf"({NUMBER})? ?(?:({_WORD})\.?)?"
_PHRASE = re.compile(rf"(?:(?:k|r[al]?) ?[=:] ?)?{_AMOUNT}(?: ?(?:{_PER}) ?{_AMOUNT})?")
_DIGITS_SHOWN = 9
_MAX_LENGTH = 60


class Phrase(NamedTuple):
    """Such as "1 imp = 10 l". Each part may be empty."""

    number: str = ""
    unit: str = ""
    per_number: str = ""
    per_unit: str = ""

    @property
    def is_ratio(self) -> bool:
        """Whether it names both pulses and a quantity."""
        return bool(self.unit and self.per_unit) and (self.unit == PULSE) != (self.per_unit == PULSE)

    @property
    def quantity(self) -> str:
        """The unit that is not the pulse."""
        return self.per_unit if self.unit == PULSE else self.unit


def phrase_of(cell: str) -> Phrase | None:
    """Return the numbers and units of a cell, or None if it holds anything else."""
    if isinstance(cell, Number):
        return Phrase(cell)
    if len(cell) > _MAX_LENGTH or not (match := _PHRASE.fullmatch(folded(cell).replace("_", " "))):
        return None
    number, word, per_number, per_word = match.groups("")
    unit, per_unit = (
        next((name for name, words in _WORDS.items() if re.fullmatch(words, each)), "")
        for each in (word, per_word)
    )
    phrase = Phrase(number, unit, per_number, per_unit)
    return phrase if phrase.is_ratio or not (per_number or per_unit) else None


def unit_in_header(header: str) -> Phrase:
    """Return the unit in a header such as "Dial (m³)", "Constant, l/imp" or "Imp/kWh"."""
    words = re.sub(r"[(\[,)\]]", " ", header).split()
    endings = (phrase_of(" ".join(words[start:])) for start in range(len(words)))
    return next((phrase for phrase in endings if phrase and phrase.quantity and not phrase.number), Phrase())


def _as_decimal(number: Fraction) -> Decimal | None:
    decimal = Decimal(number.numerator) / number.denominator
    return exact(decimal) if decimal == number else None


def read_constant(cell: str, beside: Phrase, marks: Marks) -> tuple[Decimal, str]:
    """Return a constant, and its unit as `lansen.set_meter` names it. `beside` is from another cell."""
    phrase = phrase_of(cell)
    if phrase is None or not (phrase.number or phrase.per_number):
        raise CellError("constant_invalid")
    if not phrase.is_ratio:
        phrase = _completed(phrase, beside, marks)
    pulses_first = phrase.unit == PULSE
    first, second = (
        Fraction(marks.read(text or "1", is_constant=True, is_round=is_pulses))
        for text, is_pulses in ((phrase.number, pulses_first), (phrase.per_number, not pulses_first))
    )
    if not first or not second:
        raise CellError("constant_invalid")
    if beside.is_ratio and {beside.unit, beside.per_unit} != {phrase.unit, phrase.per_unit}:
        raise CellError("unit_mismatch")
    size, quantity = (second / first if pulses_first else first / second), phrase.quantity
    # Keep the plate's own number where there is one: 1000 imp/kWh, but 1 imp = 10 l.
    per_pulse = second != 1 if pulses_first else second == 1
    if not per_pulse and quantity in {"wh", "mwh"}:
        size, quantity = size * ENERGIES[quantity], "kwh"
    for is_per_pulse in (per_pulse, not per_pulse):
        if constant := _as_decimal(size if is_per_pulse else 1 / size):
            return constant, f"{quantity}_per_pulse" if is_per_pulse else f"pulses_per_{quantity}"
    raise CellError("constant_invalid")


def _completed(phrase: Phrase, beside: Phrase, marks: Marks) -> Phrase:
    if phrase.quantity:
        return phrase._replace(per_unit=PULSE)
    if beside.is_ratio and phrase.unit in {"", beside.unit}:
        return beside._replace(number=phrase.number)
    # "1000" beside "kWh" is likely to be pulses for each kWh, and "10" beside "m³" to be litres.
    if (
        phrase.unit
        or not beside.quantity
        or (beside.quantity not in {"l", "wh"} and marks.read(phrase.number, is_constant=True) >= 1)
    ):
        raise CellError("unit_missing")
    return Phrase(phrase.number, beside.quantity, "", PULSE)


def read_dial(cell: str, unit: str, marks: Marks) -> tuple[Decimal, str]:
    """Return a dial in m³ or kWh, and the unit that it was written in. `unit` holds if the cell has none."""
    phrase = phrase_of(cell)
    if phrase is None or not phrase.number or phrase.per_unit or phrase.unit == PULSE:
        raise CellError("number_invalid")
    unit = phrase.unit or unit
    dial = Fraction(marks.read(phrase.number)) * (VOLUMES | ENERGIES).get(unit, 1)
    return _as_decimal(dial) or exact(Decimal(round(dial * 10**_DIGITS_SHOWN)).scaleb(-_DIGITS_SHOWN)), unit
