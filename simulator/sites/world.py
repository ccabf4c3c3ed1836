"""A whole site, and the steps in which it is played."""

from dataclasses import dataclass
from random import Random

from ..devices import G2P, OP, OTH
from ..gateway import GW5
from .delivery import Delivery, deliver, timetable
from .devices import Device, Life, Model
from .installation import Add, Frame, Message, Start, Step, Stop, Wait
from .owners import DEEDS, NEW_COUNTS, draw_entries
from .plan import HOUR, MINUTE, ZONE, Kind, Plan, draw_plan

SHOWN_WITHIN = 30  # seconds after a gateway's last packet


@dataclass
class World:
    """The truth of a site."""

    plan: Plan
    devices: list[Device]
    deliveries: list[Delivery]
    entries: list[tuple[float, Step]]

    def __post_init__(self) -> None:
        self._gateways = {receiver.name: GW5(receiver.name) for receiver in self.plan.receivers}

    def script(self) -> list[tuple[float, Step | Delivery]]:
        """Return all that happens to Home Assistant, by true time."""
        plan = self.plan
        start = Start(ZONE.key, any(outage.power_cut for outage in plan.outages))
        steps: list[tuple[float, Step | Delivery]] = [(plan.start, start)]
        steps += [(plan.start, Add(device.serial)) for device in self.devices]
        steps += self.entries
        for outage in plan.outages:
            steps += [(outage.down.start, Stop(outage.power_cut)), (outage.down.end, start)]
        steps += [(each.arrival, each) for each in self.deliveries]
        # What a timer has shown is seen at the next step, so there is one on each side of a full hour.
        hours = range(int(plan.start // HOUR + 1) * HOUR, int(plan.end), HOUR)
        seconds = (-0.01, *range(15, HOUR, max(plan.interval, 10 * MINUTE)))
        waits = {*(hour + second for hour in hours for second in seconds)}
        waits |= {outage.down.end + SHOWN_WITHIN for outage in plan.outages}
        waits |= {plan.after(number + 1) + 2 * MINUTE for number in range(plan.rounds)}
        waits |= {each.arrival // MINUTE * MINUTE + 1.6 * MINUTE for each in self.deliveries if each.stored}
        steps += [(time, Wait()) for time in waits if plan.is_up(time) or time == plan.end]
        return sorted(steps, key=lambda step: step[0])

    def encode(self, delivery: Delivery) -> Frame | Message:
        """Return a delivery's bytes."""
        receiver, telegram, frame = delivery.receiver, delivery.telegram, b""
        if telegram:
            frame = self.device_of(telegram.serial).frame(telegram, delivery.repeated)
        if not receiver.is_gateway:
            return Frame(receiver.name, frame)
        gateway, clock = self._gateways[receiver.name], receiver.clock(delivery.heard)
        gateway.upload_interval = self.plan.round // MINUTE * receiver.stores
        gateway.clock_is_valid = not receiver.invalid.holds(delivery.heard)
        if telegram:
            return Message(gateway.data_topic, gateway.forward(frame, heard_at=clock))
        return Message(gateway.status_topic, gateway.status_packet(clock))

    def device_of(self, serial: str) -> Device:
        return next(each for each in self.devices if serial in (each.serial, each.telegrams[-1].serial))


def draw(kind: Kind, seed: int) -> World:
    """Draw a site: a counter, and often a thermometer."""
    random = Random(f"{kind} {seed}")
    plan = draw_plan(kind, seed, random)
    models: list[Model] = [random.choice((G2P, OP, OP)), OTH]
    devices = []
    for number, model in enumerate(models[: random.randint(1, 2)], 1):
        dies = kind is Kind.PLAUSIBLE and len(plan.receivers) == 1 and random.random() < 0.1
        telegrams = timetable(plan, f"0001000{number}", plan.after(1.8) if dies else plan.end, random)
        devices.append(Device(telegrams[0].serial, model, telegrams, dies))
    world = World(plan, devices, deliver(plan, [device.telegrams for device in devices], random), [])
    for device in devices:
        life, deed = Life(plan, device, world.deliveries, random), None
        if kind is Kind.PLAUSIBLE and not device.dies and device.model is not OTH and random.random() < 0.55:
            deed = random.choice(DEEDS)
        life.draw(has_jumps=deed not in NEW_COUNTS)
        world.entries += draw_entries(life, deed)
    return world
