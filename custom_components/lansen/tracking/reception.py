"""What a receiver hands in, and when it turns out to have been on the air."""

from dataclasses import dataclass
from typing import NamedTuple
from zlib import crc32

from ..wmbus.security import VERIFICATION
from ..wmbus.transport import Header

HOUR, DAY = 3600, 86400
LONGEST_STORED = 32 * DAY  # older telegrams give no history
CLOCK_TOLERANCE = 120  # how far two clocks that are both right may differ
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


class Dated(NamedTuple):
    """A reception with its air time."""

    reception: Reception
    time: float  # 0 for a retained message of unknown age
    is_sure: bool  # otherwise the time is a guess: good for the order, but not for history
    received: float
    fingerprint: int

    @classmethod
    def of(cls, reception: Reception, time: float, is_sure: bool, received: float) -> Dated:
        """Add the fingerprint."""
        return cls(reception, time, is_sure, received, fingerprint_of(reception.header))

    @property
    def is_stored(self) -> bool:
        """Whether it has waited in a gateway."""
        return self.received - self.time >= BURST_GAP

    @property
    def number(self) -> int | None:
        """Its access number."""
        return self.reception.header.access_number


def fingerprint_of(header: Header) -> int:
    """Return a number that the copies of a telegram share."""
    payload, status = header.payload, header.status or 0
    if header.security_mode and payload[:2] != VERIFICATION:
        # Repeaters may append to the blocks. The access number is in them already, through the IV.
        return crc32(payload[: header.configuration & 0xF0 or None], status)
    return crc32(payload, (header.access_number or 0) << 8 | status)


def steps_between(earlier: int | None, later: int | None) -> int:
    """Return how far an access number has moved on, from 0 to 255. It is 0 if there is none."""
    return 0 if earlier is None or later is None else (later - earlier) % 256
