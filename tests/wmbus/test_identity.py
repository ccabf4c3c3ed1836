import pytest

from custom_components.lansen.wmbus.identity import (
    InvalidKeyError,
    InvalidSerialError,
    link_serial,
    parse_key,
    parse_serial,
)

from .keys.files import KEY, KEY_SPELLINGS


@pytest.mark.parametrize("text", KEY_SPELLINGS)
def test_key_spellings(text):
    assert parse_key(text) == KEY


@pytest.mark.parametrize(("text", "length"), [("00211206" + KEY, 40), (KEY[:16], 16), ("", 0)])
def test_wrong_length_is_named_and_the_key_is_not(text, length):
    with pytest.raises(InvalidKeyError) as caught:
        parse_key(text)
    assert caught.value.length == length
    assert str(caught.value) == f"a key has 32 hexadecimal digits, but this one has {length}"


@pytest.mark.parametrize("text", [KEY[:-1] + "O", "1,23457E+31", "\u0661" * 32, "\ufb00" * 16])
def test_key_that_is_not_hexadecimal(text):
    with pytest.raises(InvalidKeyError, match="only the characters") as caught:
        parse_key(text)
    assert caught.value.length is None


@pytest.mark.parametrize(
    "text",
    [
        "00211206",
        " 211206\n",
        "LAS.00211206.37.0A",
        "las 00211206 37 0a",
        "LAS-00211206-37-0A",
        "LAS.211206.37.0A",
        "00211206.37.0A",
        "LAS-00211206",
        "LAS00211206",
    ],
)
def test_serial_spellings(text):
    assert parse_serial(text) == "00211206"


@pytest.mark.parametrize(
    "text", ["", "123456789", "0021120A", "21.12.26", "-211206", "KAM-00211206", "LAS.00211206.37"]
)
def test_no_serial(text):
    with pytest.raises(InvalidSerialError):
        parse_serial(text)


def test_meter_behind_a_converter():
    assert parse_serial("00211206-1234abcd") == "00211206-1234ABCD"
    assert link_serial("00211206-1234ABCD") == link_serial("00211206") == "00211206"
