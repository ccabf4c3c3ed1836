"""Binary frames back to back, with no start mark and no checksum."""

import re
from collections import deque

from ..link import HEADER_SIZE, LANSEN
from . import header
from .base import Event, Frame, Notice
from .scanner import WAIT, Scanner

_MAX_EARLY = 32
_TEXT = re.compile(rb"[ -~\t\r\n]+")


class Raw(Scanner):
    """Any source of frames without link CRCs."""

    title = "Raw frames"
    baudrate = 38400
    _start = re.compile(header.L_AND_C)

    def _take(self, at: int, events: list[Event], settled: bool) -> int:
        buffer = self._buffer
        if len(buffer) < at + header.SIZE:
            return WAIT
        # Hex digits look like a header too, but no real header is all text.
        if not header.PLAUSIBLE.match(buffer, at) or _TEXT.fullmatch(buffer, at, at + header.SIZE):
            return at + 1
        # With no checksum, noise has headers too. So a frame needs two of four signs: it is Lansen's, its
        # header is a usual one, it starts at a boundary, and it ends at one.
        is_lansen, is_usual = buffer.startswith(LANSEN, at + 2), bool(header.USUAL.match(buffer, at))
        signs = is_lansen + is_usual + (at == self._expected)
        if not signs:
            return at + 1
        end = at + buffer[at] + 1
        if (true_end := self._true_end(at, end, settled)) != end:
            if true_end != WAIT:
                events.append(Notice.BAD_FRAME)
            return true_end
        if signs == 1 and not (at_boundary := self._is_boundary(end, settled)):
            return WAIT if at_boundary is None else at + 1
        self._heard(buffer[at:end], events)
        self._expected = end
        return end

    def _heard(self, data: bytes, events: list[Event]) -> None:
        events.append(Frame(data, None))


class RawWithRssi(Raw):
    """A stick that may add an RSSI byte to each frame, and count it in the L field.

    Only its settings tell whether it does, so frames are held back until those have been read.
    """

    _dbm: tuple[float, ...]

    def __init__(self, rssi: bool | None = None) -> None:
        super().__init__()
        self._rssi = rssi
        self._early: deque[bytes] = deque(maxlen=_MAX_EARLY)

    def _heard(self, data: bytes, events: list[Event]) -> None:
        if self._rssi is None:
            self._early.append(data)
        elif data[0] - self._rssi < HEADER_SIZE:
            events.append(Notice.BAD_FRAME)
        elif self._rssi:
            events.append(Frame(self._frame(data), self._dbm[data[-1]]))
        else:
            events.append(Frame(data, None))

    def _learn_rssi(self, rssi: bool, events: list[Event]) -> None:
        self._rssi = rssi
        while self._early:
            self._heard(self._early.popleft(), events)
