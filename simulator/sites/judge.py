"""Plays a world to an installation, and gives the verdict."""

import traceback
from collections.abc import Iterable
from dataclasses import dataclass, field

from .allowances import RATED_LOSS
from .checks.failure import Failure, Kind
from .checks.hours import check_hours
from .checks.ledger import Ledger
from .checks.meter import check_meter
from .checks.rates import check_rates
from .checks.values import check_values
from .installation import Change, Installation
from .log import Log
from .plan import Model
from .world import World


@dataclass
class Verdict:
    """The first failure of each kind for each device, and what goes into the rate of false silences."""

    failures: list[Failure] = field(default_factory=list)
    # By whether the loss is at most `RATED_LOSS`: calls of silence, and seconds in which they were made.
    chance_silences: list[tuple[bool, int, float]] = field(default_factory=list)


class Judge:
    """Takes note of what is shown, and checks it at the end."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.logs = {serial: Log() for serial in world.known}

    def play(self, installation: Installation) -> Verdict:
        """Play the whole site."""
        start = self.world.plan.span.start
        for time, step, wall in self.world.script():
            try:
                self.note(time, installation.take(step, wall, time - start))
            except Exception:
                return Verdict([Failure(Kind.CRASHED, next(iter(self.logs)), time, traceback.format_exc())])
        return self.verdict()

    def note(self, time: float, changes: Iterable[Change]) -> None:
        """Take the changes of the step at a true time."""
        for change in changes:
            self.logs[change.serial].add(time, change)

    def verdict(self) -> Verdict:
        """Check all that has been noted."""
        verdict = Verdict()
        for serial, log in self.logs.items():
            known, silence = self.world.known[serial], self.world.silences[serial]
            ledger = None if known.device.model is Model.THERMOMETER else Ledger(known)
            failures = [
                *check_values(known, ledger, log),
                *(check_meter(known, ledger, log) if ledger else ()),
                *(check_rates(known, ledger, log) if ledger else ()),
                *silence.check(log),
                *check_hours(known, ledger, log),
            ]
            failures.sort(key=lambda failure: failure.time, reverse=True)
            verdict.failures += {failure.kind: failure for failure in failures}.values()
            if silence.live_loss:
                verdict.chance_silences.append(
                    (silence.live_loss <= RATED_LOSS, *silence.chance_silences(log))
                )
        verdict.failures.sort(key=lambda failure: failure.time)
        return verdict
