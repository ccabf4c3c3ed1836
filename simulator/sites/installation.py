"""All that the judge knows of what it judges: steps go in, and changes that a user would see come out."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol


class Start(NamedTuple):
    """Home Assistant starts, with what it has stored and the devices that have been added."""

    zone: str
    may_be_cut: bool = False  # otherwise it need not spend time on saving as it goes


class Stop(NamedTuple):
    """Home Assistant stops. After a power cut, what it had not saved is lost."""

    power_cut: bool


class Add(NamedTuple):
    """The owner adds a device."""

    serial: str


class Enter(NamedTuple):
    """The owner sets a meter, as `lansen.set_meter` does. The meter is in the Energy dashboard."""

    serial: str
    input: str
    kind: str
    constant: str
    unit: str
    dial: str
    at: float | None = None
    mistake: bool = False
    meter_number: str | None = None


class Replace(NamedTuple):
    """The owner says that a new counter took over a meter. The meter is still reported as the old one's."""

    serial: str
    input: str
    successor: str
    at: float


class Ask(NamedTuple):
    """The owner asks for a meter's reading, as `lansen.get_readings` does."""

    serial: str
    input: str
    at: float


class Frame(NamedTuple):
    """A stick has heard a frame."""

    stick: str
    data: bytes


class Message(NamedTuple):
    """An MQTT message comes."""

    topic: str
    payload: bytes


class Wait(NamedTuple):
    """Time has passed, and timers that are due fire."""


type Step = Start | Stop | Add | Enter | Replace | Ask | Frame | Message | Wait

AVAILABLE = "available"
TEMPERATURE = "temperature"
METER = "meter of "  # before an input's name: its meter's sensor, in m³ or kWh
DIAL, LEAK, BURST, STANDSTILL = "dial of ", "leak of ", "burst of ", "standstill of "

ALARM_HOURS = 3  # every meter's limit for a leak and a standstill, since sites are short
BURST_LIMIT = 750  # litres an hour


class Shown(NamedTuple):
    """A reading, `AVAILABLE`, or one of a meter's sensors has this value. None is unknown or unavailable."""

    serial: str
    name: str
    value: float | None


class Hour(NamedTuple):
    """An hour that has ended is written: a `METER`'s sum at its end, or the mean, minimum and maximum.

    A meter's sum is in step with its sensor. Where an owner has changed the past, only differences count.
    """

    serial: str
    name: str
    start: float
    figures: tuple[float, ...]


class Repair(NamedTuple):
    """The owner is told that an input's count was set, or that this is taken back."""

    serial: str
    name: str
    is_open: bool = True


class Reading(NamedTuple):
    """The answer to `Ask`."""

    serial: str
    name: str
    quality: str
    dial: float = 0
    time: float = 0


type Change = Shown | Hour | Repair | Reading


class Installation(Protocol):
    """Something that a site can be played to."""

    def take(self, step: Step, wall: float, monotonic: float) -> Iterable[Change]:
        """Take a step, at a time on Home Assistant's two clocks."""
