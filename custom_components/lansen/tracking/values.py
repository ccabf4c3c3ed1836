"""A device's last readings, with the counts guarded."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from math import ceil
from typing import Any

from ..wmbus.layout import Layout, Readings, Register
from .count_log import CountLog
from .counter import Counter, Outcome, count_of
from .reception import BURST_GAP, DAY, AirTime

_NOT_SENT = object()
_LARGEST_INTEGER = 2**63 - 1
_MAX_UNCONFIRMED = 10  # after so many counts in a row that agree with nothing, the count is unknown
_LARGE_RISE = 300  # seconds at full speed. A larger rise in an upload may hide a count that was set


class Values:
    """A reading that a telegram leaves out keeps its value for a while: some are sent only now and then."""

    def __init__(self, stored: dict[str, Any] | None = None, heard: float = 0, interval: float = 300) -> None:
        stored = stored or {"readings": {}, "units": {}, "missing": {}, "counters": {}}
        self.readings: Readings = dict(stored["readings"])
        self.units: dict[str, str] = dict(stored["units"])
        self.missing: dict[str, float] = dict(stored["missing"])  # since when
        self.layout: Layout | None = None
        self.must_be_saved = False
        self.logs: dict[str, CountLog] = {}
        for name, item in stored["counters"].items():
            counter = Counter.from_stored(item, self.units.get(name), interval)
            self.logs[name] = CountLog(counter, heard - counter.waited)
            self.logs[name].restore(stored.get("runs", {}).get(name, ""))
        self._unconfirmed: dict[str, int] = {}
        self._skipped: dict[str, float] = {}  # seconds in which telegrams had no such count
        self._without_history: set[str] = set()
        self._booked: dict[str, tuple[float, int]] = {}  # a time, and a total that had been shown by then

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        return {
            "readings": {
                name: float(value) if isinstance(value, int) and abs(value) > _LARGEST_INTEGER else value
                for name, value in self.readings.items()
            },
            "units": self.units.copy(),
            "missing": self.missing.copy(),
            "counters": {name: log.counter.as_stored() for name, log in self.logs.items()},
            "runs": {name: log.as_stored() for name, log in self.logs.items()},
        }

    @property
    def counters(self) -> dict[str, Counter]:
        """Each counter, by its reading's name."""
        return {name: log.counter for name, log in self.logs.items()}

    @property
    def is_deferring(self) -> bool:
        """Whether a count waits for the end of an upload."""
        return any(log.is_deferring or log.is_postponing for log in self.logs.values())

    @property
    def is_holding(self) -> bool:
        """Whether a count waits for others to confirm it."""
        return any(log.counter.held for log in self.logs.values())

    def total(self, name: str) -> Fraction:
        """Return a counter's total, which goes on over restarts."""
        counter = self.logs[name].counter
        return counter.total * counter.register.step

    def booked_total(self, name: str) -> Fraction:
        """Return the total, or a higher one that was shown after it had been stored."""
        _, booked = self._booked.get(name, (0, 0))
        return max(self.total(name), booked * self.logs[name].counter.register.step)

    def is_settled(self, name: str) -> bool:
        """Tell whether a counter is known, and holds nothing back."""
        log = self.logs[name]
        return self.readings[name] is not None and not (log.counter.held or log.is_deferring)

    def has_had(self, layout: Layout, readings: Readings, air: AirTime) -> bool:
        """Tell whether a telegram's counts show it to be an old one."""
        return any(log.has_had(air, count) for log, count in self._counts(layout, readings))

    def update(self, layout: Layout, readings: Readings, air: AirTime, elapsed: float) -> Readings:
        """Take the newest telegram's readings, and return those that changed."""
        known = self.readings
        if layout is not self.layout:
            self.layout = layout
            self.units |= layout.units
            self.missing = {name: self.missing.get(name, air.time) for name in known.keys() - readings.keys()}
        if layout.registers:
            readings = readings.copy()
        for name in self.logs:
            if readings.get(name) is None:
                self._skipped[name] = self._skipped.get(name, 0) + elapsed
        for name, register in layout.registers.items():
            if isinstance(reading := readings[name], (int, float)):
                seconds = elapsed + self._skipped.pop(name, 0)
                readings[name] = self._take_count(name, reading, register, air, seconds)
        changed = {name: value for name, value in readings.items() if known.get(name, _NOT_SENT) != value}
        known |= changed
        return changed

    def add_past(self, layout: Layout, readings: Readings, time: float, may_be_copy: bool) -> None:
        """Keep the counts of a telegram from the past until `settle`."""
        for log, count in self._counts(layout, readings):
            if not (may_be_copy and log.has_just_had(time, count)):
                log.add_stored(time, count)

    def settle(self, name: str) -> tuple[list[tuple[float, int, int]], Readings]:
        """End an upload for one counter. Return its believed counts, and its reading if that changed."""
        log = self.logs[name]
        before = (log.counter.count, log.counter.total)
        points = list(log.settle())
        if (log.counter.count, log.counter.total) == before:
            return points, {}
        self.must_be_saved = True
        self.readings[name] = self._shown(name)
        return points, {name: self.readings[name]}

    def expire(self, before: float) -> Readings:
        """Make unknown what has not been sent since a time, and return it."""
        expired: Readings = {
            name: None
            for name, since in self.missing.items()
            # A due date's reading stays true.
            if since < before and self.readings[name] is not None and not name.startswith("due_date_")
        }
        self.readings |= expired
        return expired

    def correct_times(self, correct: Callable[[float], float]) -> None:
        """Correct the times that were noted by a wrong clock."""
        self.missing = {name: correct(since) for name, since in self.missing.items()}
        for log in self.logs.values():
            log.correct_times(correct)

    def distrust_counts(self) -> None:
        """Make the counts unknown until their next telegram, since higher ones may have been shown."""
        self.readings |= dict.fromkeys(self.logs)

    def move_total(self, name: str, total: Fraction, time: float) -> None:
        """Let a counter's total go on from another value, rounded up to a whole count."""
        counter = self.logs[name].counter
        counter.total, counter.former = ceil(total / counter.register.step), None
        counter.carry = counter.total - counter.count
        self.logs[name] = CountLog(counter, time)
        self._without_history.discard(name)
        self._booked.pop(name, None)
        if self.readings[name] is not None:
            self.readings[name] = self._shown(name)

    def resume(self, name: str, time: float, count: float | None, total: float | None) -> None:
        """Take the raw count or the total that was shown by a time, in case what was stored is older."""
        counter = self.logs[name].counter
        known_total = 0 if total is None else count_of(total, counter.register)
        if count is not None and (known_count := count_of(count, counter.register)) != counter.count:
            # The count may have restarted or been set since, and then only the total tells the carry.
            known_total = max(counter.total, known_total or known_count + counter.carry)
            carry = known_total - known_count
            counter = Counter(
                counter.register, known_count, known_total, carry, counter.steps, unit=counter.unit
            )
            self.logs[name] = CountLog(counter, time, is_timed=False)
        elif known_total <= counter.total:
            return
        self._booked[name], self.readings[name] = (time, known_total), None

    def recover(self, name: str, stored: dict[str, str]) -> bool:
        """Put an earlier state under a counter that had to start without one."""
        if name not in self._without_history:
            return False
        self._without_history.remove(name)
        log, counter = self.logs[name], Counter.from_stored(stored, self.units.get(name))
        fresh = log.counter
        if counter.register == fresh.register:
            outcome = counter.update(fresh.count, DAY)  # how long ago it was stored is not known
        else:
            outcome = counter.change_register(fresh.count, fresh.register)
        # The log stays if it has the same past, as when the entity was only reloaded.
        if (counter.count, counter.carry) == (fresh.count, fresh.carry):
            log.counter = counter
        else:
            self.logs[name] = CountLog(counter, log.believed_at)
        self.readings[name] = None if outcome is Outcome.HELD else self._shown(name)
        return True

    def _counts(self, layout: Layout, readings: Readings) -> Iterator[tuple[CountLog, int]]:
        """Yield the counts of a telegram that can be compared with a counter's."""
        for name, register in layout.registers.items():
            log, reading = self.logs.get(name), readings[name]
            if log and isinstance(reading, (int, float)) and _is_same(register, log.counter):
                yield log, count_of(reading, register)

    def _take_count(self, name: str, reading: float, register: Register, air: AirTime, elapsed: float) -> Any:
        """Return what to show."""
        log, count, exact = self.logs.get(name), count_of(reading, register), air.is_exact
        if log is None:
            counter = Counter.starting_at(reading, register, self.units.get(name))
            log = self.logs[name] = CountLog(counter, air.time, exact)
            self._without_history.add(name)
        counter = log.counter
        carry = counter.carry
        if name in self._booked and air.time < self._booked[name][0] and count < counter.count:
            return self.readings.get(name)  # it is newer than the stored telegram, but not than the count
        if not _is_same(register, counter):
            outcome = counter.change_register(count, register)
            if outcome is not Outcome.HELD:
                self.logs[name] = CountLog(counter, air.time)
                self._booked.pop(name, None)
        else:
            # An upload that starts with its newest telegram has yet to show how a large rise came about.
            log.note_gap(air.time, elapsed)
            rise = count - counter.count
            if counter.possible(_LARGE_RISE) < rise <= counter.possible(elapsed):
                log.is_deferring |= exact and air.stamp is not None
                if not (exact or counter.held or log.is_deferring) and counter.is_leap(rise, elapsed):
                    log.postpone(air.time, count, elapsed)
                    return self.readings.get(name)
            if exact and (log.is_deferring or air.delay >= BURST_GAP):
                log.add_stored(air.time, count)
            if exact and log.is_deferring:
                return self.readings.get(name)
            outcome = log.update(air.time, count, elapsed, exact)
        self.must_be_saved |= outcome is Outcome.HELD or counter.carry != carry
        if outcome is not Outcome.HELD:
            self._unconfirmed.pop(name, None)
            return self._shown(name)
        unconfirmed = self._unconfirmed[name] = self._unconfirmed.get(name, 0) + 1
        return self.readings.get(name) if unconfirmed < _MAX_UNCONFIRMED else None

    def _shown(self, name: str) -> float | None:
        """Return the total of a counter that has a unit, since it is a meter itself. Pulses stay raw."""
        counter = self.logs[name].counter
        if name in self._booked:
            time, total = self._booked[name]
            if counter.total < total:
                if self.logs[name].believed_at < time:
                    return None  # a later telegram will reach it
                counter.add(total - counter.count - counter.carry)
                self.must_be_saved = True
            if self.logs[name].believed_at >= time:
                del self._booked[name]
        return counter.reading(counter.total if name in self.units else counter.count)


def _is_same(register: Register, counter: Counter) -> bool:
    if register is not counter.register and register == counter.register:
        counter.register = register  # fractions are slow to compare
    return register is counter.register
