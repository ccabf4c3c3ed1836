"""Plays a site to an installation, and keeps what the checks find."""

from collections.abc import Generator, Iterable
from contextlib import suppress
from typing import NamedTuple

from . import checks
from .checks import Fault, Findings
from .delivery import Delivery
from .installation import Change, Installation, Start, Step, Stop, Wait
from .log import Log
from .plan import Kind
from .views import questions
from .world import SHOWN_WITHIN, World

type Steps = Generator[tuple[Step, float, float], Iterable[Change]]


class Failure(NamedTuple):
    """The first time that a site failed in one way."""

    fault: Fault
    time: float
    serial: str
    detail: str


class Judge:
    """Judges one site."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.logs = {device.serial: Log(device) for device in world.devices}
        self.transcript: list[tuple[float, Step | Delivery | Change]] = []
        self.failures: dict[Fault, Failure] = {}

    def play(self, installation: Installation) -> list[Failure]:
        """Play the whole site. Return its failures, the earliest first."""
        steps = self.steps()
        with suppress(StopIteration):
            step = next(steps)
            while True:
                step = steps.send(installation.take(*step))
        return list(self.failures.values())

    def steps(self) -> Steps:
        """Yield the arguments of each `Installation.take`, and be sent its changes."""
        world, plan = self.world, self.world.plan
        booted = busy_until = 0.0
        for time, event in world.script():
            self.transcript.append((time, event))
            if isinstance(event, Start):
                booted = time
            elif isinstance(event, Stop) and event.power_cut:
                for log in self.logs.values():
                    log.cut_power(time)
            elif isinstance(event, Delivery):
                if event.telegram:
                    self.logs[world.device_of(event.telegram.serial).serial].hear(event, event.telegram)
                if event.receiver.is_gateway:
                    busy_until = time + SHOWN_WITHIN
            step = world.encode(event) if isinstance(event, Delivery) else event
            for change in (yield step, time + plan.clock_error(time), time - booted):
                if change.serial in self.logs:
                    log = self.logs[change.serial]
                    self.transcript.append((time, change))
                    self._keep(time, log, checks.is_safe(plan, log, time, change))
                    log.note(time, change)
            if isinstance(step, Wait) and plan.kind is Kind.PLAUSIBLE and time >= busy_until:
                for log in self.logs.values():
                    self._keep(time, log, checks.is_exact_now(world, log, time))
        yield from self._at_last(plan.end - booted)

    def _at_last(self, monotonic: float) -> Steps:
        plan = self.world.plan
        for log in self.logs.values():
            if plan.kind is Kind.HOSTILE:
                self._keep(plan.end, log, checks.is_well_again(plan, log))
                continue
            self._keep(plan.end, log, checks.is_exact_at_last(plan, log))
            for meter in log.device.meters:
                for question in questions(plan, log, meter):
                    answers = yield question, plan.end, monotonic
                    self._keep(plan.end, log, checks.is_answered(log, meter, question, answers))

    def _keep(self, time: float, log: Log, findings: Findings) -> None:
        for fault, detail in findings:
            self.failures.setdefault(fault, Failure(fault, time, log.device.serial, detail))
