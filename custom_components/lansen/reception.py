"""What a receiver hands to the hub. Times are seconds since 1970."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from .wmbus.transport import Header

SHORTEST_GAP = 10  # telegrams that come closer together are of one burst
SLACK = 120  # how far two clocks that are both right may differ
ZONES = 14 * 3600  # how far a clock that is right may be from UTC
LONG_GONE = 26 * 3600  # a daily upload would have come
ERA = 365 * 86400  # a clock that is further off was never set


class Timing(Enum):
    """How well it is known when a telegram was on the air."""

    SURE = auto()
    UNSURE = auto()  # it may be older: its gateway's clock has not been proven
    UNKNOWN = auto()  # a retained message of any age


@dataclass(slots=True)
class Source:
    """A radio that hears telegrams: a stick, a gateway, or whatever publishes to a topic."""

    id: str
    name: str
    upload_interval: float | None = None  # only a gateway has one; 0 while it is not known

    @property
    def is_gateway(self) -> bool:
        """Whether it may store telegrams."""
        return self.upload_interval is not None


class Stamp(NamedTuple):
    """A time on a gateway's clock. Two can be compared if gateway and epoch are the same."""

    gateway: str
    epoch: int
    time: float


class Reception(NamedTuple):
    """A telegram, and how it got here."""

    header: Header
    data: bytes
    source: Source
    rssi: float | None
    received: float
    heard: float
    timing: Timing = Timing.SURE
    stamp: Stamp | None = None
    is_status: bool = False

    def clock_age(self, earlier: Stamp | None) -> float | None:
        """Return the seconds since another telegram, if one clock stamped both."""
        stamp = self.stamp
        if stamp and earlier and stamp.gateway == earlier.gateway and stamp.epoch == earlier.epoch:
            return stamp.time - earlier.time
        return None

    def is_before(self, heard: float, stamp: Stamp | None) -> bool:
        """Tell whether this was on the air before another telegram, as far as clocks show."""
        if self.timing is Timing.UNKNOWN:
            return True
        if (age := self.clock_age(stamp)) is not None:
            return age < 0
        # Our own clock may have been set back.
        return self.heard < min(heard, self.received) - SLACK
