"""Finding binary messages in a stream that may hold anything between them."""

import re
from abc import abstractmethod
from typing import ClassVar

from ..link import HEADER_SIZE
from .base import Dongle, Event, Notice

WAIT = -1


class Scanner(Dongle):
    """Tries each place where a message may start. After a false start, only one byte is skipped."""

    _start: re.Pattern[bytes]  # the first two bytes of a message
    _checked_start: ClassVar[re.Pattern[bytes] | None] = None  # the same, of those with a checksum

    @abstractmethod
    def _take(self, at: int, events: list[Event], settled: bool) -> int:
        """Read the message at this place in the buffer. Return where to go on, or WAIT for more bytes."""

    def _scan(self, at: int, settled: bool) -> list[Event]:
        events: list[Event] = []
        buffer = self._buffer
        while start := self._start.search(buffer, at):
            at = self._take(start.start(), events, settled)
            if at == WAIT:
                self._buffer = buffer[start.start() :]
                return events
        self._buffer = buffer[max(at, len(buffer) - 1) :]
        return events

    def feed(self, data: bytes) -> list[Event]:
        self._buffer += data
        return self._scan(0, settled=False)

    def settle(self) -> list[Event]:
        events = self._scan(0, settled=True)
        at = 0
        # A good message behind an unfinished one shows that the unfinished one was noise.
        while self._checked_start and (start := self._checked_start.search(self._buffer, at + 1)):
            at = start.start()
            found: list[Event] = []
            end = self._take(at, found, settled=True)
            if found and Notice.BAD_FRAME not in found:
                events += found + self._scan(end, settled=True)
                at = 0
        return events

    def idle(self) -> list[Event]:
        events = self.settle()
        if self.pending > HEADER_SIZE:
            events.append(Notice.BAD_FRAME)
        while self._buffer:
            events += self._scan(1, settled=True)
        return events
