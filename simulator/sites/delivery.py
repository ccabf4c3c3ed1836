"""What sticks and gateways hear, and when they pass it on."""

from collections import defaultdict
from dataclasses import dataclass, replace
from random import Random

from .plan import HOUR, MINUTE, Plan, Receiver

_ORDINARY_LOSS = 0.2
_MOST_LOST_IN_A_ROW = 2  # at an ordinary loss. A longer run could not be told from a silence


@dataclass(slots=True, eq=False)
class Telegram:
    """One of a device's telegrams. `index` is its place among them."""

    serial: str
    index: int
    air: float
    access: int = 0
    temperature: float = 0


@dataclass(slots=True)
class Delivery:
    """A frame from a stick, or a gateway's packet. A status has no telegram."""

    receiver: Receiver
    telegram: Telegram | None
    heard: float
    arrival: float
    repeated: bool = False
    stored: bool = False


def timetable(plan: Plan, serial: str, until: float, random: Random) -> list[Telegram]:
    """Return a device's telegrams.

    None is within 20 s of a full hour, where a repeater's delay or a clock's error would hide its hour.
    """
    first = (plan.start // plan.interval + 1) * plan.interval + random.randint(22, plan.interval - 22)
    times = range(int(first), int(until), plan.interval)
    return [Telegram(serial, index, time + random.uniform(-2, 2)) for index, time in enumerate(times)]


def deliver(plan: Plan, devices: list[list[Telegram]], random: Random) -> list[Delivery]:
    """Return what reaches Home Assistant, in the order of arrival. What comes while it is down is lost."""
    deliveries: list[Delivery] = []
    for receiver in plan.receivers:
        heard = [each for telegrams in devices for each in _hear(plan, receiver, telegrams, random)]
        heard.sort(key=lambda each: each.heard)
        deliveries += _forward(plan, receiver, heard, random) if receiver.is_gateway else heard
    return sorted(
        (each for each in deliveries if plan.is_up(each.arrival) and each.arrival < plan.end - MINUTE),
        key=lambda each: each.arrival,
    )


def _hear(plan: Plan, receiver: Receiver, telegrams: list[Telegram], random: Random) -> list[Delivery]:
    heard, lost = [], 0
    for telegram in telegrams:
        loss = max(receiver.loss, plan.heavy_loss * plan.faulty.holds(telegram.air))
        if random.random() < loss and (loss > _ORDINARY_LOSS or lost < _MOST_LOST_IN_A_ROW):
            lost += 1
            continue
        lost = 0
        ways = random.choice(((False,), (True,), (False, True))) if receiver.repeater else (False,)
        for repeated in ways:
            time = telegram.air + repeated * random.uniform(1, 10)
            heard.append(Delivery(receiver, telegram, time, time, repeated))
    return heard


def _forward(plan: Plan, gateway: Receiver, heard: list[Delivery], random: Random) -> list[Delivery]:
    sent: list[Delivery] = []
    uploads: defaultdict[float, list[Delivery]] = defaultdict(list)
    if gateway.stores:
        times = [
            plan.after(n + 1) for n in range(plan.rounds) if not gateway.offline.holds(plan.after(n + 1))
        ]
        uploads.update({time: [] for time in times})
        for each in heard:
            if each.heard < times[-1]:
                uploads[next(time for time in times if time > each.heard)].append(each)
    else:
        statuses = range(int(plan.start) + 5, int(plan.end), 12 * HOUR)
        heard = heard + [Delivery(gateway, None, t, t) for t in statuses if not gateway.offline.holds(t)]
        for each in heard:
            if gateway.offline.holds(each.heard):
                uploads[gateway.offline.end].append(each)
            else:
                sent.append(replace(each, arrival=each.heard + random.uniform(0.2, 1.2)))
    for time, stored in uploads.items():
        fault = gateway.faults.get(round((time - plan.start) / plan.round))
        stored = stored[::-1] if gateway.newest_first else stored
        packets = _upload(gateway, stored * 2 if fault == "twice" else stored, time, random)
        if fault == "again":
            packets += _upload(gateway, stored, time + 4 * MINUTE, random)
        elif fault == "late":  # the broker holds it, and the next may overtake it
            delay = random.uniform(0.1, 1.9) * plan.round
            packets = [replace(each, arrival=each.arrival + delay) for each in packets]
        elif fault == "broken":
            first, last = sorted(random.choices(range(len(packets) + 1), k=2))
            del packets[random.choice((0, first)) : random.choice((last, len(packets)))]
        sent += packets
    return sent


def _upload(gateway: Receiver, stored: list[Delivery], time: float, random: Random) -> list[Delivery]:
    """A GW5 sends its status on connecting, and then what it has stored."""
    packets, pace = [Delivery(gateway, None, time, time + 0.5)], random.choice((0.02, 0.1, 0.5))
    for number, each in enumerate(stored):
        packets.append(replace(each, arrival=time + 1 + number * pace, stored=True))
    return packets
