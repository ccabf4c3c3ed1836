import io
import re
import zipfile
from datetime import datetime

import openpyxl
import pytest

from tests.cases import capture_bytes

from .files import KEY, NAMED, OTHER, UNNAMED, devices, error, read, refusals, workbook

HEADER = ["Serial", "Key", "Name"]
SHEET = "xl/worksheets/sheet1.xml"
BOOK = "xl/workbook.xml"
PLAIN = workbook([HEADER, *NAMED])


def archive(parts, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as file:
        for name, content in parts.items():
            file.writestr(name, content)
    return buffer.getvalue()


def parts_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as file:
        return {name: file.read(name) for name in file.namelist()}


def edited(old, new, data=PLAIN, part=SHEET):
    parts = parts_of(data)
    assert old in parts[part]
    return archive(parts | {part: parts[part].replace(old, new)})


def with_rows(xml):
    return edited(b"</sheetData>", xml + b"</sheetData>")


def test_title_gaps_and_numeric_serials():
    data = workbook(
        [["Keys"], [], [None, *HEADER], [None, 211206, KEY, "Kök"], [], [None, 10067.0, OTHER, "Büro 2"]]
    )
    assert devices(data) == NAMED
    assert [row.line for row in read(data).rows] == [4, 6]


@pytest.mark.parametrize(
    ("cell", "name"),
    [(101, "101"), (1.5, "1.5"), (datetime(2026, 2, 1), "2026-02-01"), ("a_x000D_\nb", "a b")],
)
def test_names_that_are_not_plain_text(cell, name):
    assert devices(workbook([HEADER, [211206, KEY, cell]])) == [("00211206", KEY, name)]


@pytest.mark.parametrize("key", [12345678901234567890123456789012, 1.23457e31, 1234, 0])
def test_key_stored_as_a_number(key):
    assert refusals(workbook([HEADER, [211206, key]])) == [(2, "key_is_number", "00211206", "")]


@pytest.mark.parametrize("serial", [211.206, -211206, True, datetime(2026, 2, 1)])
def test_value_that_is_no_serial(serial):
    assert refusals(workbook([HEADER, [serial, KEY]])) == [(2, "serial_invalid", None, "")]


def test_formula_without_a_result_is_not_an_empty_key():
    data = workbook([HEADER, ['="00211206"', f'="{KEY}"'], [10067, "=Z9"]])
    assert [(row.serial, row.key) for row in read(data).rows] == [("00211206", KEY)]
    assert refusals(data) == [(3, "key_not_hex", "00010067", "")]


@pytest.mark.parametrize("key", [KEY, None])
def test_formula_with_a_result(key):
    row = f'<row><c><f>Z1</f><v>30001</v></c><c t="str"><f>Z2</f><v>{key or ""}</v></c></row>'
    assert devices(with_rows(row.encode())) == [*NAMED, ("00030001", key, None)]


def test_sheets_with_their_own_columns_and_a_cover():
    data = workbook([["Delivery"], ["Order", 45001234]], [HEADER, NAMED[0]], [], [["Büro 2", OTHER, 10067]])
    assert devices(data) == NAMED


def test_conflict_between_sheets():
    data = workbook([[211206, KEY]], [HEADER, [211206, OTHER]])
    assert [row[:2] for row in refusals(data)] == [(1, "conflicting_keys"), (2, "conflicting_keys")]


def test_sheet_of_serials_without_keys_is_reported():
    data = workbook([HEADER, *NAMED], [["Serial", "Room"], [30001, "Hall"], [30002, "Attic"]])
    assert refusals(data) == [(2, "sheet_without_keys", None, "2")]


def test_csv_that_was_opened_into_one_column():
    assert devices(workbook([["Serial,Key"], [f"00211206,{KEY}"], [f"00010067,{OTHER}"]])) == UNNAMED


@pytest.mark.parametrize("dimension", [b"A1:A1", b"A1:XFD1048576"])
def test_declared_dimensions_are_ignored(dimension):
    assert devices(edited(b"A1:C3", dimension)) == NAMED


def test_formatted_empty_cell_in_the_far_corner():
    assert devices(with_rows(b'<row r="100000"><c r="XFD100000" s="0"/></row>')) == NAMED


def test_number_in_a_date_cell_is_not_quoted_in_a_warning(recwarn):
    dated = workbook([HEADER, [211206, datetime(2026, 2, 1)]])
    assert refusals(edited(b"<v>46054</v>", b"<v>1.2345678E+31</v>", dated))[0][:2] == (2, "key_not_hex")
    assert not [warning for warning in recwarn if "2345678" in str(warning.message)]


def encrypted():
    data = bytearray(archive({"keys.csv": "x"}))
    data[data.index(b"PK\x01\x02") + 8] |= 1
    return bytes(data)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: archive(parts_of(PLAIN) | {"padding": bytes(41 * 2**20)}), "workbook_too_large"),
        (lambda: with_rows(b"<row/>" * 1_200_000), "workbook_too_large"),
        (lambda: with_rows(b'<row r="999999999"><c><v>1</v></c></row>'), "workbook_too_large"),
        (lambda: with_rows(b'<row><c r="XFD4"/></row>' * 200), "workbook_too_large"),
        (lambda: edited(b"<sheet ", b"<sheet />" * 250 + b"<sheet ", part=BOOK), "workbook_too_large"),
        (lambda: with_rows(b'<row r="4"><c r="XFD4"><v>1</v></c></row>'), "too_wide"),
        (lambda: with_rows(b"<row><c><v>1</v></c></row>" * 23_000), "too_many_rows"),
        (lambda: workbook(*[[{"IV": 1}] * 1000] * 2), "too_many_cells"),
        (lambda: PLAIN[:-100], "workbook_damaged"),
        (lambda: archive(parts_of(PLAIN), zipfile.ZIP_BZIP2), "workbook_damaged"),
        (lambda: edited(b"<worksheet", b'<!DOCTYPE x [<!ENTITY a "b">]><worksheet'), "workbook_damaged"),
        (lambda: archive({"mimetype": "x", "content.xml": "<x/>"}), "opendocument"),
        (lambda: archive({"word/document.xml": "<x/>"}), "unknown_format"),
        (encrypted, "password_protected"),
        (lambda: workbook([]), "empty"),
    ],
)
def test_refused_archive(make, cause):
    assert error(make()).cause == cause


def test_fault_35_a_workbook_that_excel_saved_as_strict_open_xml():
    assert devices(capture_bytes("workbooks/strict.xlsx")) == [
        ("00211206", KEY, "Water meter"),
        ("00010067", OTHER, "Balcony"),
        ("00160422", "00112233445566778899AABBCCDDEEFF", "Living room"),
        ("10203040", "9C4D7E21B05F83A6D2E1470B6C59F83A", "Boiler room"),
    ]


def test_fault_35_strict_open_xml_with_a_formula_and_a_date():
    row = f'<row><c><f>Z1</f><v>30001</v></c><c t="str"><v>{KEY}</v></c><c t="d"><v>2026-02-01</v></c></row>'
    usual = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006"
    parts = parts_of(with_rows(row.encode()))
    strict = archive({name: re.sub(usual, rb"purl.oclc.org/ooxml/\1", it) for name, it in parts.items()})
    assert devices(strict) == [*NAMED, ("00030001", KEY, "2026-02-01")]


@pytest.mark.parametrize(
    ("rows", "columns", "cause"),
    [
        (100_000, 3, "too_many_rows"),
        (100_000, 6, "too_many_rows"),
        (100_000, 30, "too_many_rows"),
        (15_000, 50, "too_many_cells"),
    ],
)
def test_fault_35_a_list_that_is_too_long_is_not_blamed_on_its_workbook(rows, columns, cause):
    assert error(with_rows((b"<row>" + b"<c><v>1</v></c>" * columns + b"</row>") * rows)).cause == cause


@pytest.mark.parametrize("lost", [SHEET, "xl/worksheets/sheet2.xml"])
def test_fault_35_a_sheet_that_cannot_be_found_is_not_an_empty_one(lost):
    parts = parts_of(workbook([HEADER, *NAMED], []))
    del parts[lost]
    assert error(archive(parts)).cause == "workbook_damaged"


def test_a_chart_on_a_sheet_of_its_own_is_skipped():
    book = openpyxl.load_workbook(io.BytesIO(PLAIN))
    book.create_chartsheet().add_chart(openpyxl.chart.BarChart())
    book.save(buffer := io.BytesIO())
    assert devices(buffer.getvalue()) == NAMED


def test_error_keeps_no_trace_of_a_cell():
    refusal = error(with_rows(f"<row><c><v>{KEY}</v></c></row>".encode()))
    assert (refusal.cause, refusal.__context__, refusal.__cause__) == ("workbook_damaged", None, None)
