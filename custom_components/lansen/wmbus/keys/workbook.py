"""Read the sheets of an xlsx workbook, within bounds."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime, time
from itertools import chain
from typing import Any

from .cells import Number, clean
from .grid import Row, collect
from .results import KeyFileError

MAX_UNPACKED_BYTES = 40 * 1024 * 1024
# Time and memory follow these more than they follow bytes.
MAX_ELEMENTS = 1_200_000
MAX_SHEETS = 250
# Includes the empty places before a far cell or row, which openpyxl fills in.
MAX_PLACES = 3_000_000

_SHEET = re.compile(rb"<(?:\w+:)?sheet\s")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>]")
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f])_")
_EXACT_NUMBERS = 10**15


def read_sheets(data: bytes) -> list[list[Row]]:
    """Return the rows of each sheet."""
    try:
        return _read(data, has_formulas=_inspect(data))
    except KeyFileError:
        raise
    except Exception:  # zipfile, the XML parser and openpyxl have no error in common
        pass
    # Raised out here, so that it keeps no reference to an error that quotes a cell.
    raise KeyFileError("workbook_damaged")


def _inspect(data: bytes) -> bool:
    """Refuse an archive that is no workbook or is too large. Return whether it has formulas."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members, names = archive.infolist(), archive.namelist()
        if any(member.flag_bits & 1 for member in members):
            raise KeyFileError("password_protected")
        if "content.xml" in names:
            raise KeyFileError("opendocument")
        if not any(re.fullmatch(r"xl/workbook\w*\.xml", name) for name in names):
            raise KeyFileError("unknown_format")
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            raise KeyFileError("workbook_too_large")
        # zipfile unpacks the other methods without regard to the declared size.
        if any(member.compress_type not in {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED} for member in members):
            raise KeyFileError("workbook_damaged")
        elements = sheets = 0
        has_formulas = False
        for member in members:
            with archive.open(member) as part:
                content = part.read(member.file_size + 1)
            elements += content.count(b"<") - content.count(b"</")
            sheets += len(_SHEET.findall(content))
            if elements > MAX_ELEMENTS or sheets > MAX_SHEETS:
                raise KeyFileError("workbook_too_large")
            has_formulas = has_formulas or bool(_FORMULA.search(content))
    return has_formulas


def _read(data: bytes, *, has_formulas: bool) -> list[list[Row]]:
    budget = MAX_PLACES

    def records(saved: Iterable[Any], formulas: Iterator[Any] | None) -> Iterator[tuple[int, list[str]]]:
        nonlocal budget
        for line, cells in enumerate(saved, 1):
            budget -= len(cells) + 1
            if budget < 0:
                raise KeyFileError("workbook_too_large")
            sources = next(formulas) if formulas else cells
            if cells:
                yield line, [_text(cell, source) for cell, source in zip(cells, sources, strict=True)]

    sheets: list[list[Row]] = []
    formula_sheets = _open(data, results=False) if has_formulas else None
    for saved in _open(data, results=True):
        formulas = next(formula_sheets) if formula_sheets else None
        sheets.append(collect(records(saved, formulas), earlier=list(chain(*sheets))))
    return sheets


def _open(data: bytes, *, results: bool) -> Iterator[Iterator[Any]]:
    # Imported late: it is slow to load, and most files are text.
    from openpyxl import load_workbook

    # Its warnings quote cells. catch_warnings would not be safe in a thread.
    warnings.filterwarnings("ignore", module=r"openpyxl\.")
    book: Any = load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
    for sheet in book.worksheets:
        # Programs declare wrong dimensions, both too small and absurdly large.
        sheet.reset_dimensions()
        yield sheet.iter_rows()


def _text(cell: Any, source: Any) -> str:
    # A formula that was never calculated must not pass for an empty key. "str" marks an empty result.
    value = source.value if cell.value is None and cell.data_type != "str" else cell.value
    if value is None:
        return ""
    if type(value) in {int, float}:
        if abs(value) >= _EXACT_NUMBERS:
            return Number("1E+15")
        return Number(int(value) if value == int(value) else value)
    if isinstance(value, datetime) and value.time() == time.min:
        return value.date().isoformat()
    return clean(_ESCAPE.sub(lambda match: chr(int(match[1], 16)), str(value)))
