"""MQTT messages that wait to be read, since a gateway may upload a week's telegrams at once."""

from collections import deque
from collections.abc import Callable
from datetime import UTC
from functools import lru_cache
from typing import NamedTuple

from ..tracking.reception import Reception, Source
from ..wmbus.envelopes import is_envelope, read_envelope
from ..wmbus.gateway import read_packet

_OVERHEAD = 400  # bytes that a queued message takes beside its payload
_UPLOAD = 200  # so many waiting messages of one topic are taken for an upload
_MAX_BROUGHT_FORWARD = 50


class Message(NamedTuple):
    """A payload, and how it arrived."""

    payload: bytes
    topic: str
    retained: bool
    received: float


@lru_cache(maxsize=1000)
def _gateway(serial: str) -> Source:
    return Source(serial, f"GW5 {serial}", is_gateway=True)


def reception_of(data: bytes, message: Message) -> Reception:
    """Read one of a message's packets."""
    packet = read_packet(data)
    return Reception(
        packet.header,
        read_envelope(data)[0] if is_envelope(data) else data,
        _gateway(packet.gateway) if packet.gateway else Source(message.topic, message.topic),
        packet.rssi,
        message.received,
        packet.time.replace(tzinfo=UTC).timestamp() if packet.time else None,
        message.retained,
        packet.is_status,
    )


class MessageQueue:
    """Keeps the order of arrival, except that live messages do not wait behind an upload."""

    def __init__(self) -> None:
        self.size = 0  # in bytes
        self._next: deque[Message] = deque()
        self._waiting: dict[str, int] = {}  # how many of each topic are in `_next`
        self._uploads: dict[str, deque[Message]] = {}  # by topic: the messages beyond those

    def put(self, message: Message) -> None:
        """Add a message."""
        self.size += len(message.payload) + _OVERHEAD
        topic = message.topic
        if topic in self._uploads or self._waiting.get(topic, 0) >= _UPLOAD:
            self._uploads.setdefault(topic, deque()).append(message)
        else:
            self._make_next(message)

    def take(self) -> Message | None:
        """Return the next message, or None."""
        if not self._next:
            for topic, upload in list(self._uploads.items()):
                self._make_next(upload.popleft())
                if not upload:
                    del self._uploads[topic]
        if not self._next:
            return None
        message = self._next.popleft()
        self.size -= len(message.payload) + _OVERHEAD
        self._waiting[message.topic] -= 1
        if not self._waiting[message.topic]:
            del self._waiting[message.topic]
        return message

    def bring_forward(self, is_live: Callable[[Message], bool]) -> None:
        """Let live messages that have come after an upload on the same topic go first."""
        for upload in self._uploads.values():
            live: list[Message] = []
            while len(upload) > 1 and len(live) < _MAX_BROUGHT_FORWARD and is_live(upload[-1]):
                live.append(upload.pop())
            for message in reversed(live):
                self._make_next(message)

    def clear(self) -> None:
        """Drop all."""
        self.size = 0
        self._next, self._waiting, self._uploads = deque(), {}, {}

    def _make_next(self, message: Message) -> None:
        self._next.append(message)
        self._waiting[message.topic] = self._waiting.get(message.topic, 0) + 1
