"""Takes a device's telegrams from the past to where they belong: its counts, flags, rates and hours."""

from collections.abc import Iterable

from ..wmbus.layout import Readings
from ..wmbus.telegram import Telegram
from .clock import LONGEST_STORED
from .counter import count_of
from .flag_log import FlagLog
from .history import Count, History
from .host_clock import HostClock
from .order import Newest
from .rates import Rates
from .reception import CLOCK_TOLERANCE, Dated, Stamp
from .values import Values

_LONG_GAP = 300


class Past:
    """It is told of each newest telegram too, since those from the past must fit in between."""

    def __init__(
        self, clock: HostClock, values: Values, rates: Rates, flags: FlagLog, history: History
    ) -> None:
        self._clock, self._values, self._rates = clock, values, rates
        self._flags, self._history = flags, history
        self._stamp_before_gap: Stamp | None = None  # of the telegram before the last long gap

    def note_newest(self, dated: Dated, readings: Readings, changed: Readings, before: Newest | None) -> None:
        """Take the newest telegram's readings, and those of them that have changed."""
        reception, air, _ = dated
        self._flags.add(changed, air.time, before.heard if before else 0, air.is_exact)
        if before and air.time - before.heard >= _LONG_GAP:
            self._stamp_before_gap = before.stamp
        if air.is_exact and self._is_for_history(air.time):
            number, stored = reception.header.access_number, air.delay > CLOCK_TOLERANCE
            self._history.add(air.time, number, readings, stored)

    def take_late(self, dated: Dated, readings: Readings) -> None:
        """Take a live telegram that a newer one has overtaken."""
        air, number = dated.air, dated.reception.header.access_number
        if air.is_exact and self._is_for_history(air.time) and not self._history.knows(air.time, number):
            self._history.add(air.time, number, readings, stored=False)

    def take(self, dated: Dated, telegram: Telegram, newest: Newest | None) -> bool:
        """Take a telegram from the past, and tell whether it is heard for the first time."""
        assert newest
        header, time, readings = dated.reception.header, dated.air.time, telegram.readings
        # After a restart a new telegram may have a known number, so its counts and flags are looked at.
        is_known = self._history.knows(time, header.access_number)
        self._values.add_past(telegram.layout, readings, time, may_be_copy=is_known)
        if dated.reception.source.id == newest.source:  # two clocks may differ too much for a rate
            self._rates.note_past(header.repeated)
        self._flags.add_past(readings, time, self._values.readings, newest.heard, may_be_copy=is_known)
        if self._is_for_history(time) and not (is_known and self._history.covers(time, readings)):
            self._history.add(time, header.access_number, readings, stored=True)
        return not is_known

    def undated_distance(self, dated: Dated, newest: Newest | None) -> float | None:
        """Return how long before the newest a telegram was stamped, if it fills the gap before that."""
        stamp = dated.air.stamp
        if not (stamp and newest):
            return None
        age, since_gap = stamp.since(newest.stamp), stamp.since(self._stamp_before_gap)
        return -age if age and since_gap and age < 0 < since_gap else None

    def take_undated(self, telegram: Telegram, seconds_before: float, newest_time: float) -> None:
        """Take a telegram of which only `undated_distance` is known."""
        time = newest_time - seconds_before
        self._flags.add_past(telegram.readings, time, self._values.readings, newest_time, is_dated=False)
        logs = self._values.logs
        for name, register in telegram.layout.registers.items():
            reading = telegram.readings[name]
            if name in logs and logs[name].counter.held and isinstance(reading, (int, float)):
                logs[name].add_undated(seconds_before, count_of(reading, register))

    def settle(self, name: str, newest_time: float) -> Readings | None:
        """Fit in an upload's counts of one counter. Return what has changed, or None if it had none."""
        points, changed = self._values.settle(name)
        self._rates.end_upload(name, points, newest_time)
        log = self._values.logs[name]
        reading, gains, log.gains = log.counter.reading, log.gains, []
        for time, count, gain in gains:
            self._history.add_to_carry(time, name, reading(count), reading(gain))
        for time, count, carry in points:
            if self._is_for_history(time):
                self._history.add_count(time, name, Count(reading(count), reading(carry)))
        return changed if points or changed else None

    def end_upload(self) -> Iterable[str]:
        """Return a flag's name for each alarm that has come to light."""
        self._rates.past_jitter = 0
        return self._flags.take_missed().elements()

    def _is_for_history(self, time: float) -> bool:
        return self._clock.is_trusted and self._clock.now - time < LONGEST_STORED
