"""What every stick has in common: bytes go in, events come out, and dialogues say what to send."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass
from enum import Enum, auto
from typing import ClassVar, NamedTuple

from ..cut import CutTelegram

SETTLE_TIME = 0.25  # seconds until `Dongle.settle` is called
IDLE_TIME = 1.5  # seconds until `Dongle.idle` is called
ANY_MAKER = "Generic"  # for a format that anybody's receiver may write
T1, T1_AND_C1 = "T1", "T1 + C1"

_MAX_CUT = 32


class Frame(NamedTuple):
    """A frame off the air, and its signal in dBm."""

    data: bytes
    rssi: float | None


class Reply(NamedTuple):
    """The stick's answer to a request."""

    kind: int
    payload: bytes


class Notice(Enum):
    """An event without content."""

    BAD_FRAME = auto()
    RESTARTED = auto()


type Event = Frame | Reply | Notice


@dataclass(frozen=True)
class Request:
    """Bytes to send, and the kind of reply to wait for, if any."""

    data: bytes
    reply: int | None = None
    timeout: float = 1.0
    tries: int = 4
    repeat: bool = True  # if False, the data is sent once and the other tries only wait


# Yields requests, and is sent the payload of each reply, or None if none came.
type Dialogue[T] = Generator[Request, bytes | None, T]


class NoAnswerError(Exception):
    """The stick did not answer a request that it must answer."""


class UnsupportedStickError(Exception):
    """The stick answers, but cannot be used. The message says why."""


def require(request: Request) -> Dialogue[bytes]:
    """Make a request that must be answered."""
    payload = yield request
    if payload is None:
        raise NoAnswerError
    return payload


class Dongle(ABC):
    """The protocol state of one connection to a stick. Only dialogues raise: `feed` accepts any bytes."""

    title: ClassVar[str]
    maker: ClassVar[str] = ANY_MAKER
    baudrate: ClassVar[int]
    other_baudrates: ClassVar[tuple[int, ...]] = ()  # tried when the usual one gets no answer
    greeting: ClassVar[Request | None] = None  # a harmless request that only this model answers
    replays_old_frames: ClassVar[bool] = False  # what comes before its first reply may be days old
    restarts_when_set_up: ClassVar[bool] = False  # once after power-up, and its port vanishes for a moment

    def __init__(self) -> None:
        self.firmware: str | None = None
        self.modes: str | None = None  # the radio modes that it was set to, if it takes such a command
        self.other_band = False  # whether it is made for 433 MHz
        # Frames that arrived without their end. The caller empties this queue.
        self.cut: deque[CutTelegram] = deque(maxlen=_MAX_CUT)
        self._buffer = b""

    @property
    def pending(self) -> int:
        """How many bytes are waiting for more."""
        return len(self._buffer)

    @abstractmethod
    def feed(self, data: bytes) -> list[Event]:
        """Take bytes from the stick."""

    def look_ahead(self) -> list[Event]:
        """Return good messages that wait behind an unfinished one. Called if bytes come with no pause."""
        return []

    def settle(self) -> list[Event]:
        """Return what was held back in case more bytes came. Called when none has come for SETTLE_TIME."""
        return []

    def idle(self) -> list[Event]:
        """Give up on an unfinished message. Called when no byte has come for IDLE_TIME."""
        return []

    def set_up(self) -> Dialogue[None]:
        """Make the stick hear T1 and C1, without writing its flash. It can be repeated."""
        yield from ()

    def check(self) -> Dialogue[bool]:
        """Tell whether the stick is alive and still in its mode."""
        yield from ()
        return True

    def farewell(self) -> bytes:
        """Return what to send before the port is closed."""
        return b""
