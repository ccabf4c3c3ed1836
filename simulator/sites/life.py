"""The truth of one device: each telegram that it sends. Only those that are heard are worked out."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise
from random import Random

from custom_components.lansen.wmbus.security import Key
from custom_components.lansen.wmbus.transport import write_frame
from custom_components.lansen.wmbus.values import write_bcd

from ..devices import G2P, OP, OTH, record
from .plan import DAY, DevicePlan, Model, Span

_JITTER = 0.02  # of the interval, either way
_NOISE = (
    251  # random numbers that a device goes round in; a prime, so as not to keep step with access numbers
)
_IDLE_INPUT = record("8E40FD3A", write_bcd(0, 6))
_HUMIDITY = record("02FB1A", 550)
_SOFTWARE = record("02FD0F", 59)
_TAMPER = 0x48


@dataclass(slots=True, eq=False)
class Telegram:
    """A telegram, and what was true when it was sent."""

    index: int  # among all that the device sent
    air: float
    access_number: int
    value: float  # the temperature or the count that it bears
    tamper: bool
    used: int  # pulses that have truly passed, counted or not
    batteries: int  # how many new ones the device has had
    sets: int  # how often its count has been set
    is_false: bool


class Life:
    """A device's telegrams by index. The indexes go on while its battery is out."""

    def __init__(self, plan: DevicePlan, span: Span, seed: int) -> None:
        self.plan = plan
        random = Random(f"{seed} {plan.serial}")
        self._noise = [random.uniform(-1, 1) for _ in range(_NOISE)]
        self._origin = span.start - 2 * DAY + random.uniform(0, plan.interval)
        self._first_number, self._number_after_swap = random.randrange(256), random.randrange(2)
        self._warmest = random.uniform(0, DAY)
        self._load_starts = [start for start, _ in plan.loads]
        self._used_before = [0.0]
        for (start, rate), (end, _) in pairwise(plan.loads):
            self._used_before.append(self._used_before[-1] + rate * (end - start))
        self._counts_from = self._count_changes(span)
        self._false_index = self.index_at(plan.false_count[0]) if plan.false_count else None
        self._telegrams: dict[int, Telegram | None] = {}
        product = {Model.THERMOMETER: OTH, Model.G2P: G2P, Model.OP: OP}[plan.model](plan.serial)
        self._address, self._meter_address = product.address, product.meter_address
        self._key = Key(plan.key) if plan.key else None
        self._frames: dict[tuple[int, bool], bytes] = {}

    def index_at(self, time: float) -> int:
        """Return the index of the first telegram that is due after a time."""
        return math.ceil((time - self._origin) / self.plan.interval)

    def telegram(self, index: int) -> Telegram | None:
        """Return a telegram, or None if the device had no power then."""
        if index not in self._telegrams:
            self._telegrams[index] = self._work_out(index)
        return self._telegrams[index]

    def frame(self, telegram: Telegram, repeated: bool) -> bytes:
        """Return a telegram's bytes, as sent by the device or by a repeater."""
        frame = self._frames.get((telegram.index, repeated))
        if frame is None:
            frame = self._frames[telegram.index, repeated] = write_frame(
                self._address,
                self._records(telegram.value),
                telegram.access_number,
                meter=self._meter_address,
                status=_TAMPER * telegram.tamper,
                key=self._key,
                repeated=repeated,
            )
        return frame

    def _records(self, value: float) -> bytes:
        if self.plan.model is Model.THERMOMETER:
            return record("0265", round(value * 100)) + _HUMIDITY
        if self.plan.model is Model.G2P:
            return record("0EFD3A", write_bcd(int(value), 6)) + _IDLE_INPUT
        return record("04FD3A", int(value), 4) + _SOFTWARE

    def _used(self, time: float) -> int:
        if not self._load_starts:
            return 0
        at = max(bisect_right(self._load_starts, time) - 1, 0)
        start, rate = self.plan.loads[at]
        return int(self._used_before[at] + rate * (time - start))

    def _count_changes(self, span: Span) -> list[tuple[float, int]]:
        """Return from when on the count is how far from the use, the latest first."""
        plan = self.plan
        changes = [(plan.battery_out.end, 0)] if plan.battery_out else []
        changes += [plan.count_set] if plan.count_set else []
        offsets = [(time, count - self._used(time)) for time, count in sorted(changes, reverse=True)]
        return [*offsets, (-math.inf, plan.first_count - self._used(span.start))]

    def _work_out(self, index: int) -> Telegram | None:
        plan, noise = self.plan, self._noise[index % _NOISE]
        due = self._origin + index * plan.interval
        air = due + noise * _JITTER * plan.interval
        if plan.dies is not None and air >= plan.dies:
            return None
        number, batteries = self._first_number + index, 0
        if (out := plan.battery_out) and air >= out.start:
            if min(air, due) < out.end:
                return None
            number, batteries = self._number_after_swap + index - self.index_at(out.end), 1
        used, is_false = self._used(air), False
        if plan.model is Model.THERMOMETER:
            daily = math.cos((air - self._warmest) * math.tau / DAY)
            value = round(4 + 9 * daily + 0.3 * self._noise[index * 7 % _NOISE], 2)
        else:
            for since, offset in self._counts_from:
                if air >= since:
                    value = (used + offset) % plan.model.modulus
                    break
            if plan.false_count and index == self._false_index:
                is_false, value = plan.false_count[1] != value, plan.false_count[1]
        tamper = plan.tampered is not None and plan.tampered.holds(air)
        sets = int(plan.count_set is not None and air >= plan.count_set[0])
        return Telegram(index, air, number % 256, value, tamper, used, batteries, sets, is_false)
