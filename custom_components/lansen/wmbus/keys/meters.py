"""Reads the meter in a row of a site file."""

import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal

from .cells import folded, is_rounded, meter_number_of
from .dates import Dates
from .grid import Row, column_letters
from .headers import LIMITS, Role
from .numbers import NUMBER, Marks
from .results import CellError, MeterRow
from .units import ENERGIES, VOLUMES, Phrase, phrase_of, read_constant, read_dial, unit_in_header

_NUMBERS = (Role.CONSTANT, Role.DIAL, Role.COUNT, *LIMITS)
_NOTHING = re.compile(r"[-\u2010-\u2015]*|n/a")
_PORT = "(?:(?:pulse?s?|impuls)?(?:input|in|port|channel|ch|ingang|eingang|kanal)?)"
_INPUTS = {
    "pulses": "pulses?|pulser|impulse?|pulseinput|pulsingang|impulseingang",
    "pulses_1": f"{_PORT}(?:0?1|a)",
    "pulses_2": f"{_PORT}(?:0?2|b)",
    "volume": "volume|volym|volumen",
    "volume_backward": "volumebackward|backwardvolume",
    "energy": "energy|energie?",
    "energy_backward": "energybackward|backwardenergy",
    **{f"energy_tariff_{n}": f"(?:energy|energie?)?tariff?{n}" for n in range(1, 9)},
    "mass": "mass[ae]?",
}
_METER = "(?:meter|matare|zahler|zaehler|uhr)?"
_WATER = "(?:water|vatten|wasser)"
_HOT_OR_COLD = (
    f"(?:domestic|tapp|trink)?(?:cold|hot|warm|kallt?|varmt?|kalt(?:es)?|warmes|heiss){_WATER}"
    f"|{_WATER}(?:cold|hot|warm|kallt?|varmt?|kalt)|kv|vv|kwz|wwz|ww|dhw"
)
_KINDS = {
    "water": f"(?:{_HOT_OR_COLD}|(?:tap|tapp|drinking|dricks|trink|frisch|garden|garten)?{_WATER}){_METER}",
    "gas": f"(?:natural|natur|erd|stads|bio)?gas{_METER}",
    "electricity": f"(?:electric(?:ity|al)?|power|(?:hushalls)?el|strom|elektr(?:icitet|izitat|o)){_METER}",
    "heat": f"(?:(?:district)?heat(?:ing)?|(?:fjarr)?varme|(?:fern)?wae?rme(?:mengen?)?|heizung|wmz){_METER}",
}
_UNIT_AFTER = {
    Role.COUNT: "imp|(?:im)?pulse[rs]?",
    Role.HIGHEST_RATE: "m3/h|kw",
    Role.LEAK_HOURS: "h|hours?|tim(?:mar)?|std|stunden",
    Role.BURST_LIMIT: "l/h",
    Role.STANDSTILL_DAYS: "d|days?|dagar|dygn|tage",
}
_UNITS_OF = {"water": VOLUMES, "gas": VOLUMES, "electricity": ENERGIES, "heat": ENERGIES}
_UNITS_OF |= {"volume": VOLUMES, "energy": ENERGIES}


def _word(cell: str) -> str:
    return re.sub("[^a-z0-9]", "", re.sub(r"(?<=[0-9])[.,]0+$", "", folded(cell)))


def _choice(cell: str, choices: Mapping[str, str], cause: str) -> str:
    word = _word(cell)
    if name := next((name for name, words in choices.items() if re.fullmatch(words, word)), None):
        return name
    raise CellError(cause)


def is_kind(cell: str) -> bool:
    """Tell whether a cell names a kind of meter."""
    word = _word(cell)
    return any(re.fullmatch(words, word) for words in _KINDS.values())


def _unit(cell: str) -> Phrase:
    phrase = phrase_of(cell)
    if phrase is None or phrase.number or not phrase.quantity:
        raise CellError("unit_invalid")
    return phrase


class MeterColumns:
    """The meter columns under one header, and how their numbers and dates are written."""

    def __init__(self, header: Row, columns: Mapping[Role, int], rows: Sequence[Row]) -> None:
        self._header, self._columns = header, columns
        cells = {role: [self._cell(row, role) for row in rows] for role in (*_NUMBERS, Role.READ_AT)}
        everywhere = Marks(cell for role in _NUMBERS for cell in cells[role])
        self._marks = {role: Marks(cells[role], everywhere) for role in _NUMBERS}
        self._dates = Dates(cells[Role.READ_AT])
        self._constant_unit, self._dial_unit = (
            unit_in_header(header.cell(columns.get(role))) for role in (Role.CONSTANT, Role.DIAL)
        )

    def has_meter(self, row: Row) -> bool:
        """Tell whether a row is about a meter. A thermometer's row may have a kind or a date too."""
        roles = (Role.INPUT, Role.METER_NUMBER, *_NUMBERS)
        return any(self._cell(row, role) for role in roles) or is_kind(self._cell(row, Role.KIND))

    def hot_or_cold(self, row: Row) -> str:
        """Return the row's kind as it is written, if that says which water it is."""
        cell = self._cell(row, Role.KIND)
        return cell if re.fullmatch(f"(?:{_HOT_OR_COLD}){_METER}", _word(cell)) else ""

    def read(self, row: Row, key: str | None) -> MeterRow:
        """Return a row's meter, without its name and place, or raise CellError."""
        self._check_commas(row)
        name = self._read(row, Role.INPUT, lambda cell: _choice(cell, _INPUTS, "input_invalid"))
        kind = self._read(row, Role.KIND, lambda cell: _choice(cell, _KINDS, "kind_invalid"))
        beside = self._read(row, Role.UNIT, _unit)
        constant, unit = self._read(
            row,
            Role.CONSTANT,
            lambda cell: read_constant(cell, self._unit_of_constant(beside), self._marks[Role.CONSTANT]),
        ) or (None, None)
        quantity = re.sub("pulses_per_|_per_pulse", "", unit or "")
        units = _UNITS_OF.get(kind or (name or "").partition("_")[0])
        if units and quantity and quantity not in units:
            raise CellError("unit_mismatch", self._address(row, Role.CONSTANT))
        return MeterRow(
            line=row.line,
            input=name,
            kind=kind,
            constant=constant,
            unit=unit,
            dial=self._read(row, Role.DIAL, lambda cell: self._dial(cell, beside, quantity, units)),
            read_at=self._read(row, Role.READ_AT, self._dates.read),
            count=self._number(row, Role.COUNT),
            meter_number=self._read(row, Role.METER_NUMBER, lambda cell: self._meter_number(cell, key)),
            highest_rate=self._number(row, Role.HIGHEST_RATE),
            leak_hours=self._number(row, Role.LEAK_HOURS),
            burst_limit=self._number(row, Role.BURST_LIMIT),
            standstill_days=self._number(row, Role.STANDSTILL_DAYS),
        )

    def _cell(self, row: Row, role: Role) -> str:
        cell = row.cell(self._columns.get(role))
        return "" if _NOTHING.fullmatch(cell.lower()) else cell

    def _address(self, row: Row, role: Role) -> str:
        return f"{column_letters(self._columns[role])}{row.line}"

    def _read[T](self, row: Row, role: Role, read: Callable[[str], T]) -> T | None:
        try:
            return read(cell) if (cell := self._cell(row, role)) else None
        except CellError as error:
            raise CellError(error.cause, self._address(row, role)) from None

    def _number(self, row: Row, role: Role) -> Decimal | None:
        def read(cell: str) -> Decimal:
            if role in LIMITS and _word(cell) in {"off", "av", "aus"}:
                return Decimal(0)
            match = re.fullmatch(f"({NUMBER}) ?(?:{_UNIT_AFTER[role]})", folded(cell))
            return self._marks[role].read(match[1] if match else cell)

        return self._read(row, role, read)

    def _check_commas(self, row: Row) -> None:
        """Refuse a row in which a decimal comma without quotes has moved the cells that follow it."""
        if row.comma_cells > self._header.comma_cells:
            for role in _NUMBERS:
                if self._cell(row, role)[-1:].isdigit() and row.cell(self._columns[role] + 1)[:1].isdigit():
                    raise CellError("number_split", self._address(row, role))

    def _unit_of_constant(self, beside: Phrase | None) -> Phrase:
        if beside and (beside.is_ratio or not self._constant_unit.quantity):
            return beside
        return self._constant_unit

    def _dial(
        self, cell: str, beside: Phrase | None, quantity: str, units: Mapping[str, object] | None
    ) -> Decimal:
        unit = self._dial_unit.quantity
        # "10" beside "l" is the constant, and says nothing of the dial.
        if not unit and beside and not beside.is_ratio and not (beside.quantity == quantity in {"l", "wh"}):
            unit = beside.quantity
        dial, unit = read_dial(cell, unit, self._marks[Role.DIAL])
        # Such a meter's dial is seldom in kWh.
        if not unit and dial and quantity in {"mwh", "gj"}:
            raise CellError("dial_unit_missing")
        if unit and (
            (units and unit not in units) or (quantity and (quantity in VOLUMES) != (unit in VOLUMES))
        ):
            raise CellError("unit_mismatch")
        return dial

    @staticmethod
    def _meter_number(cell: str, key: str | None) -> str:
        if not is_rounded(cell) and (number := meter_number_of(cell, key)):
            return number
        raise CellError("meter_number_invalid")
