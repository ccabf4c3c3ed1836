"""Sticks that speak lines of text."""

from abc import abstractmethod

from .base import Dongle, Event

MAX_LINE = 1200  # the longest frame with its CRCs and a space after each byte takes 870


class Lines(Dongle):
    """Splits the stream into lines. Of an overlong one it keeps the end, since noise comes first."""

    @abstractmethod
    def _read(self, line: bytes) -> list[Event]:
        """Read one line, which is not empty."""

    def _kept(self, line: bytes) -> bytes:
        """Return as much of a line's end as is worth keeping."""
        return line[-MAX_LINE:]

    def feed(self, data: bytes) -> list[Event]:
        *lines, rest = (self._buffer + data).replace(b"\r", b"\n").split(b"\n")
        self._buffer = self._kept(rest)
        return [event for line in lines if line for event in self._read(self._kept(line))]
