"""A site's devices, and what befalls their counts.

Only what can be told from the telegrams that arrive is drawn, so this comes after their delivery:

- A count that is set, or false, is further from the true one than the meter can run while it is unheard.
- A count that is set is too high to have been made since a restart, and a new battery's is far below the old.
- Some telegrams are heard before a jump, and after it.
- At a plausible site no power cut takes the telegrams around a jump.
"""

from dataclasses import dataclass, field
from itertools import accumulate
from random import Random

from custom_components.lansen.wmbus.transport import write_address, write_frame
from custom_components.lansen.wmbus.values import write_bcd

from ..devices import G2P, OP, OTH, record
from .delivery import Delivery, Telegram
from .meters import PLATES, Count, Meter, Setting, draw_use
from .plan import MINUTE, Kind, Plan

type Model = type[G2P | OP | OTH]

_INPUTS = {G2P: ("pulses_1", "pulses_2"), OP: ("pulses",), OTH: ()}
_REGISTER = {G2P: 10**12, OP: 2**32}
_AROUND = 4  # telegrams that are heard on each side of a jump
_MARGIN = 1.5


@dataclass
class Device:
    """A counter or a thermometer. A counter that is replaced goes on under another serial."""

    serial: str
    model: Model
    telegrams: list[Telegram]
    dies: bool = False
    meters: list[Meter] = field(default_factory=list)
    events: list[tuple[float, str]] = field(default_factory=list)  # for the story

    def frame(self, telegram: Telegram, repeated: bool) -> bytes:
        """Return a telegram as it is on the air."""
        counts = [meter.counts[telegram.index].sent for meter in self.meters]
        address, meter = write_address(telegram.serial, self.model.version, self.model.device_type), None
        if self.model is G2P:
            records = record("0EFD3A", write_bcd(counts[0], 6)) + record("8E40FD3A", write_bcd(counts[1], 6))
        elif self.model is OP:
            records, meter = record("04FD3A", counts[0], 4), write_address(telegram.serial, 0x28, 0)
        else:
            records = record("0265", round(telegram.temperature * 100))
        return write_frame(address, records, telegram.access, meter=meter, repeated=repeated)


class Life:
    """Fills in a device's telegrams."""

    def __init__(self, plan: Plan, device: Device, deliveries: list[Delivery], random: Random) -> None:
        self.plan, self.device, self.random = plan, device, random
        self.deliveries = [
            (d.telegram, d) for d in deliveries if d.telegram and d.telegram.serial == device.serial
        ]
        self.heard = sorted({telegram.index for telegram, _ in self.deliveries})
        self._free = list(range(_AROUND, len(self.heard) - _AROUND))
        self._least = 0  # a count that no new battery's comes near
        self.restart(0, random.randrange(256))

    def draw(self, has_jumps: bool) -> None:
        """Draw the readings, and what befalls the device."""
        device, random, hostile = self.device, self.random, self.plan.kind is Kind.HOSTILE
        temperature = random.uniform(-15, 25)
        for telegram in device.telegrams:
            telegram.temperature = temperature = round(temperature + random.uniform(-0.5, 0.5), 2)
        story = random.choice(("wrap", "overload", "jumps", "jumps", "jumps", "jumps", "")) * has_jumps
        for name in _INPUTS[device.model]:
            device.meters.append(self._meter(name, story))
        if story != "jumps":
            return
        # With two receivers, one may hear nothing between two jumps.
        jumps = random.sample((self._battery, self._set), random.randint(1, 2 // len(self.plan.receivers)))
        places = sorted(place for _ in jumps if (place := self.place()))
        for jump, place in zip(jumps, places, strict=False):
            jump(place)
        for _ in range(random.randint(0, 3) if hostile and device.meters else 0):
            if place := self.place():
                self._falsify(place)

    def restart(self, index: int, access: int = 0) -> None:
        """Let the access number start again."""
        for number, telegram in enumerate(self.device.telegrams[index:], access):
            telegram.access = number % 256

    def place(self, length: int = 0) -> int | None:
        """Pick the first telegram after a jump, by its place among those that are heard."""
        for place in self.random.sample(self._free, len(self._free)):
            if all(place + step in self._free for step in range(length)):
                start, end = self._window(place - _AROUND, place + length + _AROUND - 1)
                if self.plan.kind is Kind.HOSTILE:
                    fits = self.plan.faulty.holds(self.device.telegrams[self.heard[place]].air)
                else:
                    cuts = (outage.down for outage in self.plan.outages if outage.power_cut)
                    fits = not any(cut.meets(start, end + 10 * MINUTE) for cut in cuts)
                if fits:
                    self._free = [
                        n for n in self._free if not -_AROUND - 2 < n - place < length + _AROUND + 2
                    ]
                    return place
        return None

    def _window(self, first: int, last: int) -> tuple[float, float]:
        """Return from when some heard telegrams were sent until they had all come."""
        indexes = range(self.heard[first], self.heard[last] + 1)
        arrivals = (each.arrival for telegram, each in self.deliveries if telegram.index in indexes)
        return self.device.telegrams[indexes[0]].air, max(arrivals)

    def _unheard(self, place: int) -> float:
        """Return the longest that the meter may seem to have run unheard before a telegram."""
        plan, index, gaps = self.plan, self.heard[place], []
        for receiver in plan.receivers:
            times = [(t.index, t.air) for t, each in self.deliveries if each.receiver is receiver]
            before = max((air for at, air in times if at < index), default=plan.start)
            gaps.append(min((air for at, air in times if at >= index), default=plan.end) - before)
        if plan.kind is Kind.PLAUSIBLE:
            return max(gaps) + MINUTE
        # An upload may be lost in a power cut, be overtaken, or have no times but that of its arrival.
        start, end = self._window(place - _AROUND, place + _AROUND - 1)
        slack = 2 * plan.round * any(receiver.is_gateway for receiver in plan.receivers)
        errors = (abs(o.clock_error) for o in plan.outages if o.wrong.meets(start - slack, end + slack))
        return max(*gaps, end - start) + slack + sum(errors)

    def _meter(self, name: str, story: str) -> Meter:
        plan, random, plate = self.plan, self.random, self.random.choice(PLATES)
        meter = Meter(name, [Setting(plan.start, plate, random.randrange(10**7) / 1000)])
        rises = draw_use(plate, len(self.device.telegrams), plan.interval, random)
        if story == "overload" and len(plan.receivers) == 1 and (place := self.place(6)):
            meter.overload = range(self.heard[place - 1] + 1, self.heard[place + 5] + 1)
            pace = plate.reach(plan.interval) * random.uniform(1.3, 3)
            for index in meter.overload:
                rises[index] = int(pace * random.uniform(0.95, 1.05))
            self._note(meter.overload[0], f"{name} runs beyond its limit for {len(meter.overload)} telegrams")
        self._least = max(self._least, 4 * sum(rises) + 1000)
        register = _REGISTER[self.device.model]
        first = random.choice((0, random.randrange(100), random.randrange(10**6)))
        if story == "jumps":
            first = int((4 * sum(rises) + 1000) * 10 ** random.uniform(0, 1.5))
        elif story == "wrap":
            first = register - 1 - random.randint(0, sum(rises[: len(rises) // 2]))
        meter.counts = [Count((first + used) % register, used) for used in accumulate(rises)]
        return meter

    def _battery(self, place: int) -> None:
        index = self.random.randint(self.heard[place - 1] + 1, self.heard[place])
        self.restart(index)
        self._note(index, "a new battery")
        for meter in self.device.meters:
            rise = meter.counts[index].used - meter.counts[index - 1].used
            meter.jump(index, self.random.randint(0, rise), from_zero=True)

    def _far_from(self, meter: Meter, place: int) -> int | None:
        """Return a count that the meter cannot have come to, either from the true one or from zero."""
        count, register = meter.counts[self.heard[place]].sent, _REGISTER[self.device.model]
        reach = int(_MARGIN * meter.plate.reach(self._unheard(place))) + 100
        lowest = max(reach, self._least)
        if lowest < count - reach - self._least and self.random.random() < 0.7:
            return self.random.randint(lowest, count - reach - self._least)
        higher = max(count + int(reach * 10 ** self.random.uniform(0, 2)), self._least)
        return higher if higher < register // 2 - reach else None

    def _set(self, place: int) -> None:
        index, meters = self.heard[place], self.device.meters
        restarts = self.random.random() < 0.5
        targets = [(meter, self._far_from(meter, place)) for meter in (meters if restarts else meters[:1])]
        if restarts:
            self.restart(index)
        for meter, count in targets:
            if count is not None:
                meter.jump(index, count)
                meter.set_at = index
                self._note(index, f"{meter.input} is set to {count}")

    def _falsify(self, place: int) -> None:
        meter, index = self.random.choice(self.device.meters), self.heard[place]
        wavering = max(meter.counts[index - 1].sent - self.random.randint(1, 3), 0)
        # Among a new battery's first counts, a lower one could be yet another battery's.
        lower = () if meter.counts[index].from_zero else (0, wavering)
        if (count := self.random.choice((*lower, self._far_from(meter, place)))) is not None:
            for at in range(index, index + self.random.randint(1, 2)):
                meter.counts[at] = meter.counts[at]._replace(sent=count)
                self._note(at, f"{meter.input} is falsely {count}")

    def _note(self, index: int, text: str) -> None:
        self.device.events.append((self.device.telegrams[index].air, text))
