import textwrap

import pytest

from .files import KEY, OTHER, PAIRS, devices, read, refusals


def test_three_spellings_of_a_serial_are_one_device():
    assert devices("00211206;<K>\n211206;<K>\nLAS.00211206.37.0A;<K>") == [("00211206", KEY, None)]


@pytest.mark.parametrize(
    "serial",
    [
        "211206.0",
        "211206,00",
        "211206.000",
        "211 206",
        "211.206,00",
        "LAS-00211206",
        "LAS.00211206.37.00",
        '="00211206"',
        '"=""00211206"""',
        "'00211206",
        "\u200b00211206\u00a0",
    ],
)
def test_serials_as_spreadsheets_write_them(serial):
    assert devices(f"Serial;Key\n{serial};<K>") == [("00211206", KEY, None)]


@pytest.mark.parametrize(
    "key", ["1234E678901234567890123456789012", "12345678901234567890123456789012", "0" * 32]
)
def test_real_keys_that_look_like_numbers(key):
    assert devices(f"00211206,{key}") == [("00211206", key, None)]


@pytest.mark.parametrize("header", ["Serial;Key\n", ""])
@pytest.mark.parametrize("cell", [";NOKEY", ";nokey", ";", ""])
def test_device_without_encryption(header, cell):
    assert devices(f"{header}10067{cell}\n211206;<K>") == [("00010067", None, None), ("00211206", KEY, None)]


def test_no_device_has_a_key():
    assert devices("Serial;Key;Name\n00010067;;Total") == [("00010067", None, "Total")]


@pytest.mark.parametrize(
    ("row", "cause", "serial", "detail"),
    [
        ("00211206;00211206<K>", "key_with_serial", "00211206", "40"),
        ("00211206;<K>00211206", "key_length", "00211206", "40"),
        (f"00211206;{KEY[:16]}", "key_length", "00211206", "16"),
        (f"00211206;{KEY[:-1]}O", "key_not_hex", "00211206", ""),
        ("00211206;-", "key_not_hex", "00211206", ""),
        ("00211206;#VALUE!", "key_not_hex", "00211206", ""),
        ("00211206;1,23457E+31", "key_is_number", "00211206", ""),
        ("00211206;1.23457e31", "key_is_number", "00211206", ""),
        ("00211206;12345678901234500000000000000000", "key_is_number", "00211206", ""),
        ("00211206;;<K>", "key_misplaced", "00211206", ""),
        ("<K>;00211206", "key_misplaced", None, ""),
        (f"12345678;;{KEY[:8]}{OTHER}", "key_misplaced", "12345678", ""),
        ("12345678;A1B2C3D4;E5F60718;293A4B5C", "key_length", None, "8"),
        (";<K>", "serial_missing", None, ""),
        ("123456789;<K>", "serial_invalid", None, ""),
        ("2,11E+05;<K>", "serial_invalid", None, ""),
        ("211.000;<K>", "serial_invalid", None, ""),
        ("<K>;<K>", "serial_invalid", None, ""),
        ("Second floor", "not_a_device", None, ""),
        ("200;;Summa:", "not_a_device", None, ""),
    ],
)
def test_refused_row(row, cause, serial, detail):
    text = f"Serial;Key;Name\n10067;<O>\n\n{row}"
    assert refusals(text) == [(4, cause, serial, detail)]
    result = read(text)
    assert [row.serial for row in result.rows] == ["00010067"]
    assert detail in result.refused[0].message
    assert "{" not in result.refused[0].message


def test_piece_of_a_key_is_not_taken_for_a_serial():
    text = "Key;Foo;Serial\n;A1B2C3D4;12345678;E5F60718;293A4B5C"
    assert refusals(text) == [(2, "key_misplaced", None, "")]


def test_list_of_serials_joined_to_keys():
    assert refusals("00211206<K>\n00010067<O>") == [
        (1, "key_length", None, "40"),
        (2, "key_length", None, "40"),
    ]


@pytest.mark.parametrize("number", ["1,23457E+31", '"1,23457E+31"', "1.23457E+31"])
def test_ruined_keys_in_a_comma_file_without_header(number):
    assert refusals(f"211206,{number}\n10067,{number}") == [
        (1, "key_is_number", "00211206", ""),
        (2, "key_is_number", "00010067", ""),
    ]


def test_repeat_keeps_the_first_line_and_the_first_name():
    (row,) = read(f"Serial;Key;Name\n211206;<K>;\n00211206;{KEY.lower()};Kök\n211206;<K>;Hall").rows
    assert (row.line, row.name) == (2, "Kök")


@pytest.mark.parametrize("second", [OTHER, "NOKEY", ""])
def test_two_keys_refuse_every_row_of_the_serial(second):
    text = f"211206;<K>\n10067;<O>\n00211206;{second}\n211206;<K>"
    assert [row.serial for row in read(text).rows] == ["00010067"]
    assert refusals(text) == [
        (line, "conflicting_keys", "00211206", other) for line, other in [(1, "3"), (3, "1"), (4, "3")]
    ]


@pytest.mark.parametrize(
    ("cell", "name"),
    [
        ("  K\x00ö\x07k\u202e \t 1 ", "Kök 1"),
        ("\x1b[32mKo\u0308k\x1b[0m", "Kök"),
        ("Lab \U0001f469\u200d\U0001f52c", "Lab \U0001f469\u200d\U0001f52c"),
        ("x" * 500, "x" * 100),
        ("Sensor 00211206", "Sensor 00211206"),
        ("101", "101"),
        ("\x07", None),
        (f"was {OTHER}", None),
        ("was " + " ".join(textwrap.wrap(OTHER, 2)), None),
        (f"ends in {KEY[-8:].lower()}", None),
        ("-".join(PAIRS[:4]), None),
        ("1.23457E+31", None),
    ],
)
def test_names(cell, name):
    assert devices(f'Serial,Key,Name\n00211206,<K>,"{cell}"') == [("00211206", KEY, name)]
