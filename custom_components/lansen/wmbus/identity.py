"""Serials and keys as people write them."""

import re

KEY_DIGITS = 32

_SEPARATORS = re.compile(r"[\s\-:,\u2010-\u2015\u200b\ufeff]+")
# str.upper would turn the ligature \ufb00 into the digits FF.
_UPPER = str.maketrans("abcdefx", "ABCDEFX")
_HEX = re.compile(r"[0-9A-F]*")
_SERIAL = re.compile(r"(?:LAS[.\-\s]*)?([0-9]{1,8})")
# Without LAS it takes all 8 digits, or the date 21.12.26 would be a label.
_LABEL = re.compile(r"(?:LAS[.\-\s]*|(?=[0-9]{8}))([0-9]{1,8})(?:[.\-\s]+[0-9A-F]{1,2}){2}")
_BEHIND_CONVERTER = re.compile(r"[0-9]{8}-[0-9A-F]{8}")


class InvalidKeyError(ValueError):
    """The text is no key. `length` is its number of digits, or None if it is not hexadecimal."""

    def __init__(self, length: int | None) -> None:
        super().__init__(
            "a key has only the characters 0-9 and A-F"
            if length is None
            else f"a key has {KEY_DIGITS} hexadecimal digits, but this one has {length}"
        )
        self.length = length


class InvalidSerialError(ValueError):
    """The text is neither a serial nor a label."""

    def __init__(self) -> None:
        super().__init__("a serial has up to 8 digits, and a label reads like LAS.00211206.37.0A")


def key_digits(text: str) -> str:
    """Return the upper-case digits of hexadecimal text of any length, without separators or `0x`."""
    digits = "".join(part.removeprefix("0X") for part in _SEPARATORS.split(text.translate(_UPPER)))
    if not _HEX.fullmatch(digits):
        raise InvalidKeyError(None)
    return digits


def parse_key(text: str) -> str:
    """Return the 32 upper-case digits of a key written in either case, with separators or `0x`."""
    digits = key_digits(text)
    if len(digits) != KEY_DIGITS:
        raise InvalidKeyError(len(digits))
    return digits


def parse_serial(text: str) -> str:
    """Return the identity that a serial, a whole label or `<converter>-<meter>` stands for."""
    text = text.strip().upper()
    if _BEHIND_CONVERTER.fullmatch(text):
        return text
    if match := _SERIAL.fullmatch(text) or _LABEL.fullmatch(text):
        return match[1].zfill(8)
    raise InvalidSerialError


def link_serial(serial: str) -> str:
    """Return the serial of the radio that sends for a device: its converter's, or its own."""
    return serial.partition("-")[0]
