"""What a site consists of, and what befalls it. Times are true seconds since 1970."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

MINUTE, HOUR, DAY = 60, 3600, 86400
ZONE = "Europe/Stockholm"  # Home Assistant's, and that of gateways in local time
LISTENING = 20 * MINUTE  # a day, for a gateway on batteries


class Span(NamedTuple):
    """A stretch of time."""

    start: float
    end: float

    def holds(self, time: float) -> bool:
        return self.start <= time < self.end

    def overlaps(self, start: float, end: float) -> bool:
        return self.start <= end and start <= self.end


class Model(StrEnum):
    """The simulated products."""

    THERMOMETER = "O-TH"
    G2P = "G2-P"
    OP = "O-P"

    @property
    def reading(self) -> str:
        """The name of the reading that is judged."""
        return {"O-TH": "temperature", "G2-P": "pulses_1", "O-P": "pulses"}[self]

    @property
    def modulus(self) -> int:
        """Where its count wraps."""
        return 10**12 if self is Model.G2P else 2**32


@dataclass(frozen=True, kw_only=True)
class DevicePlan:
    """A device. Of a thermometer, what concerns counts is not used."""

    serial: str
    model: Model
    key: str | None
    interval: float
    added: float
    first_count: int
    loads: tuple[tuple[float, float], ...]  # from when, and pulses a second
    battery_out: Span | None
    dies: float | None
    count_set: tuple[float, int] | None  # when, and to what
    false_count: tuple[float, int] | None  # the first telegram after this time bears this count
    tampered: Span | None


class Path(NamedTuple):
    """How a device's telegrams get to a receiver."""

    serial: str
    loss: float
    delay: Span | None = None  # a repeater's least and greatest


class Clock(StrEnum):
    """What a gateway's clock shows."""

    UTC = "UTC"
    LOCAL = "local time"
    DRIFTING = "drifting"
    UNSET = "running from the year 2000"
    SET_LATER = "unset at first"
    INVALID = "marked as not valid"


class Status(StrEnum):
    """When a gateway that connects sends its status."""

    FIRST = "before an upload"
    LAST = "after an upload"
    NEVER = "never"


@dataclass(frozen=True, kw_only=True)
class ReceiverPlan:
    """A stick, unless it is a `GatewayPlan`."""

    name: str
    paths: tuple[Path, ...] = field(repr=False)
    outage: Span | None  # a stick is dead; a gateway has no uplink

    @property
    def period(self) -> float:
        """The time between its deliveries; 0 if it passes on each telegram at any time of day."""
        return 0


@dataclass(frozen=True, kw_only=True)
class GatewayPlan(ReceiverPlan):
    """A GW5. Its name is its serial."""

    upload_interval: int  # 0: it forwards at once
    announced_interval: int  # in its status: one that forwards at once may have a schedule all the same
    first_round: float  # when it first uploads, or first stops listening
    listens_briefly: bool
    keeps_one: bool
    newest_first: bool
    uploads_twice: bool
    packets_a_second: float
    status: Status
    clock: Clock
    drift: float  # seconds a second
    clock_set: float  # when a clock that is set later is set

    @property
    def period(self) -> float:
        return DAY if self.listens_briefly else self.upload_interval


@dataclass(frozen=True, kw_only=True)
class Restart:
    """Home Assistant is down for a while."""

    down: Span
    saved: float | None  # if it is killed: when it last wrote its store as a matter of routine
    clock_error: float  # of its clock after the boot
    clock_corrected: float

    @property
    def wrong_clock(self) -> Span | None:
        return Span(self.down.end, self.clock_corrected) if self.clock_error else None


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A site. At its end every receiver falls silent, and Home Assistant runs on."""

    seed: int
    span: Span
    devices: tuple[DevicePlan, ...]
    receivers: tuple[ReceiverPlan, ...]
    restarts: tuple[Restart, ...]

    def is_forgotten(self, time: float) -> bool:
        """Tell whether a kill may wipe out what happens at a time."""
        return any(r.saved is not None and r.saved <= time <= r.down.start for r in self.restarts)

    def stops_between(self, start: float, end: float) -> bool:
        """Tell whether Home Assistant is down at any time in a span."""
        return any(restart.down.overlaps(start, end) for restart in self.restarts)

    def clock_error(self, time: float) -> float:
        """Return how far Home Assistant's clock is ahead."""
        return sum(r.clock_error for r in self.restarts if r.down.end <= time < r.clock_corrected)

    def paths_of(self, serial: str) -> list[tuple[ReceiverPlan, Path]]:
        """Return the ways by which a device is heard."""
        return [(each, path) for each in self.receivers for path in each.paths if path.serial == serial]
