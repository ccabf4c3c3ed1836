"""Notices a receiver that gets a lot of data, with no readable telegram in it."""

import re
from collections import deque
from time import monotonic
from typing import NamedTuple

_PIECE = 64  # bytes of a port's stream that count as one message
_MIN_MESSAGES = 20
_WINDOW = 2 * 3600  # older messages are forgotten, since a few damaged frames are normal on radio
# How long the fault must last: before the first readable telegram, and after it.
_PATIENCE_AT_FIRST = 300
_PATIENCE_LATER = 3600  # other messages may share a topic with a device that is seldom heard
_SHOWN_CHARACTERS = 120
_SHOWN_BYTES = 40
_KEY = re.compile(r"(?<![0-9A-Fa-f])[0-9A-Fa-f]{32}(?![0-9A-Fa-f])")


class Sample(NamedTuple):
    """The beginning of something that could not be read. Only an MQTT message has a topic and a cause."""

    data: bytes
    topic: str = ""
    cause: str = ""

    @property
    def excerpt(self) -> str:
        """The data as text if it is text, and else in hex. What may be a key is hidden."""
        text = " ".join(self.data.decode(errors="replace").split())
        # The data may end in the middle of a character.
        if text and text.isprintable() and "\ufffd" not in text[:-1]:
            text, limit = _KEY.sub("x" * 32, text), _SHOWN_CHARACTERS
        else:
            text, limit = self.data.hex(" ").upper(), 3 * _SHOWN_BYTES
        return text if len(text) <= limit else f"{text[:limit]}…"


class Unreadable:
    """What has arrived since the last telegram that could be read."""

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=_MIN_MESSAGES)
        self._stream = b""
        self._since = 0.0
        self._latest: Sample | None = None
        self._reported: Sample | None = None
        self._patience = _PATIENCE_AT_FIRST

    def add(self, data: bytes, topic: str = "", cause: str = "") -> None:
        """Note a message that could not be read."""
        if not self._times:
            self._since = monotonic()
        self._times.append(monotonic())
        # An empty message makes a poor example.
        if data:
            self._latest = Sample(data[: 2 * _SHOWN_CHARACTERS], topic, cause)

    def add_stream(self, data: bytes) -> None:
        """Note bytes from a port that gave no frame."""
        self._stream += data
        pieces, rest = divmod(len(self._stream), _PIECE)
        for _ in range(pieces):
            self.add(self._stream)
        self._stream = self._stream[len(self._stream) - rest :]

    def telegram_read(self) -> None:
        """Start afresh: the receiver works."""
        self._times.clear()
        self._stream, self._latest, self._reported, self._patience = b"", None, None, _PATIENCE_LATER

    def review(self) -> Sample | None:
        """Return an example if there is a fault to report. It stays the same while the fault lasts."""
        now, times = monotonic(), self._times
        while times and now - times[0] > _WINDOW:
            times.popleft()
        if not times:
            self._reported = None
        elif self._reported is None and len(times) == _MIN_MESSAGES and now - self._since >= self._patience:
            self._reported = self._latest
        return self._reported
