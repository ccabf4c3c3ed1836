"""The data records of EN 13757-3: where each is, and what its DIF and DIFEs say."""

from collections.abc import Iterator
from enum import IntEnum, StrEnum, auto
from typing import NamedTuple

from .errors import MalformedError
from .values import read_text
from .vif import Meaning, Quantity, meaning_of

FILLER = 0x2F

_MANUFACTURER_DATA = (0x0F, 0x1F)
_PLAIN_TEXT_VIF = 0x7C
_MAX_EXTENSIONS = 10


class Function(IntEnum):
    """The function field."""

    INSTANTANEOUS = 0
    MAXIMUM = 1
    MINIMUM = 2
    ERROR = 3


class Coding(StrEnum):
    """How a record's data is written."""

    NONE = auto()
    INTEGER = auto()
    REAL = auto()
    BCD = auto()
    NEGATIVE_BCD = auto()
    TEXT = auto()


_DATA_FIELDS = {
    0x0: (Coding.NONE, 0),
    0x8: (Coding.NONE, 0),
    0x5: (Coding.REAL, 4),
    **{field: (Coding.INTEGER, size) for field, size in ((1, 1), (2, 2), (3, 3), (4, 4), (6, 6), (7, 8))},
    **{field: (Coding.BCD, size) for field, size in ((9, 1), (10, 2), (11, 3), (12, 4), (14, 6))},
}
_LVARS = {
    **{n: (Coding.TEXT, n) for n in range(0xC0)},
    **{0xC0 + n: (Coding.BCD, n) for n in range(10)},
    **{0xD0 + n: (Coding.NEGATIVE_BCD, n) for n in range(10)},
    **{0xE0 + n: (Coding.INTEGER, n) for n in range(16)},
    **{0xF0 + n: (Coding.INTEGER, 16 + 4 * n) for n in range(5)},
    0xF5: (Coding.INTEGER, 48),
    0xF6: (Coding.INTEGER, 64),
}


class Record(NamedTuple):
    """One record. Its data is `payload[start:end]`, and `header` is all that comes before."""

    header: bytes
    meaning: Meaning
    function: Function
    storage: int
    tariff: int
    subunit: int
    coding: Coding
    start: int
    end: int


def _end_of_extensions(payload: bytes, at: int) -> int:
    for end in range(at, at + _MAX_EXTENSIONS + 1):
        if not payload[end] & 0x80:
            return end + 1
    raise MalformedError("a record has too many extension bytes")


def _read_unit_text(payload: bytes, at: int) -> tuple[str, int]:
    end = at + 1 + payload[at]
    return read_text(payload[at + 1 : end]), end


def _read_vib(payload: bytes, at: int) -> tuple[Meaning, int]:
    vif = payload[at]
    # Many meters put the unit's text before the VIFEs, not after them: then a letter follows the length.
    if vif == _PLAIN_TEXT_VIF | 0x80 and 0 < payload[at + 1] < 0x20 <= payload[at + 2]:
        text, after_text = _read_unit_text(payload, at + 1)
        end = _end_of_extensions(payload, after_text)
        return meaning_of(bytes((vif,)) + payload[after_text:end], text), end
    end = _end_of_extensions(payload, at)
    vib, text = payload[at:end], ""
    if vif & 0x7F == _PLAIN_TEXT_VIF:
        text, end = _read_unit_text(payload, end)
    return meaning_of(vib, text), end


def _read_record(payload: bytes, first: int) -> Record:
    dif = payload[first]
    if dif & 0x0F == 0x0F:
        raise MalformedError(f"a record starts with the reserved DIF {dif:02X}")
    at = _end_of_extensions(payload, first)
    storage, tariff, subunit = dif >> 6 & 1, 0, 0
    for n, dife in enumerate(payload[first + 1 : at]):
        storage |= (dife & 0x0F) << (1 + 4 * n)
        tariff |= (dife >> 4 & 3) << (2 * n)
        subunit |= (dife >> 6 & 1) << n
    meaning, at = _read_vib(payload, at)
    if dif & 0x0F == 0x0D:
        lvar, at = payload[at], at + 1
        # A container may hold a frame that is longer than the longest text.
        form = (Coding.TEXT, lvar) if meaning.quantity is Quantity.CONTAINER else _LVARS.get(lvar)
        if form is None:
            raise MalformedError(f"a record has the reserved length byte {lvar:02X}")
    else:
        form = _DATA_FIELDS[dif & 0x0F]
    coding, size = form
    if at + size > len(payload):
        raise IndexError
    function = Function(dif >> 4 & 3)
    return Record(payload[first:at], meaning, function, storage, tariff, subunit, coding, at, at + size)


def read_records(payload: bytes) -> Iterator[Record]:
    """Yield the records up to the end, or up to manufacturer-specific data."""
    at = 0
    while at < len(payload) and payload[at] not in _MANUFACTURER_DATA:
        if payload[at] == FILLER:
            at += 1
            continue
        try:
            record = _read_record(payload, at)
        except IndexError:
            raise MalformedError("the last record is cut short") from None
        yield record
        at = record.end
