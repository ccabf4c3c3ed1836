"""Writes rows as an xlsx file, whose cells have types and so read the same under any regional settings."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, tzinfo
from decimal import Decimal
from fractions import Fraction
from io import BytesIO

type Value = str | int | float | Decimal | Fraction | datetime | Sequence[str] | None

CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_TEXT_FORMAT = "@"
_TIME_FORMAT = "yyyy-mm-dd hh:mm:ss"
_NARROWEST, _WIDEST = 10, 60  # characters


def write_xlsx(columns: Sequence[str], rows: Sequence[Sequence[Value]], zone: tzinfo) -> bytes:
    """Return a workbook of one sheet, with its times in `zone`. This blocks."""
    # Imported here, since it is slow to load and most installations never fetch a file.
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    table = [[_plain(value, zone) for value in row] for row in (columns, *rows)]
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("Lansen")
    sheet.freeze_panes = "A2"
    for number, column in enumerate(zip(*table, strict=True), 1):
        width = max(_NARROWEST, *(len(str(value)) + 2 for value in column))
        sheet.column_dimensions[get_column_letter(number)].width = min(width, _WIDEST)

    for row in table:
        cells = [WriteOnlyCell(sheet, value) for value in row]
        for cell, value in zip(cells, row, strict=True):
            if isinstance(value, str):
                # openpyxl takes "=1+1" for a formula. The format keeps it text when the cell is edited.
                cell.data_type, cell.number_format = "s", _TEXT_FORMAT
            elif isinstance(value, datetime):
                cell.number_format = _TIME_FORMAT
            if row is table[0]:
                cell.font = Font(bold=True)
        sheet.append(cells)
    workbook.save(file := BytesIO())
    return file.getvalue()


def _plain(value: Value, zone: tzinfo) -> str | float | datetime | None:
    match value:
        case None | int():
            return value
        case str():
            return _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", value) or None
        case datetime():
            return value.astimezone(zone).replace(tzinfo=None, microsecond=0)
        case float() | Decimal() | Fraction():
            return float(value) if math.isfinite(value) else None
        case _:
            return _plain("; ".join(value), zone)
