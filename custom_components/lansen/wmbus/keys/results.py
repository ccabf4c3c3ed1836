"""What reading a key file gives: rows, refusals and their causes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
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
    }
)


@dataclass(frozen=True)
class KeyRow:
    """A device. `key` is None if it sends without encryption, and `room` if the file names none."""

    line: int
    serial: str
    key: str | None = field(repr=False)
    name: str | None
    room: str | None = None


@dataclass(frozen=True)
class RefusedRow:
    """A row that gives no device. `detail` fills the cause's sentence, and is never a cell's text."""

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
