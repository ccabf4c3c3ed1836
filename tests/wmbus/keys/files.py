"""Made-up keys, and short ways to write and read key files."""

import io
import textwrap

import openpyxl
import pytest

from custom_components.lansen.wmbus.keys import KeyFileError, read_key_file

KEY = "A1B2C3D4E5F60718293A4B5C6D7E8F90"
OTHER = "0F1E2D3C4B5A69788796A5B4C3D2E1F0"
PAIRS = textwrap.wrap(KEY, 2)
KEY_SPELLINGS = [
    KEY,
    KEY.lower(),
    "0x" + KEY,
    " ".join(PAIRS),
    "-".join(PAIRS),
    ":".join(PAIRS),
    " ".join("0x" + pair for pair in PAIRS),
    " ".join(textwrap.wrap(KEY, 4)),
    "\u00a0".join(textwrap.wrap(KEY, 8)),
    " ".join(textwrap.wrap(KEY, 16)),
]
NAMED = [("00211206", KEY, "Kök"), ("00010067", OTHER, "Büro 2")]
UNNAMED = [(serial, key, None) for serial, key, _ in NAMED]


def read(file):
    """Read bytes, or text in which <K> and <O> stand for the two keys."""
    if isinstance(file, str):
        file = file.replace("<K>", KEY).replace("<O>", OTHER).encode()
    return read_key_file(file)


def devices(file):
    result = read(file)
    assert result.refused == ()
    return [(row.serial, row.key, row.name) for row in result.rows]


def refusals(file):
    return [(row.line, row.cause, row.serial, row.detail) for row in read(file).refused]


def error(file):
    with pytest.raises(KeyFileError) as caught:
        read(file)
    return caught.value


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()
