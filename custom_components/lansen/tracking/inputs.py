"""Hands the counts in a device's telegrams to its ledgers, and reports what they make of them."""

from collections.abc import Iterator, Mapping

from ..wmbus.telegram import Telegram
from .counter import Cause, Count
from .counts import Counts
from .due_dates import keep_due_counts
from .entry import Input
from .events import Counted, CountReturned, CountSet, Event
from .ledgers import Ledgers
from .reception import Dated
from .values import Values


class Inputs:
    """Counts are collected telegram by telegram, and judged together in `commit`."""

    def __init__(
        self, serial: str, ledgers: Ledgers, values: Values, told_sets: dict[str, list[float]]
    ) -> None:
        self._serial, self._ledgers, self._values = serial, ledgers, values
        self.told_sets = told_sets  # by input: the count before each set that has been reported
        self._new: dict[str, bool] = {}  # the inputs with new counts, and whether the newest was valid

    @property
    def counts(self) -> Mapping[str, Counts]:
        """Those of each input."""
        return self._ledgers.counts.get(self._serial, {})

    @property
    def may_hide_a_jump(self) -> bool:
        """Whether a count has risen so much in a gap that the telegrams in between may show a jump."""
        return any(self.counts[name].may_hide_a_jump for name in self._new)

    def take_newest(self, dated: Dated, telegram: Telegram, flags: int) -> None:
        """Take the counts of the newest telegram. It may bring a new input, or another unit."""
        for name, register in telegram.layout.registers.items():
            if isinstance(reading := telegram.readings[name], (int, float)):
                source = Input(self._serial, name)
                counts = self.counts.get(name) or self._ledgers.start_counts(source, register)
                counts.add_newest(
                    Count(dated.time, 0, dated.number, flags), reading, register, dated.is_stored
                )
                keep_due_counts(counts.due, name, telegram.readings, dated.time, self._ledgers.zone)
                self._new[name] = True
            elif name in self.counts:
                self._new[name] = False

    def take_past(self, dated: Dated, telegram: Telegram, flags: int) -> None:
        """Take the counts of a stored telegram that is older than the newest."""
        for name, counts, value in self._counts_in(telegram):
            counts.add(Count(dated.time, value, dated.number, flags), is_stored=True)
            keep_due_counts(counts.due, name, telegram.readings, dated.time, self._ledgers.zone)
            self._new.setdefault(name, self._values.readings.get(name) is not None)

    def lower_in(self, telegram: Telegram) -> list[tuple[Counts, int]]:
        """Return those of a telegram's counts that are below the newest."""
        found = self._counts_in(telegram)
        return [
            (counts, value) for _, counts, value in found if counts.newest and value < counts.newest.value
        ]

    def judge_so_far(self) -> None:
        """Judge the counts that a long upload has brought so far, without showing them."""
        for name in self._new:
            if self.counts[name].rules.limits:
                self.counts[name].judge_new(self._ledgers.zone)

    def refresh(self) -> None:
        """Have `commit` look at each input again, as after a start or an entry."""
        for name in self.counts.keys() & self._values.readings.keys():
            self._new.setdefault(name, self._values.readings[name] is not None)

    def commit(self, period: float, medium: str | None, events: list[Event]) -> None:
        """Judge the new counts, and set the readings that they give."""
        if not self._new:
            return
        new, self._new = self._new, {}
        has_risen = {self._serial: False}  # a replaced counter may feed a meter under another serial
        for name, is_valid in new.items():
            source, counts = Input(self._serial, name), self.counts[name]
            fed = self._ledgers.fed_by(source)
            before = [ledger.shown for ledger in fed]
            self._ledgers.commit(source, period, medium)
            for (ledger, serial), shown in zip(fed.items(), before, strict=True):
                has_risen[serial] = has_risen.get(serial, False) or ledger.shown != shown
            newest = counts.newest
            reading = counts.reading(newest.value) if newest and is_valid and counts.is_known else None
            if reading != self._values.readings.get(name) or name not in self.told_sets:
                self._values.set({name: reading})
                has_risen[self._serial] |= reading is not None
            self._report_sets(name, counts, events)
        events += (Counted(*item) for item in has_risen.items())

    def _report_sets(self, name: str, counts: Counts, events: list[Event]) -> None:
        """A repair is about the last set count. It goes if that one turns out to be none."""
        sets = [jump for jump in counts.jumps if jump.cause is Cause.SET]
        told = self.told_sets.get(name, [])
        found = self.told_sets[name] = [float(counts.reading(jump.before)) for jump in sets]
        if len(found) > len(told) or (0 < len(found) < len(told) and found[-1] not in told):
            last = sets[-1]
            events.append(
                CountSet(self._serial, name, counts.reading(last.before), counts.reading(last.after))
            )
        elif len(found) < len(told) and told[-1] not in found:
            events.append(CountReturned(self._serial, name))

    def _counts_in(self, telegram: Telegram) -> Iterator[tuple[str, Counts, int]]:
        """Yield a telegram's counts that can be compared with those that are known."""
        for name, register in telegram.layout.registers.items():
            counts, reading = self.counts.get(name), telegram.readings[name]
            if counts and isinstance(reading, (int, float)) and register == counts.register:
                yield name, counts, counts.value_of(reading)
