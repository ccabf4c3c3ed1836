"""What a receiver hands in, and when it turns out to have been on the air."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple
from zlib import crc32

from ..wmbus.security import VERIFICATION
from ..wmbus.transport import Header

HOUR, DAY = 3600, 86400
CLOCK_TOLERANCE = 120  # how far two clocks that are both right may differ
GUESS_ERROR = 15 * 60  # how far off a gateway's clock may be if it is only guessed from an upload
REPEATER_DELAY = 60  # seconds by which two telegrams may seem closer than they were
BURST_GAP = 10  # no device sends faster, so telegrams that arrive closer together had been queued


@dataclass(slots=True)
class Source:
    """A radio that hears telegrams: a stick, a gateway, or whatever publishes to a topic."""

    id: str
    name: str
    is_gateway: bool = False


@dataclass(slots=True)
class Reception:
    """A telegram, and how it got here."""

    header: Header
    data: bytes
    source: Source
    rssi: float | None
    received: float
    gateway_time: float | None = None  # what the gateway's clock showed, read as if it were UTC
    retained: bool = False
    is_status: bool = False


class Timing(Enum):
    """How well it is known when a telegram was on the air."""

    SURE = auto()
    UNSURE = auto()  # it may be older: its gateway's clock has not been proven
    UNKNOWN = auto()  # a retained message of any age


class Stamp(NamedTuple):
    """A time on a gateway's clock. The epoch changes when that clock is set back."""

    gateway: str
    epoch: int
    time: float

    def since(self, earlier: Stamp | None) -> float | None:
        """Return the seconds since another stamp, if the same clock made both."""
        if earlier and self.gateway == earlier.gateway and self.epoch == earlier.epoch:
            return self.time - earlier.time
        return None


@dataclass(slots=True)
class AirTime:
    """When a telegram was on the air, and when it arrived."""

    time: float
    received: float
    timing: Timing = Timing.SURE
    stamp: Stamp | None = None
    alternative: float | None = None  # a less likely time, when the gateway's clock may have been changed
    ambiguous: bool = False  # the alternative is about as likely

    @property
    def delay(self) -> float:
        """How long the telegram was stored."""
        return self.received - self.time

    @property
    def is_exact(self) -> bool:
        """Whether the time is good enough for statistics."""
        return self.timing is Timing.SURE and not self.ambiguous

    @property
    def is_untimed(self) -> bool:
        """Whether it came from a gateway that tells no time at all."""
        return self.timing is Timing.UNSURE and not (self.stamp or self.alternative)


class Dated(NamedTuple):
    """A reception with its air time."""

    reception: Reception
    air: AirTime
    fingerprint: int

    def corrected(self, correct: Callable[[float], float]) -> Dated:
        """Return it with the times as they should have been."""
        air = replace(self.air, time=correct(self.air.time), received=correct(self.air.received))
        air.alternative = air.alternative and correct(air.alternative)
        return self._replace(air=air)


def fingerprint_of(header: Header) -> int:
    """Return a number that the copies of a telegram share."""
    payload, status = header.payload, header.status or 0
    if header.security_mode and payload[:2] != VERIFICATION:
        # Repeaters may append to the blocks. The access number is in them already, through the IV.
        return crc32(payload[: header.configuration & 0xF0 or None], status)
    return crc32(payload, (header.access_number or 0) << 8 | status)
