"""A count that can be billed: a false reading books nothing, and a restart or a wrap loses nothing.

A rise is believed if the elapsed time allows it. Any other count is held until the next ones agree with it.
"""

import math
from dataclasses import astuple, dataclass, field
from enum import Enum, auto
from fractions import Fraction
from typing import Self

from ..wmbus.layout import Register

_FASTEST = 150  # pulses a second
_ANY_TIME = 1000  # pulses that are believed however short the time, since air times are not exact
_SMALL = 100  # pulses by which a count may waver
_CONFIRMATIONS = 3
_DEFAULT_INTERVAL = 300
# What counts as one pulse of a total that comes with a unit: its own step, within these bounds.
_PULSE_SIZES = {"m³": (0.001, 0.01), "kWh": (0.004, 0.1), "kg": (1, 10)}


class Outcome(Enum):
    """What a count turned out to be."""

    HELD = auto()
    COUNTED = auto()
    RESTARTED = auto()  # from zero, after a new battery or a wrap
    SET = auto()
    RETURNED = auto()  # to where it was before it restarted or was set


@dataclass(slots=True)
class Step:
    """A count or a rise, and the seconds that it took."""

    count: int
    seconds: float

    @property
    def pace(self) -> float:
        """Counts a second."""
        return self.count / max(self.seconds, 1)


@dataclass(slots=True)
class Former:
    """The state before a jump, in case the jump was false."""

    count: int
    carry: int
    pace: float = 0
    seconds: float = 0  # since then


_NO_STEP = Step(0, _DEFAULT_INTERVAL)


@dataclass(slots=True)
class Counter:
    """`count` is the device's own, as far as it is believed. `total` goes on over jumps, and never falls."""

    register: Register
    count: int
    total: int
    carry: int = 0  # total less count, except while the count catches up after a small fall
    steps: tuple[Step, Step] = (_NO_STEP, _NO_STEP)  # the last two rises
    held: list[Step] = field(default_factory=list)  # in rising order, each with the seconds since `count`
    waited: float = 0  # seconds since `count`
    former: Former | None = None
    unit: str | None = None
    jumped_to: int = 0  # the first count after the last confirmed jump
    _other_register: Register | None = None  # that of one telegram, which the next has to confirm

    @classmethod
    def starting_at(cls, reading: float, register: Register, unit: str | None = None) -> Self:
        """Return a counter that believes its first reading."""
        count = count_of(reading, register)
        return cls(register, count, count, unit=unit)

    @classmethod
    def from_stored(
        cls, stored: dict[str, str], unit: str | None = None, interval: float = _DEFAULT_INTERVAL
    ) -> Self:
        """Undo `as_stored`. Release 1.0.0 stored no times, so its counts are taken as an interval apart."""
        step, modulus = stored["register"].split()
        count, total, carry = (int(stored[name]) for name in ("count", "total", "carry"))
        counter = cls(Register(Fraction(step), int(modulus)), count, total, carry, unit=unit)
        rises, lows, highs, former = (
            [*map(int, stored[name].split())] for name in ("steps", "lows", "high", "before_reset")
        )
        if "seconds" in stored:
            counter.waited, *seconds = map(float, stored["seconds"].split())
        else:
            counter.waited, highs = interval * len(lows + highs), []  # a rise is judged anew, by time
            seconds = [interval, interval, *(interval * n for n in range(1, len(lows) + 1))]
        before, last, *counter.held = map(Step, rises + lows + highs, seconds, strict=True)
        counter.steps = (before, last)
        if former:
            counter.former = Former(former[0], former[1], *map(float, stored.get("former", "").split()))
        return counter

    def as_stored(self) -> dict[str, str]:
        """Return the numbers as text, since JSON's end at 64 bits."""
        former = astuple(self.former) if self.former else ()
        numbers = {
            "register": self.register,
            "count": [self.count],
            "total": [self.total],
            "carry": [self.carry],
            "steps": [step.count for step in self.steps],
            "lows": [held.count for held in self.held if held.count < self.count],
            "high": [held.count for held in self.held if held.count >= self.count],
            "seconds": [self.waited, *(step.seconds for step in (*self.steps, *self.held))],
            "before_reset": former[:2],
            "former": former[2:],
        }
        return {name: " ".join(map(str, values)) for name, values in numbers.items()}

    def reading(self, count: int) -> float:
        """Return a count in the unit of the reading."""
        times, over = self.register.step.as_integer_ratio()
        return count * times if over == 1 else count * times / over

    def possible(self, seconds: float) -> float:
        """Return the most that any meter counts in a time."""
        return self._pulses(_ANY_TIME + _FASTEST * seconds)

    def is_leap(self, rise: int, seconds: float) -> bool:
        """Tell whether a rise is far more than the meter's pace explains."""
        return rise > self._usual(max(step.pace for step in self.steps), seconds)

    def add(self, gain: int) -> None:
        """Book use that has come to light later."""
        self.carry += gain
        self.total = max(self.total, self.count + self.carry)
        if self.former:
            self.former.carry += gain

    def change_register(self, count: int, register: Register) -> Outcome:
        """Take a count in another unit. The total goes on, since the counts cannot be compared."""
        if register != self._other_register:
            self._other_register = register
            return Outcome.HELD
        self.total = math.ceil(self.total * self.register.step / register.step)
        self.register, self.carry, self.former = register, self.total - count, None
        self._other_register = None
        self._believe(count, _NO_STEP)
        return Outcome.COUNTED

    def update(self, count: int, elapsed: float, restarted: bool = False) -> Outcome:
        """Take a count, the seconds since the one before, and whether the device has surely restarted."""
        self._other_register = None
        self.waited += elapsed
        if self.former:
            self.former.seconds += elapsed
        rise = Step(count - self.count, self.waited)
        if 0 <= rise.count <= self.possible(rise.seconds) and not self._is_explained_better(count, rise):
            self._believe(count, rise)
            return Outcome.COUNTED
        held = [earlier for earlier in self.held if earlier.count <= count]
        if held and count - held[-1].count > self.possible(self.waited - held[-1].seconds):
            held = []
        self.held = [*held, Step(count, self.waited)]
        del self.held[1:-_CONFIRMATIONS]
        return self._confirm(restarted)

    @property
    def _pace(self) -> float:
        """The slower of the last two, so that one false rise does not count."""
        return min(self.steps[0].pace, self.steps[1].pace)

    def _pulses(self, number: float) -> float:
        """Return a number of pulses in counts."""
        if self.unit not in _PULSE_SIZES:
            return number
        (least, most), step = _PULSE_SIZES[self.unit], float(self.register.step)
        return number * min(max(step, least), most) / step

    def _usual(self, pace: float, seconds: float) -> float:
        """Return the most that a meter counts in a time if it roughly keeps its pace."""
        return self._pulses(_ANY_TIME) + 2 * pace * seconds

    def _held_step(self, index: int) -> Step:
        earlier, later = self.held[index - 1], self.held[index]
        return Step(later.count - earlier.count, later.seconds - earlier.seconds)

    def _is_explained_better(self, count: int, rise: Step) -> bool:
        """Tell whether a possible rise is more likely the next of the held counts, or the former count."""
        if not self.held and not self.former:
            return False
        surprise = abs(rise.count - self._pace * rise.seconds)
        if self.held and count >= (last := self.held[-1]).count:
            pace = max(self._pace, self._held_step(-1).pace if len(self.held) > 1 else 0)
            expected = pace * (self.waited - last.seconds)
            miss = abs(count - last.count - expected)
            # After a fall, a count above the believed one is most often that one again.
            if miss < surprise and (last.count > self.count or miss <= self._pulses(_SMALL) + expected / 2):
                return True
        # A count that has restarted passes the former one step by step. The former one returns in a leap.
        distance = self._beyond_former(count)
        leap = rise.count - max(step.pace for step in self.steps) * rise.seconds
        return distance is not None and leap > max(self._pulses(_SMALL), 4 * distance)

    def _beyond_former(self, count: int) -> float | None:
        """Return how far a count is from where the former one should be, or None if it cannot be that."""
        if (former := self.former) is None or count < former.count:
            return None
        unbooked = count + former.carry - self.total
        if self.total - former.count - former.carry > self._pulses(_SMALL):
            most = self._usual(self._pace, self.waited)  # it has counted on, so the use meanwhile is booked
        else:
            most = self._usual(former.pace, former.seconds) + former.count / 100
        if -self._pulses(_SMALL) <= unbooked <= most:
            return min(abs(unbooked), abs(count - former.count - former.pace * former.seconds))
        return None

    def _confirm(self, restarted: bool) -> Outcome:
        """Believe the held counts once there are enough, and the last step is like the one before."""
        held, former = self.held, self.former
        has_leapt = former and len(held) > 1 and (len(held) == 2 or held[-3].count < former.count)
        if former and has_leapt and not restarted and self._beyond_former(held[-2].count) is not None:
            self.jumped_to = held[-2].count
            self.carry, self.former, outcome = former.carry, None, Outcome.RETURNED
        elif len(held) < _CONFIRMATIONS:
            return Outcome.HELD
        else:
            last = self._held_step(-1)
            if last.count > self._usual(self._held_step(-2).pace, last.seconds):
                return Outcome.HELD
            pace = max(self._pace, last.pace, self._held_step(1).pace)
            outcome = self._jump(held[0], pace, restarted)
            self.count = self.jumped_to = held[0].count
        self._believe(held[-1].count, self._held_step(-1))
        return outcome

    def _jump(self, first: Step, pace: float, restarted: bool) -> Outcome:
        """Change the carry as the first count after a confirmed jump demands."""
        fall, modulus, carry = self.count - first.count, self.register.modulus, self.carry
        from_zero = min(self._pulses(_ANY_TIME), self.count // 2) + 2 * pace * first.seconds
        slight = max(self._pulses(_SMALL), 0 if restarted else self.steps[1].count)
        if restarted:
            # An old telegram can pass for a restart, and its whole count must not be booked again.
            from_zero = max(from_zero, min(self.possible(first.seconds), self.count * 3 // 4))
        if 0 <= -fall <= self.possible(first.seconds):
            return Outcome.COUNTED
        if fall > 0 and 0 < modulus - fall <= min(self.possible(first.seconds), modulus // 10):
            self.carry, outcome = carry + modulus, Outcome.RESTARTED
        elif 0 < fall <= slight and first.count > self.count // 2:
            return Outcome.COUNTED  # it wavers: the total waits until the count has caught up
        elif fall > 0 and first.count <= from_zero:
            self.carry, outcome = self.total, Outcome.RESTARTED
        elif 0 < fall <= self.steps[1].count:
            return Outcome.COUNTED  # the last rise was false, and the total waits likewise
        else:
            self.carry, outcome = self.total - first.count, Outcome.SET
        self.former = Former(self.count, carry, 0 if restarted else self._pace, self.waited)
        return outcome

    def _believe(self, count: int, rise: Step) -> None:
        if self.former and self.count < self.former.count <= count:
            self.former = None  # the new count has passed it
        self.count, self.total = count, max(self.total, count + self.carry)
        self.steps, self.waited = (self.steps[1], rise), 0
        if self.held:
            self.held = []


def count_of(reading: float, register: Register) -> int:
    """Return a reading as the whole number that the device keeps."""
    times, over = register.step.as_integer_ratio()
    return reading // times if isinstance(reading, int) and over == 1 else round(reading * over / times)
