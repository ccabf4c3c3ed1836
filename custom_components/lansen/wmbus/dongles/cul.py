"""CUL and nanoCUL with culfw: commands and frames as lines of text."""

import re
from binascii import unhexlify
from collections.abc import Iterator

from ..cut import CutTelegram, cut_short
from ..errors import MalformedError
from ..link import format_a_size, from_format_a, from_format_b, starts_as_format_a
from .base import (
    T1,
    T1_AND_C1,
    Dialogue,
    Event,
    Frame,
    Notice,
    Reply,
    Request,
    UnsupportedStickError,
    require,
)
from .lines import Lines

_VERSION, _MODE = range(2)
_ASK_VERSION = Request(b"\r\nV\r\n", _VERSION)  # an Arduino misses the first two tries while it starts
_MODES = {b"CMODE": T1_AND_C1, b"TMODE": T1}
_NO_WMBUS = b"?"

_VERSION_LINE = re.compile(rb"V (\d[ -~]{1,80})$")
_OTHER_BAND = re.compile(r"[A-Za-z]433|433 ?MHz")  # as in CUL433 and "F-Band: 433MHz"
_MODE_LINE = re.compile(rb"([CT]MODE|OFF)$")
_COMMAND_LIST = re.compile(rb"is unknown\) Use one of (.*)")
_FRAME_LINE = re.compile(rb"bY?[0-9A-F]{8}")
_FRAME_START = re.compile(rb"b(Y?)((?:[0-9A-F]{2}){12,})")
_TRAILER = 2  # bytes after the frame: link quality (LQI) and RSSI


def _frame(text: bytes) -> Frame | None:
    """Read what follows the `b`: a frame with its CRCs, and perhaps LQI and RSSI."""
    format_b = text.startswith(b"Y")
    try:
        data = unhexlify(text[format_b:])
        size = data[0] + 1 if format_b else format_a_size(data[0])
        frame = (from_format_b if format_b else from_format_a)(data[:size])
    except ValueError, IndexError, MalformedError:
        return None
    if len(data) == size + 2:
        return Frame(frame, ((data[-1] ^ 0x80) - 128) / 2 - 74)
    return Frame(frame, None) if len(data) == size else None


def _cut_telegrams(text: bytes) -> Iterator[CutTelegram]:
    """Yield the frames that a full output buffer has cut. It may have lost their line ends too."""
    for format_b, digits in _FRAME_START.findall(text):
        data = unhexlify(digits)
        size = data[0] + 1 if format_b else format_a_size(data[0])
        if (format_b or starts_as_format_a(data)) and (cut := cut_short(data, size + _TRAILER)):
            yield cut


class Cul(Lines):
    """Any stick with culfw or a-culfw that was built with wM-Bus."""

    title = "CUL"
    maker = "busware or compatible"
    baudrate = 38400
    other_baudrates = (9600,)
    # The first V ends whatever other probes have left in its command buffer.
    greeting = Request(b"V\r\nV\r\n", _VERSION)

    def _read(self, line: bytes) -> list[Event]:
        # A frame starts with `b`, perhaps after noise. Its hex digits are capitals, so that is the last `b`.
        before, _, last = line.rpartition(b"b")
        if frame := _frame(last) or _frame(line[1:]):
            if before:
                self.cut.extend(_cut_telegrams(before))
            return [frame]
        self.cut.extend(_cut_telegrams(line))
        if version := _VERSION_LINE.search(line):
            return [Reply(_VERSION, version[1])]
        if mode := _MODE_LINE.search(line):
            return [Reply(_MODE, mode[1])]
        if commands := _COMMAND_LIST.search(line):
            return [] if b"b" in commands[1] else [Reply(_MODE, _NO_WMBUS)]
        return [Notice.BAD_FRAME] if _FRAME_LINE.search(line) else []

    def set_up(self) -> Dialogue[None]:
        self.firmware = (yield from require(_ASK_VERSION)).decode().strip()
        self.other_band = bool(_OTHER_BAND.search(self.firmware))
        # X21 turns on RSSI. It comes first, because on some builds it resets the radio mode.
        yield Request(b"X21\r\n")
        mode = yield Request(b"brc\r\n", _MODE)
        if mode not in _MODES:
            mode = yield from require(Request(b"brt\r\n", _MODE))
        if mode not in _MODES:
            raise UnsupportedStickError("its firmware was built without wireless M-Bus")
        self.modes = _MODES[mode]

    def check(self) -> Dialogue[bool]:
        # The mode needs no check. A stick that has lost it hears nothing, and is set up again for that.
        return (yield _ASK_VERSION) is not None
