"""What a single cell holds."""

import re
import unicodedata

from ..identity import KEY_DIGITS, InvalidKeyError, InvalidSerialError, key_digits, parse_serial

MAX_NAME_LENGTH = 100

_INVISIBLE = re.compile(r"[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]|\x1b\[[0-9;]*m")
# These two invisible characters are kept, since emoji and Persian need them.
_JOINERS = "\u200c\u200d"
_WRAPPED = re.compile(r"=?\"([^\"]*)\"|'([^']*)'|'([0-9A-Fa-f]+)")
_WITH_DECIMALS = re.compile(r"([0-9]+|[0-9]+(?:\W[0-9]{3})+)[.,]0{1,2}|([0-9]{4,})[.,]0+")
# A number with thousands separators. 211.000 does not match: it is 211000 in Germany but 211 in Britain.
_GROUPED = re.compile(r"(?![0-9]+[.,]000$)[1-9][0-9]{0,2}([\s.,'\u2019])[0-9]{3}(?:\1[0-9]{3})?")
_SCIENTIFIC = re.compile(r"[0-9][.,][0-9]+E[+-]?[0-9]+|[0-9]+E\+[0-9]+", re.IGNORECASE)
# A spreadsheet keeps 15 digits of a number, and writes zeros for the rest.
_ROUNDED = re.compile(r"[1-9][0-9]{10,13}[1-9]0{17,20}")
_MISTYPED = re.compile(r"(?=(?:[A-Za-z]*[0-9]){10})[0-9A-Za-z]{28,40}")
_KEY_MATERIAL = re.compile(
    r"[0-9A-F]{12}|(?:(?:0X)?[0-9A-F]{2}[\s:,.-]*){8}|[0-9][.,][0-9]+E\+[0-9]", re.IGNORECASE
)
_KEY_PART = re.compile(r"(?=([0-9A-F]{8}))")
_KEY_LIKE_DIGITS = 24


class Number(str):
    """The text of a cell that a workbook stores as a number."""

    __slots__ = ()


def clean(text: str) -> str:
    """Return a cell without padding, and without the marks that keep digits as text: ="007", '007."""
    text = _INVISIBLE.sub("", text).strip()
    if match := _WRAPPED.fullmatch(text):
        return (match[1] or match[2] or match[3] or "").strip()
    return text


def folded(text: str) -> str:
    """Return text in lower case, without accents and with plain spaces. m³ becomes m3."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


def serial_of(cell: str) -> str | None:
    """Return the serial in a cell, also if a spreadsheet has formatted it as a number."""
    if match := _WITH_DECIMALS.fullmatch(cell):
        cell = match[1] or match[2]
    if _GROUPED.fullmatch(cell) and not isinstance(cell, Number):
        cell = re.sub(r"[^0-9]", "", cell)
    try:
        return parse_serial(cell)
    except InvalidSerialError:
        return None


def is_long_serial(cell: str) -> bool:
    """Tell whether a cell could be a serial, and is too long for the number of a room or a row."""
    return len(cell) > 4 and serial_of(cell) is not None


def digits_of(cell: str) -> str:
    """Return a cell's hexadecimal digits, or nothing if it holds other text."""
    try:
        return key_digits(cell)
    except InvalidKeyError:
        return ""


def says_no_key(cell: str) -> bool:
    """Tell whether a cell states that its device has no key."""
    return cell.upper() in {"NOKEY", "NO KEY"}


def is_rounded(cell: str) -> bool:
    """Tell whether a cell is a long number of which a spreadsheet kept only the first digits."""
    return bool(_SCIENTIFIC.fullmatch(cell) or _ROUNDED.fullmatch(cell))


def is_key(cell: str) -> bool:
    """Tell whether a cell has the digits of a key."""
    return len(cell) >= KEY_DIGITS and len(digits_of(cell)) == KEY_DIGITS


def resembles_key(cell: str) -> bool:
    """Tell whether a cell was meant for the key column, even if it is cut, mistyped or rounded."""
    if says_no_key(cell) or is_rounded(cell):
        return True
    if len(cell) < KEY_DIGITS // 2 or (len(digits := digits_of(cell)) == KEY_DIGITS // 2 and serial_of(cell)):
        return False
    return len(digits) >= KEY_DIGITS // 2 or bool(_MISTYPED.fullmatch(cell))


def _is_shown(character: str) -> bool:
    return character.isspace() or character in _JOINERS or unicodedata.category(character) not in {"Cc", "Cf"}


def _shown(cell: str) -> str:
    return " ".join("".join(filter(_is_shown, unicodedata.normalize("NFC", cell))).split()).strip(_JOINERS)


def _has_part_of(key: str | None, text: str) -> bool:
    parts = _KEY_PART.findall(re.sub(r"0X|[\s:,.-]", "", text.upper()))
    return key is not None and any(part in key for part in parts)


def meter_number_of(cell: str, key: str | None) -> str | None:
    """Return a meter's number, or None if it may be a key. Unlike a name, it may be a long run of digits."""
    text = _shown(cell)
    is_safe = (
        len(digits_of(text)) < _KEY_LIKE_DIGITS and not _MISTYPED.search(text) and not _has_part_of(key, text)
    )
    return text[:MAX_NAME_LENGTH] if is_safe else None


def name_of(cell: str, serial: str, key: str | None) -> str | None:
    """Return a cell as a name that is safe to show, or None if it is empty or gives away a key."""
    text = _shown(cell)
    if _KEY_MATERIAL.search(text) or _has_part_of(key, text.upper().replace(serial, "/")):
        return None
    return text[:MAX_NAME_LENGTH].rstrip() or None
