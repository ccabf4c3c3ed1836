"""Finding binary messages in a stream that may hold anything between them."""

import re
from abc import abstractmethod
from typing import ClassVar

from ..link import HEADER_SIZE, with_length
from . import header
from .base import Dongle, Event, Notice
from .splice import is_spliced

WAIT = -1


class Scanner(Dongle):
    """Tries each place where a message may start. After a false start, only one byte is skipped."""

    _start: re.Pattern[bytes]  # the first two bytes of a message
    _checked_start: ClassVar[re.Pattern[bytes] | None] = None  # the same, of those with a checksum
    _expected = 0  # where in the buffer the last message or pause ended; negative once noise has followed
    _rssi: bool | None = False  # whether the L field counts a last byte that is not the frame's

    @abstractmethod
    def _take(self, at: int, events: list[Event], settled: bool) -> int:
        """Read the message at this place in the buffer. Return where to go on, or WAIT for more bytes."""

    def _is_boundary(self, at: int, settled: bool, lead: int = 0) -> bool | None:
        """Tell whether a pause or another message begins here. None means that it is too early to tell."""
        buffer = self._buffer
        if at == len(buffer):
            return settled or None
        if header.PLAUSIBLE.match(buffer, at + lead):
            return True
        if self._checked_start and self._checked_start.match(buffer, at):
            return True
        return None if len(buffer) < at + lead + header.SIZE else False

    def _true_end(self, at: int, end: int, settled: bool, lead: int = 0) -> int:
        """Find where a message without a strong checksum ends. Its frame starts after `lead` bytes.

        Return `end` if it is whole, the start of the next message if it is cut, or WAIT. A header inside it
        is either data or the next message, and what decides is which of the two ends at a boundary.
        """
        buffer, frame_at = self._buffer, at + lead
        frame_end, mark = frame_at + buffer[frame_at] + 1, buffer[at:frame_at]
        inner = header.headers_in(buffer, frame_at, end + lead)
        if inner and lead:
            inner = [place for place in inner if buffer.startswith(mark, place - lead)]
        if not inner:
            return WAIT if len(buffer) < end or (not settled and self._may_go_on(at, end, mark)) else end

        cut_at = inner[0] - lead
        ends = {place: place + buffer[place] + 1 + end - frame_end for place in inner}
        of_lansen = [place for place in inner if header.OF_LANSEN.match(buffer, place)]
        if len(buffer) < end:
            return cut_at if settled and any(ends[place] <= len(buffer) for place in of_lansen) else WAIT
        # When both end in one place, nothing tells them apart. The cut is the reading with no false value.
        if end in ends.values() or is_spliced(self._frame(buffer[frame_at:frame_end])):
            return cut_at
        # A serial number can look like the start of a header, so the end of a cut frame may seem a boundary.
        crosses_end = bool(of_lansen) and of_lansen[-1] + header.SIZE > frame_end
        whole = self._is_boundary(end, settled, lead)
        if whole is None:
            return WAIT
        return end if whole and (not crosses_end or header.USUAL.match(buffer, end + lead)) else cut_at

    def _may_go_on(self, at: int, end: int, mark: bytes) -> bool:
        """Tell whether the last bytes of this message may turn out to be the first of another."""
        buffer = self._buffer
        if not mark:
            return header.header_begun(buffer, at, end)
        return buffer.find(mark[:2], max(at + 1, len(buffer) - len(mark) - HEADER_SIZE), end + 1) >= 0

    def _frame(self, data: bytes) -> bytes:
        return with_length(data[1:-1]) if self._rssi and data[0] > HEADER_SIZE else data

    def _drop(self, size: int) -> None:
        self._buffer = self._buffer[size:]
        self._expected -= size

    def _clear(self) -> None:
        self._buffer, self._expected = b"", 0

    def _scan(self, at: int, settled: bool) -> list[Event]:
        events: list[Event] = []
        buffer = self._buffer
        while start := self._start.search(buffer, at):
            at = self._take(start.start(), events, settled)
            if at == WAIT:
                self._drop(start.start())
                return events
        self._drop(max(at, len(buffer) - 1))
        return events

    def feed(self, data: bytes) -> list[Event]:
        self._buffer += data
        return self._scan(0, settled=False)

    def look_ahead(self) -> list[Event]:
        return self._skip_unfinished(settled=False)

    def _skip_unfinished(self, settled: bool) -> list[Event]:
        events: list[Event] = []
        at = 0
        # A good message behind an unfinished one shows that the unfinished one was noise.
        while self._checked_start and (start := self._checked_start.search(self._buffer, at + 1)):
            at = start.start()
            found: list[Event] = []
            end = self._take(at, found, settled)
            if found and Notice.BAD_FRAME not in found:
                events += found + self._scan(end, settled)
                at = 0
        return events

    def settle(self) -> list[Event]:
        events = self._scan(0, settled=True) + self._skip_unfinished(settled=True)
        if self._expected < 0:
            self._expected = self.pending
        return events

    def idle(self) -> list[Event]:
        events = self.settle()
        if self.pending > HEADER_SIZE:
            events.append(Notice.BAD_FRAME)
        while self._buffer:
            events += self._scan(1, settled=True)
        self._clear()
        return events
