"""The lines of rtl_wmbus, which SzczepanLeon's ESPHome firmware writes too.

`T1;1;1;2026-03-02 12:00:00.000;42;37;00010067;0x1d44...` has the mode, whether the CRCs and the 3-of-6
coding were good, the time, the frame's signal level, the present level, the id and the frame.
"""

import re
from collections.abc import Iterator

from ..errors import MalformedError
from ..link import with_length
from .contents import Envelope, dbm, read_digits, whole_frame

# With -v the decoder's name comes first.
_LINE = re.compile(
    r"(?:\w{3};)?(?P<mode>[TCS])1;(?P<crcs>[01]);(?P<coding>[01]);[^;]*;(?P<level>[^;]*);[^;]*;[^;]*"
    r";0x(?P<digits>[^;]*);?"
)
# rtl_wmbus gives a positive level without a unit. The ESPHome firmware gives dBm.
_NEGATIVE = re.compile(r"-[0-9]{1,3}(?:\.[0-9]+)?")
_FRAME_MARK = b";0x"


def split_line(line: bytes) -> Iterator[bytes]:
    """Yield a line for each frame, since one may hold several."""
    fields, *frames = line.split(_FRAME_MARK)
    yield from [fields + _FRAME_MARK + frame for frame in frames] or [line]


def read_line(line: bytes) -> Envelope:
    """Read a line with one frame."""
    fields = _LINE.fullmatch(line.decode("latin-1"))
    if fields is None:
        raise MalformedError("not a line of rtl_wmbus, which has eight fields and the frame in the last")
    if fields["crcs"] == "0":
        raise MalformedError("the receiver marks the frame as damaged: a link CRC is wrong")
    if fields["coding"] == "0":
        raise MalformedError("the receiver marks the frame as damaged: its 3-of-6 coding is wrong")
    data = read_digits(fields["digits"])
    # Old versions remove the CRCs of format B, but still count them in the length. Only mode C has format B.
    if fields["mode"] == "C" and data[0] + 1 - len(data) in (2, 4):
        data = with_length(data[1:])
    level = float(fields["level"]) if _NEGATIVE.fullmatch(fields["level"]) else None
    return Envelope(whole_frame(data), dbm(level))
