"""The output of rtl_wmbus, the software receiver for RTL-SDR sticks."""

import re
from binascii import unhexlify

from ..link import HEADER_SIZE, with_length
from .base import Event, Frame, Notice
from .lines import Lines

# Mode, CRCs good, coding good, time, two uncalibrated levels, id, frames.
_LINE = re.compile(rb"([TCS])1;([01]);[01];(?:[^;]*;){3}[^;]*((?:;0x[0-9a-fA-F]*)+);?\s*$")


def _event(digits: bytes, mode: bytes) -> Event:
    if len(digits) % 2 or not HEADER_SIZE < len(digits) // 2 <= 256:
        return Notice.BAD_FRAME
    data = unhexlify(digits)
    # Old versions leave L counting the CRCs of format B. Any other shortfall is a cut line.
    if data[0] + 1 - len(data) not in ((0, 2, 4) if mode == b"C" else (0,)):
        return Notice.BAD_FRAME
    return Frame(with_length(data[1:]), None)


class RtlWmbus(Lines):
    """rtl_wmbus behind a TCP port or a pseudo-terminal."""

    title = "rtl_wmbus"
    baudrate = 115200

    def _read(self, line: bytes) -> list[Event]:
        if not (fields := _LINE.search(line)):
            return []
        mode, crcs_good, frames = fields.groups()
        if crcs_good == b"0":
            return [Notice.BAD_FRAME]
        return [_event(digits, mode) for digits in frames.split(b";0x")[1:]]
