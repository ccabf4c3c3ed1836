"""The loop: make an input, check it, and keep count."""

import signal
import time
import traceback
from collections import Counter
from dataclasses import dataclass, field
from random import Random
from typing import NoReturn, Protocol

_MAX_PROCESSOR_TIME = 1.0  # for one input, in seconds


class Target(Protocol):
    """A parser under test."""

    def make(self, random: Random) -> bytes:
        """Return an input."""

    def check(self, data: bytes) -> str:
        """Feed it to the parser, and name the outcome. Any exception counts as a bug found."""


@dataclass
class Report:
    """What a run saw. For each place that raised an exception, it keeps the shortest input."""

    outcomes: Counter[str] = field(default_factory=Counter)
    finds: dict[str, bytes] = field(default_factory=dict)
    processor_time: float = 0.0

    def __str__(self) -> str:
        inputs = f"{self.outcomes.total()} inputs in {self.processor_time:.0f} s of processor time"
        outcomes = ", ".join(f"{name} {count}" for name, count in self.outcomes.most_common())
        finds = (f"  {place}: {data.hex().upper()}" for place, data in self.finds.items())
        return "\n".join((f"{inputs}, {len(self.finds)} finds", f"  {outcomes}", *finds))


def _too_slow(*_: object) -> NoReturn:
    raise TimeoutError


def run(target: Target, seed: int, seconds: float, inputs: int | None = None) -> Report:
    """Fuzz until the time or the number of inputs is used up. A seed always gives the same inputs."""
    random, report = Random(seed), Report()
    end, started = time.monotonic() + seconds, time.process_time()
    handler = signal.signal(signal.SIGVTALRM, _too_slow)
    try:
        while time.monotonic() < end and report.outcomes.total() != inputs:
            data = target.make(random)
            signal.setitimer(signal.ITIMER_VIRTUAL, _MAX_PROCESSOR_TIME)
            try:
                outcome = target.check(data)
            except Exception as error:
                outcome, frame = "FAILED", traceback.extract_tb(error.__traceback__)[-1]
                place = f"{type(error).__name__} at {frame.filename}:{frame.lineno}"
                report.finds[place] = min(report.finds.get(place, data), data, key=len)
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            report.outcomes[outcome] += 1
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, handler)
    report.processor_time = time.process_time() - started
    return report
