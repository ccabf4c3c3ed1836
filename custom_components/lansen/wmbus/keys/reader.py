"""Tell a file's format by its content, and read it."""

from .cells import is_long_serial
from .delimited import split_lines
from .devices import join_rows
from .grid import Row
from .meter_files import read_meter_files
from .results import MAX_BYTES, MAX_ROWS, KeyFile, KeyFileError, refuse
from .table import Outcome, read_table
from .text import read_lines
from .workbook import read_sheets

_OFFICE_CONTAINER = b"\xd0\xcf\x11\xe0"
_ENCRYPTED_WORKBOOK = "EncryptedPackage".encode("utf-16-le")
_OTHER_BINARIES = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!\x1a")


def read_key_file(data: bytes) -> KeyFile:
    """Return the devices and refused rows of a key file, or raise KeyFileError."""
    if len(data) > MAX_BYTES:
        raise KeyFileError("too_large", str(MAX_BYTES // 2**20))
    outcomes, unread = _read(data)
    if not outcomes:
        raise KeyFileError("empty")
    if len(outcomes) > MAX_ROWS:
        raise KeyFileError("too_many_rows", str(MAX_ROWS))
    return join_rows(outcomes, unread)


def _read(data: bytes) -> tuple[list[Outcome], list[str]]:
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_sheets(read_sheets(data))
    if data.startswith(_OFFICE_CONTAINER):
        raise KeyFileError("password_protected" if _ENCRYPTED_WORKBOOK in data else "old_excel")
    if data.lstrip().startswith(b"%PDF-"):
        raise KeyFileError("pdf")
    if data.startswith(_OTHER_BINARIES):
        raise KeyFileError("unknown_format")
    lines = read_lines(data)
    if meters := read_meter_files(lines):
        return meters, []
    return _read_sheets([split_lines(lines)])


def _read_sheets(sheets: list[list[Row]]) -> tuple[list[Outcome], list[str]]:
    outcomes: list[Outcome] = []
    unread: list[str] = []
    found = False
    for number, rows in enumerate(sheets, 1):
        # A spreadsheet that expects another delimiter puts each whole line in the first column.
        if all(len(row.cells) == 1 for row in rows):
            rows = split_lines([(row.line, " ".join(row.cells[0].splitlines())) for row in rows])
        if (table := read_table(rows)) is not None:
            found = True
            outcomes += table[0]
            unread += table[1]
            continue
        serials = [row for row in rows if any(map(is_long_serial, row.cells))]
        # A single long number may be the order number on a cover sheet. Several are a list of devices.
        if len(serials) > 1:
            outcomes.append(refuse(serials[0].line, "sheet_without_keys", detail=str(number)))
    if not found and any(sheets):
        raise KeyFileError("no_key_column")
    return outcomes, unread
