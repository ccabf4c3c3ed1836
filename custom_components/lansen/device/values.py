"""What a device's entities show: its last readings, with the counts guarded."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from ..wmbus.layout import Layout, Readings
from .counter import Counter

_NOT_SENT = object()
_LARGEST_INTEGER = 2**63 - 1


class Values:
    """A reading that a telegram leaves out keeps its value for a while: some are sent only now and then."""

    def __init__(self, stored: dict[str, Any] | None = None, interrupted: bool = False) -> None:
        stored = stored or {"readings": {}, "units": {}, "missing": {}, "counters": {}}
        self.readings: Readings = dict(stored["readings"])
        self.units: dict[str, str] = dict(stored["units"])
        self.counters = {name: Counter.from_stored(item) for name, item in stored["counters"].items()}
        self.layout: Layout | None = None
        self.must_be_saved = False
        self.catching_up = False  # with telegrams from before the device was started
        self.missing: dict[str, float] = dict(stored["missing"])  # since when
        self._without_history: set[str] = set()
        if interrupted:
            # A higher count may have been shown since. Going back to this one would be booked as a new cycle.
            self.readings |= dict.fromkeys(self.counters)

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        return {
            "readings": {
                name: float(value) if isinstance(value, int) and abs(value) > _LARGEST_INTEGER else value
                for name, value in self.readings.items()
            },
            "units": self.units.copy(),
            "missing": self.missing.copy(),
            "counters": {name: counter.as_stored() for name, counter in self.counters.items()},
        }

    def total(self, name: str) -> Fraction:
        """Return a counter's total, which goes on over resets."""
        counter = self.counters[name]
        return counter.total * counter.register.step

    def is_settled(self, name: str) -> bool:
        """Tell whether a counter is known, and holds nothing back."""
        counter = self.counters[name]
        return self.readings[name] is not None and not (counter.high or counter.lows)

    def would_fall(self, layout: Layout, readings: Readings) -> bool:
        """Tell whether a telegram has a count below the one that is believed."""
        return any(
            isinstance(reading := readings[name], int | float) and counter.is_above(reading, register)
            for name, register in layout.registers.items()
            if (counter := self.counters.get(name))
        )

    def update(self, layout: Layout, readings: Readings, heard: float) -> list[str]:
        """Take a telegram's readings, and return the names of those that changed."""
        known = self.readings
        if layout is not self.layout:
            self.layout = layout
            self.units |= layout.units
            self.missing = {name: self.missing.get(name, heard) for name in known.keys() - readings.keys()}
        for name, register in layout.registers.items():
            reading = readings[name]
            if not isinstance(reading, (int, float)):
                continue
            counter = self.counters.get(name)
            # A count that was set before anything was shown is no reset, and no consumption.
            if counter is None or (self.catching_up and name in self._without_history):
                self.counters[name] = Counter.starting_at(reading, register)
                self._without_history.add(name)
                continue
            carry = counter.carry
            believed = counter.update(reading, register)
            self.must_be_saved |= bool(counter.lows) or counter.carry != carry
            readings[name] = self._shown(name) if believed else known.get(name)
        changed = [name for name, value in readings.items() if known.get(name, _NOT_SENT) != value]
        known |= readings
        return changed

    def expire(self, before: float) -> Iterable[str]:
        """Make unknown what has not been sent since a time, and return its names."""
        names = [
            name
            for name, since in self.missing.items()
            # A due date's reading stays true.
            if since < before and self.readings[name] is not None and not name.startswith("due_date_")
        ]
        self.readings |= dict.fromkeys(names)
        return names

    def recover(self, name: str, stored: dict[str, str]) -> bool:
        """Put an earlier state under a counter that had to start without one."""
        if name not in self._without_history:
            return False
        self._without_history.remove(name)
        fresh, counter = self.counters[name], Counter.from_stored(stored)
        believed = counter.update(fresh.reading(fresh.count), fresh.register)
        self.counters[name] = counter
        self.readings[name] = self._shown(name) if believed else None
        return True

    def _shown(self, name: str) -> float:
        """Return the total of a counter that has a unit, since it is a meter itself. Pulses stay raw."""
        counter = self.counters[name]
        return counter.reading(counter.total if name in self.units else counter.count)
