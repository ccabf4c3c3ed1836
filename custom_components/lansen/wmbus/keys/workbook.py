"""Read the sheets of an xlsx workbook, with limits on the time and memory that it may take."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime, time
from itertools import chain, islice
from typing import Any, NamedTuple

from .cells import Number, clean
from .grid import MAX_CELLS, Row, collect
from .results import MAX_ROWS, KeyFileError

MAX_UNPACKED_BYTES = 40 * 1024 * 1024
# Time and memory depend more on these counts than on the size in bytes.
MAX_ELEMENTS = 1_200_000
MAX_SHEETS = 250
# Includes the empty places before a far cell or row, which openpyxl fills in.
MAX_PLACES = 3_000_000

_SHEET = re.compile(rb"<(?:\w+:)?sheet\s")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>]")
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f])_")
_VALUE_END = re.compile(rb"</(?:\w+:)?(?:v|is)>")
_ROW_END = re.compile(rb"</(?:\w+:)?row>")
_BOOK_NAME = re.compile(r"xl/workbook\w*\.xml")
_EXACT_NUMBERS = 10**15
# Excel's "Strict Open XML" has other namespaces than the usual format, which is all that openpyxl knows.
_STRICT_MAIN = b"http://purl.oclc.org/ooxml/spreadsheetml/main"
_USUAL_NAMESPACES = {
    _STRICT_MAIN: b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}


class _Survey(NamedTuple):
    """What the archive's parts show before openpyxl reads them."""

    sheets: int
    has_formulas: bool
    is_strict: bool


def read_sheets(data: bytes) -> list[list[Row]]:
    """Return the rows of each sheet."""
    try:
        survey = _inspect(data)
        return _read(_with_usual_namespaces(data) if survey.is_strict else data, survey)
    except KeyFileError:
        raise
    except Exception:  # zipfile, the XML parser and openpyxl have no error in common
        pass
    # Raised out here, so that it keeps no reference to an error that quotes a cell.
    raise KeyFileError("workbook_damaged")


def _inspect(data: bytes) -> _Survey:
    """Survey the archive, and raise if it is not a workbook or is too large."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members, names = archive.infolist(), archive.namelist()
        if any(member.flag_bits & 1 for member in members):
            raise KeyFileError("password_protected")
        if "content.xml" in names:
            raise KeyFileError("opendocument")
        if not any(map(_BOOK_NAME.fullmatch, names)):
            raise KeyFileError("unknown_format")
        # zipfile unpacks the other methods without regard to the declared size.
        if any(member.compress_type not in {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED} for member in members):
            raise KeyFileError("workbook_damaged")
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            raise _too_large(archive)
        elements = sheets = listed = 0
        has_formulas = is_strict = False
        for name, content in _parts(archive, members):
            elements += content.count(b"<") - content.count(b"</")
            sheets += (found := len(_SHEET.findall(content)))
            if elements > MAX_ELEMENTS or sheets > MAX_SHEETS:
                raise _too_large(archive)
            has_formulas = has_formulas or bool(_FORMULA.search(content))
            if _BOOK_NAME.fullmatch(name):
                listed, is_strict = found, _STRICT_MAIN in content
    return _Survey(listed, has_formulas, is_strict)


def _parts(archive: zipfile.ZipFile, members: Iterable[zipfile.ZipInfo]) -> Iterator[tuple[str, bytes]]:
    """Yield names and contents, of no more than MAX_UNPACKED_BYTES together."""
    budget = MAX_UNPACKED_BYTES
    for member in members:
        with archive.open(member) as part:
            content = part.read(min(member.file_size + 1, budget))
        budget -= len(content)
        yield member.filename, content


def _too_large(archive: zipfile.ZipFile) -> KeyFileError:
    """Return the error for an oversized workbook. A list that is too long needs other advice than bloat."""
    rows = cells = 0
    for _, content in _parts(archive, (it for it in archive.infolist() if "worksheets/" in it.filename)):
        at = 0
        while (value := _VALUE_END.search(content, at)) and (end := _ROW_END.search(content, value.end())):
            rows, at = rows + 1, end.end()
            if rows > MAX_ROWS:
                return KeyFileError("too_many_rows", str(MAX_ROWS))
        cells += sum(1 for _ in islice(_VALUE_END.finditer(content), max(0, MAX_CELLS + 1 - cells)))
    if cells > MAX_CELLS:
        return KeyFileError("too_many_cells", str(MAX_CELLS))
    return KeyFileError("workbook_too_large")


def _with_usual_namespaces(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(result := io.BytesIO(), "w") as copy:
        for name, content in dict(_parts(archive, archive.infolist())).items():
            for strict, usual in _USUAL_NAMESPACES.items():
                content = content.replace(strict, usual)
            copy.writestr(name, content)
    return result.getvalue()


def _read(data: bytes, survey: _Survey) -> list[list[Row]]:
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
    formula_sheets = _open(data, survey, results=False) if survey.has_formulas else None
    for saved in _open(data, survey, results=True):
        formulas = next(formula_sheets) if formula_sheets else None
        sheets.append(collect(records(saved, formulas), earlier=list(chain(*sheets))))
    return sheets


def _open(data: bytes, survey: _Survey, *, results: bool) -> Iterator[Iterator[Any]]:
    # Imported late: it is slow to load, and most files are text.
    from openpyxl import load_workbook

    # Its warnings quote cells. catch_warnings would not be safe in a thread.
    warnings.filterwarnings("ignore", module=r"openpyxl\.")
    book: Any = load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
    # openpyxl passes over a sheet that it cannot find, and the sheet's devices would be missing.
    if len(book.sheetnames) < survey.sheets:
        raise KeyFileError("workbook_damaged")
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
