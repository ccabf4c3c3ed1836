"""Telling where a frame starts when nothing marks it, by the look of its link header and CI field."""

import re
from collections.abc import Callable

from ..link import HEADER_SIZE, LANSEN


def _one_of(wanted: Callable[[int], bool]) -> bytes:
    return b"[" + re.escape(bytes(byte for byte in range(256) if wanted(byte))) + b"]"


SIZE = HEADER_SIZE + 1
L_AND_C = rb"[\x0a-\xff][\x44\x46]"  # SND-NR or SND-IR

# A manufacturer is three letters of 5 bits. The third and the first are checked; the second spans both bytes.
_LETTERS = _one_of(lambda low: 1 <= low & 31 <= 26) + _one_of(lambda high: 1 <= high >> 2 & 31 <= 26)
_BCD_ID = _one_of(lambda byte: f"{byte:x}".isdigit()) + b"{4}"
_USUAL_CI = rb"[\x72\x78\x7a\x8c\x8d\xa0-\xa3]"

# A loose test, for a place where a frame is expected. Random bytes pass it about once in 4,000 times.
PLAUSIBLE = re.compile(
    rb"%b(?:%b.{7}|%b(?:%b...|.{6}%b))" % (L_AND_C, LANSEN, _LETTERS, _BCD_ID, _USUAL_CI), re.DOTALL
)
# A strict test, which random bytes pass about once in 250,000 times.
USUAL = re.compile(rb"%b%b%b..%b" % (L_AND_C, _LETTERS, _BCD_ID, _USUAL_CI), re.DOTALL)
OF_LANSEN = re.compile(rb"%b%b%b..%b" % (L_AND_C, LANSEN, _BCD_ID, _USUAL_CI), re.DOTALL)
# What puts the frame around it in doubt. It starts at the C field, which is quicker to search for. A header
# after FD 3B and a length does not count, because those bytes announce a record that holds a whole frame.
_INNER = re.compile(
    rb"[\x44\x46](?<=[\x0a-\xff].)(?<!\xfd\x3b...)(?=%b%b...|%b%b..%b)"
    % (LANSEN, _BCD_ID, _LETTERS, _BCD_ID, _USUAL_CI),
    re.DOTALL,
)
_C_FIELD = re.compile(rb"[\x44\x46]")
_ANY_HEADER = bytes.fromhex("0a4421310000000000007a")


def headers_in(data: bytes, at: int, end: int) -> list[int]:
    """Find where other frames may start inside the one from `at` to `end`. Each may also be mere data."""
    return [found.start() - 1 for found in _INNER.finditer(data, at + 2, end + HEADER_SIZE)]


def header_begun(data: bytes, at: int, end: int) -> bool:
    """Tell whether a few more bytes could make `headers_in` find one."""
    for c_field in _C_FIELD.finditer(data, max(at + 2, len(data) - HEADER_SIZE + 1), end + 1):
        begun = data[c_field.start() - 1 :]
        if _INNER.match(begun + _ANY_HEADER[len(begun) :], 1):
            return True
    return False
