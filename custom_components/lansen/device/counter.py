"""A count that can be billed: one false reading books nothing, and a reset or a wrap loses nothing."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Self

from ..wmbus.layout import Register

_FREE_STEP = 1000  # a rise that is believed at once, beyond twice the counter's own pace
_LOWS_IN_A_ROW = 3
_WRAP_STEPS = 10  # how many believable steps from its end a counter may have been when it wrapped
_RETURN_STEP = 100
_NUMBERS = ("count", "total", "carry")
_LISTS = ("steps", "high", "lows", "before_reset")


@dataclass(slots=True)
class Counter:
    """`count` is the device's own, as far as it is believed. `total` goes on over resets, and never falls."""

    register: Register
    count: int
    total: int
    carry: int = 0  # total less count, but for a false rise that the count has yet to catch up with
    steps: list[int] = field(default_factory=lambda: [0, 0])  # the last two
    high: list[int] = field(default_factory=list)  # held back: at most two, in rising order
    lows: list[int] = field(default_factory=list)  # held back, in rising order
    before_reset: list[int] = field(default_factory=list)  # count and carry
    other: Register | None = None  # that of one telegram, which the next has to confirm

    @classmethod
    def starting_at(cls, reading: float, register: Register) -> Self:
        """Return a counter that believes its first reading."""
        count = _count_of(reading, register)
        return cls(register, count, count)

    @classmethod
    def from_stored(cls, stored: dict[str, str]) -> Self:
        """Undo `as_stored`."""
        step, modulus = stored["register"].split()
        numbers: dict[str, Any] = {name: int(stored[name]) for name in _NUMBERS}
        for name in _LISTS:
            numbers[name] = [int(number) for number in stored[name].split()]
        return cls(Register(Fraction(step), int(modulus)), **numbers)

    def as_stored(self) -> dict[str, str]:
        """Return the numbers as text, since JSON's end at 64 bits."""
        numbers = {name: str(getattr(self, name)) for name in _NUMBERS}
        return numbers | {name: " ".join(map(str, getattr(self, name))) for name in ("register", *_LISTS)}

    def reading(self, count: int) -> float:
        """Return a count in the unit of the reading."""
        times, over = self.register.step.as_integer_ratio()
        return count * times if over == 1 else count * times / over

    def is_above(self, reading: float, register: Register) -> bool:
        """Tell whether a reading is lower than the count."""
        return register == self.register and _count_of(reading, register) < self.count

    def update(self, reading: float, register: Register) -> bool:
        """Take a reading, and tell whether it is believed."""
        count = _count_of(reading, register)
        if register is not self.register:
            if register != self.register:
                return self._take_other(count, register)
            self.register = register  # fractions are slow to compare
        self.other = None
        step, limit = count - self.count, _FREE_STEP + 2 * min(self.steps)
        if step < 0:
            return self._take_low(count, limit)
        if step > limit:
            # A wild count is far from the next one. A fast meter keeps its pace.
            high = [earlier for earlier in self.high if earlier <= count]
            if not high or count - high[-1] > limit + 2 * (high[-1] - high[0]):
                self.high = [*high[-1:], count]
                return False
            self.steps[1], step = high[-1] - self.count, count - high[-1]
        if self.before_reset:
            self._undo_false_reset(count, limit)
        self._believe(count, step)
        return True

    def _take_low(self, count: int, limit: int) -> bool:
        lows = self.lows = [*(low for low in self.lows if low <= count), count]
        del lows[1:-_LOWS_IN_A_ROW]
        if len(lows) < _LOWS_IN_A_ROW or count - lows[-2] > limit + 2 * (lows[-2] - lows[-3]):
            return False
        first, modulus = lows[0], self.register.modulus
        if modulus and modulus - self.count + first <= min(_WRAP_STEPS * limit, modulus // 10):
            self.carry += modulus
        elif first < self.count - self.steps[1] or not first:
            self.before_reset = [self.count, self.carry]
            # A count that starts far from zero was set, not counted.
            self.carry += self.count - (first if first > min(limit, self.count // 2) else 0)
        # Otherwise it is the last rise that was false.
        self._believe(count, count - lows[-2])
        return True

    def _undo_false_reset(self, count: int, limit: int) -> None:
        old_count, old_carry = self.before_reset
        if count < old_count:
            return
        # A count that started again comes past the old one step by step. The old one returns in a leap.
        fall = self.carry - old_carry
        if old_count - self.count > max(_RETURN_STEP, fall // 2) and count - old_count <= max(limit, fall):
            self.carry = old_carry
        self.before_reset = []

    def _take_other(self, count: int, register: Register) -> bool:
        """Go on from the total, since counts in different units cannot be compared."""
        if register != self.other:
            self.other = register
            return False
        self.other = None
        self.total = math.ceil(self.total * self.register.step / register.step)
        self.register, self.carry, self.before_reset = register, self.total - count, []
        self._believe(count, 0)
        return True

    def _believe(self, count: int, step: int) -> None:
        self.count, self.total = count, max(self.total, count + self.carry)
        self.steps, self.high, self.lows = [self.steps[1], step], [], []


def _count_of(reading: float, register: Register) -> int:
    times, over = register.step.as_integer_ratio()
    return reading // times if isinstance(reading, int) and over == 1 else round(reading * over / times)
