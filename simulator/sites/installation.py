"""All that the judge knows of what it judges: steps go in, and changes that a user would see come out."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol


class Start(NamedTuple):
    """Home Assistant starts, with what it has stored and the devices that have been added."""

    zone: str


class Stop(NamedTuple):
    """Home Assistant stops. If it is killed, it writes nothing more."""

    killed: bool


class Save(NamedTuple):
    """The store's routine write falls on this moment. Only the last one before a kill is played."""


class Add(NamedTuple):
    """The user adds a device, and sets up a meter at 1 a pulse as soon as it has been heard."""

    serial: str
    key: str | None


class Frame(NamedTuple):
    """A stick has heard a frame."""

    stick: str
    data: bytes
    rssi: float


class Message(NamedTuple):
    """An MQTT message comes. If it is the last for now, the queue has drained after it."""

    topic: str
    payload: bytes
    is_last: bool


class Wait(NamedTuple):
    """Time has passed, and timers that are due fire. Quiet hours are skipped in one step."""


type Step = Start | Stop | Save | Add | Frame | Message | Wait

AVAILABLE = "available"
TOTAL = "total"  # what a meter at 1 a pulse shows of the device's first input
RATE = "rate"  # of that input, in pulses a second


class Shown(NamedTuple):
    """A reading, `TOTAL`, `RATE` or `AVAILABLE` has changed. None is unknown."""

    serial: str
    name: str
    value: float | None


class Hour(NamedTuple):
    """An hour of the temperature's or the meter's statistics has been rewritten."""

    serial: str
    start: float
    mean: float | None = None
    lowest: float | None = None
    highest: float | None = None
    total: float | None = None


class CountSet(NamedTuple):
    """The user is told that a count was set."""

    serial: str


type Change = Shown | Hour | CountSet


class Installation(Protocol):
    """Something that a site can be played to."""

    def take(self, step: Step, wall: float, monotonic: float) -> Iterable[Change]:
        """Take a step, at a time on Home Assistant's two clocks."""
