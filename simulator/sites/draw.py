"""Draws a site's plan from a seed."""

from dataclasses import replace
from datetime import UTC, datetime
from random import Random
from typing import Any

from .allowances import REAL_LOAD, STORE_AGE
from .plan import (
    DAY,
    HOUR,
    LISTENING,
    MINUTE,
    Clock,
    DevicePlan,
    GatewayPlan,
    Model,
    Path,
    Plan,
    ReceiverPlan,
    Restart,
    Span,
    Status,
)

_RECEPTIONS = 500  # the aim for a site, so that thousands of sites take minutes
_MOST_RECEPTIONS = 1200  # where a few rounds of uploads give more, devices send less often
_LEAST_ROUNDS = 4
_INTERVALS = (20, 60, 90, 300, 300, 900)
_LOSSES = (0, 0, 0, 0.02, 0.1, 0.3, 0.5, 0.5, 0.7, 0.9)
_REPEATER_DELAYS = (Span(0.5, 3), Span(2, 15), Span(5, 50))
_CLOCK_ERRORS = (-6 * DAY, -400 * DAY, -3 * HOUR, -10 * MINUTE, 2 * HOUR, 3 * DAY)
_SUMMER_TIME_CHANGES = (datetime(2026, 3, 29, 1, tzinfo=UTC), datetime(2026, 10, 25, 1, tzinfo=UTC))
_ORDINARY_DAY = datetime(2026, 6, 10, tzinfo=UTC)


def draw(seed: int) -> Plan:
    """Return the plan of a seed."""
    return _Draw(seed).plan()


class _Draw:
    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._random = Random(seed)
        self._span = Span(0, 0)

    def plan(self) -> Plan:
        random = self._random
        sticks, gateways = self._pick({(1, 0): 4, (2, 0): 1, (0, 1): 8, (0, 2): 3, (1, 1): 4, (1, 2): 1})
        receivers = [ReceiverPlan(name=f"stick {n + 1}", paths=(), outage=None) for n in range(sticks)]
        receivers += [self._gateway(f"0007000{n + 1}") for n in range(gateways)]
        serials = [f"0001000{n + 1}" for n in range(random.randint(2, 4))]
        receivers = self._with_paths(receivers, serials)
        intervals, length = self._fit(receivers, serials)
        self._span = self._place(length, receivers)
        receivers = [self._with_times(receiver) for receiver in receivers]
        devices = tuple(self._device(serial, intervals[serial], receivers) for serial in serials)
        restarts = self._restarts(receivers)
        plan = Plan(
            seed=self._seed, span=self._span, devices=devices, receivers=tuple(receivers), restarts=restarts
        )
        return replace(plan, devices=tuple(self._added_while_up(device, plan) for device in devices))

    def _pick[T](self, weights: dict[T, float]) -> T:
        return self._random.choices(list(weights), list(weights.values()))[0]

    def _chance(self, share: float) -> bool:
        return self._random.random() < share

    def _moment(self, earliest: float = 0.1, latest: float = 0.9) -> float:
        """Return a time between two shares of the site's length."""
        start, end = self._span
        return start + (end - start) * self._random.uniform(earliest, latest)

    def _stretch(self, least: float = 0.02, most: float = 0.3) -> Span:
        start = self._moment(0.1, 0.65)
        return Span(start, start + self._moment(least, most) - self._span.start)

    def _gateway(self, serial: str) -> GatewayPlan:
        interval = self._pick({0: 4, HOUR: 3, 6 * HOUR: 1, DAY: 2})
        briefly = interval in (0, DAY) and self._chance(0.25)
        clocks = {Clock.UTC: 6, Clock.LOCAL: 6, Clock.DRIFTING: 3, Clock.UNSET: 2, Clock.SET_LATER: 1}
        clock = self._pick(clocks | {Clock.INVALID: 1})
        return GatewayPlan(
            name=serial,
            paths=(),
            outage=None,
            upload_interval=interval,
            announced_interval=interval or self._pick({0: 2, 30 * MINUTE: 1}),
            first_round=0,
            listens_briefly=briefly,
            keeps_one=self._chance(0.2),
            newest_first=self._chance(0.3),
            uploads_twice=self._chance(0.08),
            packets_a_second=self._random.choice((2, 10, 50, 500)),
            status=self._pick({Status.FIRST: 7, Status.LAST: 2, Status.NEVER: 1}),
            clock=clock,
            drift=self._random.uniform(-200e-6, 200e-6) if clock is Clock.DRIFTING else 0,
            clock_set=0,
        )

    def _with_paths(self, receivers: list[ReceiverPlan], serials: list[str]) -> list[ReceiverPlan]:
        random = self._random
        delay = random.choice(_REPEATER_DELAYS) if self._chance(0.3) else None
        paths: dict[str, list[Path]] = {receiver.name: [] for receiver in receivers}
        for serial in serials:
            for receiver in [each for each in receivers if self._chance(0.8)] or [random.choice(receivers)]:
                repeated = delay is not None and self._chance(0.7)
                if repeated:
                    paths[receiver.name].append(Path(serial, random.choice(_LOSSES), delay))
                if not repeated or self._chance(0.8):
                    paths[receiver.name].append(Path(serial, random.choice(_LOSSES)))
        return [replace(receiver, paths=tuple(paths[receiver.name])) for receiver in receivers]

    def _fit(self, receivers: list[ReceiverPlan], serials: list[str]) -> tuple[dict[str, float], float]:
        """Return intervals and a length that give a few rounds of uploads, and not too many receptions."""
        intervals: dict[str, float] = {serial: self._random.choice(_INTERVALS) for serial in serials}
        least = max(_LEAST_ROUNDS * max(receiver.period for receiver in receivers), 2 * HOUR)
        while True:
            rate = sum(_rate(each, path, intervals[path.serial]) for each in receivers for path in each.paths)
            fastest = min(serials, key=intervals.__getitem__)
            if rate * least <= _MOST_RECEPTIONS or intervals[fastest] == _INTERVALS[-1]:
                return intervals, max(least, min(_RECEPTIONS / rate, 3 * least + DAY))
            intervals[fastest] = min(slower for slower in _INTERVALS if slower > intervals[fastest])

    def _place(self, length: float, receivers: list[ReceiverPlan]) -> Span:
        local = any(isinstance(each, GatewayPlan) and each.clock is Clock.LOCAL for each in receivers)
        if local and self._chance(0.7):
            change = self._random.choice(_SUMMER_TIME_CHANGES).timestamp()
            start = change - length * self._random.uniform(0.2, 0.8)
        else:
            start = _ORDINARY_DAY.timestamp() + self._random.uniform(0, DAY)
        return Span(start // 1, (start + length) // 1)

    def _with_times(self, receiver: ReceiverPlan) -> ReceiverPlan:
        times: dict[str, Any] = {"outage": self._stretch() if self._chance(0.3) else None}
        if isinstance(receiver, GatewayPlan):
            first = self._span.start + self._random.uniform(0.02, 1) * receiver.period
            times |= {"first_round": first // MINUTE * MINUTE + MINUTE, "clock_set": self._moment()}
        return replace(receiver, **times)

    def _amid_an_upload(self, receivers: list[ReceiverPlan]) -> float | None:
        storing = [each for each in receivers if isinstance(each, GatewayPlan) and each.upload_interval]
        if not storing:
            return None
        gateway = self._random.choice(storing)
        start = gateway.first_round + self._random.randrange(3) * gateway.upload_interval
        return start + self._random.uniform(1, 30) / gateway.packets_a_second

    def _device(self, serial: str, interval: float, receivers: list[ReceiverPlan]) -> DevicePlan:
        random = self._random
        model = self._pick({Model.THERMOMETER: 3, Model.G2P: 4, Model.OP: 2})
        counts = model is not Model.THERMOMETER
        loads = self._loads() if counts else ()
        near_the_end = model.modulus - 1 - int(10 ** random.uniform(0, 5))
        first_count = self._pick({0: 1, int(10 ** random.uniform(2, 8)): 6, near_the_end: 2})
        wrong_counts = (0, model.modulus - 1, random.randrange(model.modulus), first_count // 3)
        set_to = random.choice((0, int(10 ** random.uniform(3, 9)), 1_234_567))
        battery_out = self._stretch()
        if self._chance(0.6):
            battery_out = Span(battery_out.start, battery_out.start + random.uniform(20, 600))
        amid = self._amid_an_upload(receivers) or self._moment(0, 0.1)
        return DevicePlan(
            serial=serial,
            model=model,
            key=random.randbytes(16).hex().upper() if self._chance(0.15) else None,
            interval=interval * random.uniform(0.99, 1.01),
            added=self._pick({self._span.start + 0.001: 4, self._moment(0, 0.5): 3, amid: 3}),
            first_count=first_count,
            loads=loads,
            battery_out=battery_out if self._chance(0.3) else None,
            dies=self._moment(0.4) if self._chance(0.2) else None,
            count_set=(self._moment(), set_to) if counts and self._chance(0.2) else None,
            false_count=(self._moment(), random.choice(wrong_counts))
            if counts and self._chance(0.3)
            else None,
            tampered=self._stretch(0.002, 0.05) if model is Model.G2P and self._chance(0.5) else None,
        )

    def _loads(self) -> tuple[tuple[float, float], ...]:
        random = self._random
        usual = 10 ** random.uniform(-3, 0.5)
        starts = sorted(self._moment(0, 1) for _ in range(random.randint(0, 12)))
        return tuple(
            (
                start,
                self._pick(
                    {0: 4, usual * random.uniform(0.3, 3): 5, random.uniform(5, REAL_LOAD): 1, REAL_LOAD: 0.5}
                ),
            )
            for start in (self._span.start - 2 * DAY, *starts)
        )

    def _restarts(self, receivers: list[ReceiverPlan]) -> tuple[Restart, ...]:
        random = self._random
        restarts: list[Restart] = []
        stops = [self._moment() for _ in range(self._pick({0: 4, 1: 4, 2: 2}))]
        if stops and self._chance(0.2):
            stops[0] = self._amid_an_upload(receivers) or stops[0]
        free_from = self._span.start
        for stop in sorted(stops):
            if stop < free_from + STORE_AGE + MINUTE:
                continue
            long = self._moment(0.02, 0.1) - self._span.start
            boot = stop + (long if self._chance(0.2) else random.uniform(20, 300))
            error = random.choice(_CLOCK_ERRORS) if self._chance(0.25) else 0
            free_from = boot + (random.choice((40, 300, HOUR, 3 * HOUR)) if error else 0)
            saved = stop - random.uniform(0, STORE_AGE) if self._chance(0.4) else None
            restarts.append(
                Restart(down=Span(stop, boot), saved=saved, clock_error=error, clock_corrected=free_from)
            )
        return tuple(restarts)

    @staticmethod
    def _added_while_up(device: DevicePlan, plan: Plan) -> DevicePlan:
        for restart in plan.restarts:
            if restart.down.holds(device.added):
                return replace(device, added=restart.down.end + 1)
        return device


def _rate(receiver: ReceiverPlan, path: Path, interval: float) -> float:
    """Return about how many receptions a second a path gives."""
    rate = (1 - path.loss) / interval
    if isinstance(receiver, GatewayPlan):
        if receiver.listens_briefly:
            rate *= LISTENING / DAY
        if receiver.keeps_one and receiver.upload_interval:
            rate = min(rate, 1 / receiver.upload_interval)
    return rate
