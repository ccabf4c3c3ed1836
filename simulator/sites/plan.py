"""A site's times, receivers and outages, drawn from a seed.

A site lasts some rounds, and a storing gateway uploads at the end of each. A hostile site has one round
without faults, since a clock that was never seen right cannot be known to be wrong, and ends with three more.
"""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import StrEnum, auto
from random import Random
from typing import NamedTuple
from zoneinfo import ZoneInfo

MINUTE, HOUR, DAY = 60, 3600, 86400
ZONE = ZoneInfo("Europe/Stockholm")
SPRING, AUTUMN = (datetime(2026, *day, 1, tzinfo=UTC).timestamp() for day in ((3, 29), (10, 25)))
UNSET = datetime(2000, 1, 3, tzinfo=UTC).timestamp()
SAVED_WITHIN = 10 * MINUTE

# The length of a round, and the seconds between a device's telegrams.
_PACES = ((HOUR, 150), (HOUR, 300), (3 * HOUR, 600), (6 * HOUR, 1200), (DAY, HOUR))
# A site's receivers, and how common each choice is.
_WAYS = {"stick": 2, "live": 2, "storing": 4} | dict.fromkeys(
    ("stick stick", "live stick", "storing stick", "storing storing"), 1
)


class Kind(StrEnum):
    """A plausible site must be exact. A hostile one must be safe."""

    PLAUSIBLE = auto()
    HOSTILE = auto()


class Span(NamedTuple):
    """From one true time to another."""

    start: float
    end: float

    def holds(self, time: float) -> bool:
        return self.start <= time < self.end

    def meets(self, start: float, end: float) -> bool:
        return self.start <= end and start <= self.end


NEVER = Span(0, 0)


class Outage(NamedTuple):
    """Home Assistant is down. It may boot with a clock that is wrong for a while."""

    down: Span
    power_cut: bool
    clock_error: float = 0
    wrong: Span = NEVER


@dataclass
class Receiver:
    """A stick, or a gateway. A gateway's faults of uploads are listed by the round."""

    name: str
    loss: float
    repeater: bool
    is_gateway: bool = False
    stores: bool = False
    newest_first: bool = False
    local_time: bool = False
    offset: float = 0
    offline: Span = NEVER  # it keeps what it hears, and uploads that afterwards
    invalid: Span = NEVER
    clock_change: tuple[float, float] = (0, 0)  # when, and by how much
    faults: dict[int, str] = field(default_factory=dict)

    def clock(self, time: float) -> datetime:
        """Return what a gateway's clock shows."""
        when, change = self.clock_change
        shown = int(time + self.offset + change * (time >= when))
        return datetime.fromtimestamp(shown, ZONE if self.local_time else UTC).replace(tzinfo=None)


@dataclass
class Plan:
    """All of a site but its devices."""

    kind: Kind
    seed: int
    start: float
    round: int
    rounds: int
    interval: int
    receivers: list[Receiver] = field(default_factory=list)
    outages: list[Outage] = field(default_factory=list)
    faulty: Span = NEVER
    heavy_loss: float = 0  # while it is faulty

    @property
    def end(self) -> float:
        return self.after(self.rounds) + 2 * MINUTE

    def after(self, rounds: float) -> float:
        """Return the time at which so many rounds have passed."""
        return self.start + rounds * self.round

    def is_up(self, time: float) -> bool:
        return time < self.end and not any(outage.down.holds(time) for outage in self.outages)

    def clock_error(self, time: float) -> float:
        return sum(outage.clock_error for outage in self.outages if outage.wrong.holds(time))


def draw_plan(kind: Kind, seed: int, random: Random) -> Plan:
    """Draw a plan. A fifth of the sites see summer time begin or end."""
    length, interval = random.choice(_PACES)
    rounds = 7 if kind is Kind.HOSTILE else random.randint(4, 5)
    start = SPRING + random.uniform(-80, 270) * DAY
    if random.random() < 0.2:
        start = random.choice((SPRING, AUTUMN)) - random.uniform(0.2, rounds - 1) * length
    plan = Plan(kind, seed, int(start), length, rounds, interval)
    ways = random.choices(list(_WAYS), list(_WAYS.values()))[0]
    plan.receivers = [_receiver(plan, way, number, random) for number, way in enumerate(ways.split())]
    if ways == "storing stick" and random.random() < 0.5:
        plan.receivers[1].loss = 0.9
    if kind is Kind.HOSTILE:
        plan.faulty = Span(plan.after(1) + 15 * MINUTE, plan.after(4) + 5 * MINUTE)
        plan.heavy_loss = random.choice((0, 0, 0.5, 0.9))
        for receiver in plan.receivers:
            if receiver.is_gateway:
                _spoil(plan, receiver, random)
    for number in sorted(random.sample((1, 2, 3), random.choice((0, 1, 1, 2)))):
        outage = _outage(plan, number, random)
        if all(max(other.down.end, other.wrong.end) < outage.down.start for other in plan.outages):
            plan.outages.append(outage)
    return plan


def _receiver(plan: Plan, way: str, number: int, random: Random) -> Receiver:
    receiver = Receiver(f"0009000{number}", random.choice((0, 0.05, 0.2)), random.random() < 0.2)
    if way != "stick":
        receiver.is_gateway, receiver.stores = True, way == "storing"
        receiver.newest_first = random.random() < 0.5
        clock = random.choice(("utc", "local", "offset"))
        receiver.local_time = clock == "local"
        receiver.offset = random.randint(-2, 2)
        if clock == "offset":
            receiver.offset = random.choice((-5 * HOUR, 8 * HOUR, random.randint(-HOUR, HOUR)))
        if random.random() < 0.25:
            start = plan.after(random.uniform(1.3, 2))
            receiver.offline = Span(start, start + random.uniform(0.2, 0.9) * plan.round)
    return receiver


def _spoil(plan: Plan, gateway: Receiver, random: Random) -> None:
    """Give a gateway faults of its clock or of its uploads.

    Not both: an upload that has lost its status cannot show that the clock has been changed.
    """
    when = random.uniform(plan.faulty.start, plan.after(3))
    match random.choice(("unset", "set", "changed", "invalid", "uploads", "uploads", "uploads")):
        case "unset":
            gateway.local_time, gateway.offset = False, UNSET - plan.start
        case "set":
            gateway.local_time, gateway.offset = False, UNSET - plan.start
            gateway.clock_change = (when, -gateway.offset)
        case "changed":
            change = random.choice((20 * MINUTE, HOUR, 7 * HOUR, 3 * DAY)) * random.choice((-1, 1))
            gateway.clock_change = (when, random.choice((change, change, UNSET - when)))
        case "invalid":
            gateway.invalid = Span(random.choice((plan.start, when)), plan.faulty.end)
        case _:
            gateway.faults = {n: random.choice(("twice", "again", "late", "broken", "")) for n in (2, 3)}


def _outage(plan: Plan, number: int, random: Random) -> Outage:
    """Draw an outage within a round, or over the upload that ends it."""
    hostile, gateway = plan.kind is Kind.HOSTILE, plan.receivers[0]
    power_cut = random.random() < 0.5
    start = plan.after(number + random.uniform(0.3, 0.6))
    end = start + random.choice((40, 3 * MINUTE, 0.3 * plan.round))
    can_repeat = len(plan.receivers) == 1 and gateway.offline is NEVER
    if gateway.stores and number < 3 and (hostile or can_repeat) and random.random() < 0.4:
        # In an upload, or just after it. Its hours can be known only if it comes again.
        start = plan.after(number + 1) + random.uniform(1, 30)
        end = start + 3 * MINUTE
        if not hostile:
            gateway.faults[number + 1] = "again"
    elif number == 2 and random.random() < 0.3:
        end = plan.after(3.2)
    if not hostile or random.random() < 0.5:
        return Outage(Span(start, end), power_cut)
    error = random.choice((10 * MINUTE, HOUR, 30 * DAY, 400 * DAY)) * random.choice((-1, 1))
    next_upload = plan.after((end - plan.start) // plan.round + 1)
    wrong_until = random.choice((random.uniform(end, next_upload), next_upload + 4 * MINUTE))
    return Outage(Span(start, end), power_cut, error, Span(end, wrong_until))
