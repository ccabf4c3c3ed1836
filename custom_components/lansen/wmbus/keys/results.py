"""What reading a key file gives: rows, refusals and their causes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from types import MappingProxyType

MAX_BYTES = 5 * 1024 * 1024
MAX_ROWS = 20_000

ROW_CAUSES: Mapping[str, str] = MappingProxyType(
    {
        "key_length": "A key has 32 hexadecimal digits, but this one has {detail}; copy the whole key again.",
        "key_with_serial": (
            "A key has 32 hexadecimal digits, but this one has {detail}, with the serial in front; "
            "remove the first 8 digits."
        ),
        "key_not_hex": "A key has only the characters 0-9 and A-F; look for a letter O or I, or other text.",
        "key_is_number": (
            "A spreadsheet turned the key into a number and lost digits; "
            "format the column as text and copy the key from the original again."
        ),
        "key_misplaced": "The key is not in the key column; move the row's cells under the right headers.",
        "serial_missing": "The row has no serial; add the 8 digits from the device's label.",
        "serial_invalid": "The serial is not a number of up to 8 digits; copy it from the device's label.",
        "conflicting_keys": "This serial has another key on line {detail}; keep only the right row.",
        "not_a_device": "The row has neither a serial nor a key; add them, or ignore it if it is a note.",
        "sheet_without_keys": (
            "Sheet {detail} lists serials but has no key column, so it was not read; add a column headed Key."
        ),
        "input_invalid": (
            "Cell {detail} is no input; write 1 or 2, or Volume or Energy for a device's own total."
        ),
        "input_missing": (
            "This device has several meters; write each one's input, 1 or 2, in a column headed Input."
        ),
        "conflicting_meters": "This input has another meter on line {detail}; keep only the right row.",
        "kind_invalid": "Cell {detail} is no kind of meter; write Water, Gas, Electricity or Heat.",
        "constant_invalid": "Cell {detail} is no constant; write it like 10 l/imp or 1000 imp/kWh.",
        "unit_invalid": "Cell {detail} is no unit; write it like l/imp or imp/kWh.",
        "unit_missing": (
            "The constant in cell {detail} needs its whole unit; write it like 10 l/imp or 1000 imp/kWh."
        ),
        "unit_mismatch": (
            "The unit of cell {detail} does not fit the row's kind or its other units; correct one of them."
        ),
        "dial_unit_missing": (
            "The dial in cell {detail} could be in kWh or in the constant's unit; write its unit after it."
        ),
        "number_invalid": "Cell {detail} is no number, or is negative or too large; write it like 1482.5.",
        "number_ambiguous": (
            "The comma or point in cell {detail} could mark decimals or thousands; leave it out for "
            "thousands, or add a 0 at the end for decimals."
        ),
        "number_split": (
            "A comma seems to have split the number in cell {detail}; put the number in quotes, or write it "
            "with a point."
        ),
        "date_invalid": "Cell {detail} is no date; write it like 2026-04-23 or 2026-04-23 14:30.",
        "date_ambiguous": "The date in cell {detail} can be read in several ways; write it like 2026-04-23.",
        "meter_number_invalid": (
            "The meter number in cell {detail} has lost digits or looks like a key; format the column as "
            "text and enter it again."
        ),
    }
)

FILE_CAUSES: Mapping[str, str] = MappingProxyType(
    {
        "too_large": "The file is larger than {detail} MB; split it, or remove what is not a list of keys.",
        "too_many_rows": "The file has more than {detail} rows; split it into smaller files.",
        "too_many_cells": "The file has more than {detail} cells; keep only serials, keys and names.",
        "too_wide": "A row is too long or has more than {detail} columns; keep only serials, keys and names.",
        "workbook_too_large": (
            "The workbook is too large when unpacked; copy the list into a new workbook, or save it as CSV."
        ),
        "workbook_damaged": "The workbook is damaged; get a new copy, or open it and save it as CSV.",
        "password_protected": "The file is protected by a password; open it and save a copy without one.",
        "old_excel": "This is an old Office file (.xls), which cannot be read; save it as .xlsx or CSV.",
        "opendocument": "This is an OpenDocument file (.ods), which cannot be read; save it as .xlsx or CSV.",
        "pdf": "A PDF cannot be read; copy its table into a spreadsheet, or ask the supplier for a CSV file.",
        "unknown_format": "The file is not CSV, TSV, .xlsx or a meter file; unpack it, or save it as CSV.",
        "empty": "The file lists no devices; check that it is the right file.",
        "no_key_column": (
            "No column holds keys of 32 hexadecimal digits; check the file, or head the key column Key."
        ),
        "no_serial_column": "No column holds serials; add them from the labels, in a column headed Serial.",
        "ambiguous_serial": (
            "Columns {detail} could each be the serial; head only the right one Serial, or delete the others."
        ),
        "ambiguous_key": (
            "Columns {detail} could each be the key; head only the right one Key, or delete the others."
        ),
        "ambiguous_column": (
            "Columns {detail} have headers that mean the same, but differ; keep only the right one."
        ),
    }
)


@dataclass(frozen=True)
class MeterRow:
    """A meter of a site file, in the terms of `lansen.set_meter`. None stands for an empty cell."""

    line: int
    input: str | None = None
    kind: str | None = None
    constant: Decimal | None = None
    unit: str | None = None
    dial: Decimal | None = None  # in m³ or kWh
    read_at: datetime | None = None  # it has a zone only if the cell has
    count: Decimal | None = None  # what the counter itself sent when the dial was read
    meter_number: str | None = None
    highest_rate: Decimal | None = None
    leak_hours: Decimal | None = None
    burst_limit: Decimal | None = None
    standstill_days: Decimal | None = None
    name: str | None = None
    room: str | None = None
    floor: str | None = None


@dataclass(frozen=True)
class KeyRow:
    """A device. `key` is None if it sends without encryption, and `room` if the file names none."""

    line: int
    serial: str
    key: str | None = field(repr=False)
    name: str | None
    room: str | None = None
    floor: str | None = None
    meters: tuple[MeterRow, ...] = ()


@dataclass(frozen=True)
class RefusedRow:
    """A row that gives no device, or no meter. `detail` fills the cause's sentence, and quotes no cell."""

    line: int
    cause: str
    message: str
    serial: str | None
    detail: str = ""


@dataclass(frozen=True)
class KeyFile:
    """The devices and the refused rows of a file, each in the file's order."""

    rows: tuple[KeyRow, ...]
    refused: tuple[RefusedRow, ...]
    unread_columns: tuple[str, ...] = ()
    is_site_file: bool = False


class CellError(ValueError):
    """A cell of a meter cannot be read. `cause` is one of ROW_CAUSES, and `cell` an address such as F7."""

    def __init__(self, cause: str, cell: str = "") -> None:
        super().__init__(cause, cell)
        self.cause, self.cell = cause, cell


class KeyFileError(ValueError):
    """The whole file is refused. `cause` is one of FILE_CAUSES."""

    def __init__(self, cause: str, detail: str = "") -> None:
        super().__init__(cause, detail)
        self.cause = cause
        self.detail = detail

    def __str__(self) -> str:
        return FILE_CAUSES[self.cause].format(detail=self.detail)


def refuse(line: int, cause: str, serial: str | None = None, detail: str = "") -> RefusedRow:
    """Return the refusal of a row, with the sentence that belongs to its cause."""
    return RefusedRow(line, cause, ROW_CAUSES[cause].format(detail=detail), serial, detail)
