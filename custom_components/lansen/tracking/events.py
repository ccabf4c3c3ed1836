"""What a tracker reports."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..wmbus.readers import Value
from .reception import Reception


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened to the device with this serial."""

    serial: str


@dataclass(frozen=True, slots=True)
class Updated(Event):
    """These values are now the ones to show. `rssi` and `last_seen` come among the readings."""

    readings: Mapping[str, Value]


@dataclass(frozen=True, slots=True)
class AvailabilityChanged(Event):
    """The device has gone silent, or is heard again."""

    available: bool


@dataclass(frozen=True, slots=True)
class Identified(Event):
    """Its model, medium or versions may have changed."""


@dataclass(frozen=True, slots=True)
class Heard(Event):
    """A device that has not been added was heard."""


@dataclass(frozen=True, slots=True)
class Counted(Event):
    """Counts have been judged, so the ledgers under this serial may have changed."""

    has_risen: bool  # a sensor shows what it has not shown before


@dataclass(frozen=True, slots=True)
class Aged(Event):
    """The newest telegram is too old to tell a present rate."""


@dataclass(frozen=True, slots=True)
class Holes(Event):
    """An upload of the gateway with this serial had no telegram from these times."""

    spans: list[tuple[float, float]]
    packets: int
    is_rest: bool  # it has brought some of what the one before lacked


@dataclass(frozen=True, slots=True)
class ClockSet(Event):
    """The host's clock was set, and the times that were noted by it have been corrected. It has no serial."""


@dataclass(frozen=True, slots=True)
class GatewayChanged(Event):
    """The gateway with this serial has gone silent or is overdue, or is back."""

    is_silent: bool


@dataclass(frozen=True, slots=True)
class CountSet(Event):
    """A count has jumped in a way that use cannot explain. The jump is not booked."""

    name: str
    before: float
    after: float


@dataclass(frozen=True, slots=True)
class CountReturned(Event):
    """The count from before a jump is back."""

    name: str


@dataclass(frozen=True, slots=True)
class KeyWorked(Event):
    """A telegram was read, for the first time since the key was given or last failed."""


@dataclass(frozen=True, slots=True)
class KeyFailed(Event):
    """An encrypted telegram could not be read."""

    reception: Reception
    fingerprint: int


@dataclass(frozen=True, slots=True)
class PlainRefused(Event):
    """A plain telegram came from a device that has a key."""


@dataclass(frozen=True, slots=True)
class OtherDeviceRefused(Event):
    """A telegram came from another type of device with the same serial."""

    model: str
