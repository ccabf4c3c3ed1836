"""Lansen's own serial receiver: messages with a CRC, in envelopes between two 7E bytes.

A message is a command, a size, and that many bytes, of which the last two are the CRC. Nothing is sent to
the receiver, since no request to it is known.
"""

from fastcrc import crc16

from ..link import HEADER_SIZE, with_length
from .base import Dongle, Event, Frame, Notice

_FLAG, _ESCAPE = b"\x7e", b"\x7d"
_TELEGRAM = 0x06
# Behind the frame is a signal byte of unknown scale. A repeated frame may have three more bytes before it.
_TRAILER_SIZES = (1, 4)


def _unescaped(data: bytes) -> bytes:
    return data.replace(b"\x7d\x5e", _FLAG).replace(b"\x7d\x5d", _ESCAPE)


def _escaped(data: bytes) -> bytes:
    return data.replace(_ESCAPE, b"\x7d\x5d").replace(_FLAG, b"\x7d\x5e")


def _is_telegram(message: bytes) -> bool:
    return len(message) > HEADER_SIZE and message[0] == _TELEGRAM


def _event(message: bytes) -> Event:
    body = message[2:-2]
    size = body[0] - 1  # the L field is two too high, and does not count itself
    has_crc = crc16.en_13757(message[:-2]).to_bytes(2) == message[-2:]
    if not has_crc or size <= HEADER_SIZE or len(body) - size not in _TRAILER_SIZES:
        return Notice.BAD_FRAME
    return Frame(with_length(body[1:size]), None)


def _take_messages(data: bytes, events: list[Event]) -> bytes:
    """Add an event for each whole telegram, and return the message that is not whole yet."""
    at = 0
    while at + 2 <= len(data) and (end := at + 2 + data[at + 1]) <= len(data):
        if _is_telegram(message := data[at:end]):
            events.append(_event(message))
        at = end
    return data[at:]


class Lansen(Dongle):
    """It hears the radio mode that it has been configured for."""

    title = "Lansen receiver"
    maker = "Lansen"
    baudrate = 9600

    def feed(self, data: bytes) -> list[Event]:
        events: list[Event] = []
        *envelopes, rest = (self._buffer + data).split(_FLAG)
        for envelope in envelopes:
            if _is_telegram(_take_messages(_unescaped(envelope), events)):
                events.append(Notice.BAD_FRAME)
        # An envelope may hold any number of messages, so its end is not waited for.
        whole = rest.removesuffix(_ESCAPE)
        self._buffer = _escaped(_take_messages(_unescaped(whole), events)) + rest[len(whole) :]
        return events

    def idle(self) -> list[Event]:
        return self.feed(_FLAG)
