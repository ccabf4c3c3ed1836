import codecs

import pytest

from .files import KEY, KEY_SPELLINGS, NAMED, OTHER, UNNAMED, devices, read, refusals

TEXT = f"Serial;Schlüssel;Name\n00211206;{KEY};Kök\n00010067;{OTHER};Büro 2\n"


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        TEXT.encode("cp1252"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode().replace("ö".encode(), b"\xf6"),
        TEXT.encode() + b"\x1a",
        TEXT.encode() + bytes(4000),
        TEXT.encode("utf-8-sig") * 2,
    ],
    ids=range(12),
)
def test_encodings(data):
    assert devices(data) == NAMED


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|", " ; ", ", ", " ", "    "])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
def test_delimiters_and_line_ends(delimiter, newline):
    text = TEXT.replace(";", delimiter).replace("\n", newline)
    assert devices(text) == NAMED
    assert [row.line for row in read(text).rows] == [2, 3]


@pytest.mark.parametrize(("declaration", "delimiter"), [("sep=;", ";"), ('"sep=~"', "~"), ("SEP=;", ",")])
def test_declared_delimiter(declaration, delimiter):
    text = f"{declaration}\n{TEXT.replace(';', delimiter)}"
    assert devices(text) == NAMED
    assert read(text).rows[0].line == 3


def test_whole_lines_in_quotes():
    assert devices('"Serial,Key"\n"00211206,<K>"\n"00010067,<O>"') == UNNAMED


def test_commas_in_a_semicolon_file():
    assert devices("00211206;<K>;Hall, north, 2, left") == [("00211206", KEY, "Hall, north, 2, left")]


def test_lines_are_those_of_an_editor():
    result = read(
        'Title\x0c\n\nName,Serial,Key\n"Hall, ""A""\n\nnorth",00211206,<K>\n,,\n"",""\nB,00010067,<O>'
    )
    assert [(row.line, row.name) for row in result.rows] == [(4, 'Hall, "A" north'), (9, "B")]
    assert result.refused == ()


@pytest.mark.parametrize("end", ["", '"'])
def test_stray_quote_swallows_no_row(end):
    assert devices(f'00211206;<K>;"Kök\n00010067;<O>;Büro 2{end}\n') == [
        NAMED[0],
        ("00010067", OTHER, f"Büro 2{end}"),
    ]


def test_stray_quote_before_long_lines():
    text = '00211206;<K>;"Kök\n' + ("x" * 19_000 + "\n") * 8
    assert [row[:2] for row in refusals(text)] == [(line, "not_a_device") for line in range(2, 10)]


@pytest.mark.parametrize("key", KEY_SPELLINGS)
@pytest.mark.parametrize("line", ["00211206;{};Room 101", "00211206 {} Room 101", "Room 101 211206 {}"])
def test_key_spellings(line, key):
    assert devices(line.format(key)) == [("00211206", KEY, "Room 101")]


def test_header_of_a_list_with_spaces():
    assert devices("Order no  Serial number  AES key\n45001234 211206 <K>\n45001299 10067 <O>") == UNNAMED


def test_title_of_a_list_with_spaces():
    assert devices("Serial numbers and keys\n211206 <K>\n10067 <O>") == UNNAMED


def test_five_groups_of_which_either_end_could_be_the_serial():
    assert refusals("00211206 A1B2C3D4 E5F60718 293A4B5C 12345678") == [(1, "key_length", None, "40")]
