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
# A strict test, for a header inside another frame, which is then dropped as cut. Random bytes pass it about
# once in a million times. It starts at the C field, which is quicker to search for. A header after FD 3B and
# a length does not count, because those bytes announce a record that holds a whole frame.
_CERTAIN = re.compile(
    rb"[\x44\x46](?<=[\x0a-\xff].)(?<!\xfd\x3b...)(?:%b.{7}|%b%b..%b)"
    % (LANSEN, _LETTERS, _BCD_ID, _USUAL_CI),
    re.DOTALL,
)
_C_FIELD = re.compile(rb"[\x44\x46]")
_ANY_HEADER = bytes.fromhex("0a4421310000000000007a")


def next_header(data: bytes, at: int, end: int) -> int | None:
    """Find another frame that starts inside the one from `at` to `end`, which must then be cut."""
    found = _CERTAIN.search(data, at + 2, end + HEADER_SIZE)
    return found.start() - 1 if found else None


def header_begun(data: bytes, at: int, end: int) -> bool:
    """Tell whether a few more bytes could make `next_header` find one."""
    for c_field in _C_FIELD.finditer(data, max(at + 2, len(data) - HEADER_SIZE + 1), end + 1):
        begun = data[c_field.start() - 1 :]
        if _CERTAIN.match(begun + _ANY_HEADER[len(begun) :], 1):
            return True
    return False
