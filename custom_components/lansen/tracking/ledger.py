"""A meter's ledger: its owner's dated entries, over the counts of each counter that has fed it.

It is the only owner of what the meter's sensor shows.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from itertools import groupby
from math import ceil, inf
from typing import Any, NamedTuple

from .counter import SMALL
from .counts import UNSETTLED, Counts, Point
from .entry import INSTANT, Entry, Input, Match, match_at
from .meter import is_total, pulse_size
from .reception import LONGEST_STORED

_ZERO = Fraction(0)


class Stretch(NamedTuple):
    """The time from one entry to the next, with all that holds in it."""

    since: float
    entry: Entry
    counter: Input
    constant: str | None
    unit: str | None
    meter_number: str | None
    is_on: bool
    size: Fraction  # what one of the counter's units is worth: 0 while the meter is off
    use: Fraction  # at its start, since the first entry
    dial: Fraction  # at its start

    def use_at(self, total: Fraction) -> Fraction:
        """Return the use since the first entry, at a total of its counter."""
        start = self.entry.start
        return self.use + (total - start.total) * self.size if start else self.use

    def dial_at(self, total: Fraction) -> Fraction:
        """Return the dial at a total of its counter."""
        return self.dial + self.use_at(total) - self.use


def _bearing(stretches: list[Stretch]) -> set[tuple[float, Input, Fraction, Fraction, Match | None]]:
    """Return what of some stretches bears on use. A dial that was read does not."""
    firsts = (next(same) for _, same in groupby(stretches, lambda each: (each.counter, each.size)))
    return {(each.since, each.counter, each.size, each.use, each.entry.start) for each in firsts}


@dataclass(slots=True)
class Rewrite:
    """What the long-term statistics have yet to be told."""

    since: float
    is_mend: bool = False  # an entry has changed past use, so sums change by more than states
    is_afresh: bool = False  # the sensor has started again, and nothing that it showed before holds


class Ledger:
    """The sensor's value is `base` plus the use since the first entry, but never less than it has shown."""

    def __init__(self, kind: str | None, counts_of: Callable[[Input], Counts | None]) -> None:
        self.kind = kind  # None for a total that the device sends with a unit
        self.counts_of = counts_of
        self.entries: list[Entry] = []
        self.stretches: list[Stretch] = []
        self.limits: dict[str, float] = {}  # the owner's, such as `highest_rate`
        self.base = _ZERO
        self.shown: Fraction | None = None
        self.rewrite: Rewrite | None = None
        self.revision = 0  # rises with each change by the owner
        self._afresh_in = 0  # the revision with which the sensor last started afresh
        self._ahead_since: float | None = None  # by the counts, since when `shown` is far above the fold
        self._matched_until = 0.0  # the newest count's time, when the entries were last matched
        self.notes: dict[str, Any] = {}  # what views keep over a restart, as JSON
        self._resumed: tuple[float, bool] | None = None  # when `shown` was recorded; whether all was lost

    @staticmethod
    def settings(
        kind: str | None, entries: Iterable[Entry], base: Fraction, revision: int = 1
    ) -> dict[str, Any]:
        """Return the settings of a ledger with these entries."""
        stored = [entry.as_stored() for entry in entries]
        return {"kind": kind, "entries": stored, "limits": {}, "base": str(base), "revision": revision}

    @classmethod
    def total_settings(cls, source: Input) -> dict[str, Any]:
        """Return those of a total that a device sends. Its sensor begins with the device's own figure."""
        return cls.settings(None, [Entry.first_of_total(source)], _ZERO, 0)

    def as_settings(self) -> dict[str, Any]:
        """Return what the owner has entered. It is enough to go on from, if the store is lost."""
        settings = self.settings(self.kind, self.entries, self.base, self.revision)
        afresh = {"afresh_in": self._afresh_in} if self._afresh_in else {}
        return settings | {"limits": self.limits.copy()} | afresh

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        return {
            "settings": self.as_settings(),
            "shown": None if self.shown is None else str(self.shown),
            "rewrite": self.rewrite and asdict(self.rewrite),
            "resumed": self._resumed and list(self._resumed),
            "ahead_since": self._ahead_since,
            "notes": self.notes,
        }

    def restore(self, settings: dict[str, Any], stored: dict[str, Any] | None) -> None:
        """Undo `as_settings` and `as_stored`. A value that was shown under other settings is left out."""
        self.entries = [*map(Entry.from_stored, settings["entries"])]
        self.limits, self.base = dict(settings["limits"]), Fraction(settings["base"])
        self.revision, self._afresh_in = settings["revision"], settings.get("afresh_in", 0)
        if stored and stored["settings"]["revision"] == self.revision:
            self.shown = stored["shown"] and Fraction(stored["shown"])
            self.rewrite = Rewrite(**rewrite) if (rewrite := stored.get("rewrite")) else None
            self._resumed = (resumed[0], resumed[1]) if (resumed := stored.get("resumed")) else None
            self._ahead_since = stored.get("ahead_since")
        elif stored:  # the statistics may not have been told of the last entry
            is_afresh = stored["settings"]["revision"] < self._afresh_in
            self.rewrite = Rewrite(0, is_mend=True, is_afresh=is_afresh)
        self.notes = stored.get("notes", {}) if stored else {}
        self._add_up()

    @property
    def present(self) -> Stretch:
        """What holds now."""
        return self.stretches[-1]

    @property
    def counts(self) -> Counts | None:
        """Those of its present counter, once that has been heard."""
        return self.counts_of(self.present.counter)

    @property
    def is_resumed(self) -> bool:
        """Whether it shows the recorder's last value, and waits for a count to go on from."""
        return self._resumed is not None

    @property
    def correction(self) -> Fraction:
        """What the dial shows beyond the sensor."""
        return self.present.dial - self.present.use - self.base

    @property
    def dial(self) -> Fraction | None:
        """What the physical meter shows, as of the newest count."""
        value = self.shown if self._resumed else self._folded()
        return None if value is None else value + self.correction

    @property
    def last_dial(self) -> Fraction:
        """As `dial`, or as of the last entry while there is no count to go by."""
        if self._resumed and self.shown is not None:
            return self.shown + self.correction
        return self.present.dial + self._use_now() - self.present.use

    @property
    def last_made(self) -> Entry | None:
        """The entry that the owner has made last, whatever time it is for."""
        return max(
            (each for each in reversed(self.entries) if each.time), key=lambda each: each.made, default=None
        )

    @property
    def last_switch(self) -> float:
        """When it was last switched on or off, or got its counter."""
        return max(each.time for each in self.entries if each.counter or each.is_on is not None)

    @property
    def end_of_counts(self) -> float:
        """The time until which its present counter has fed it."""
        newest = self.recorded_count or (self.counts and self.counts.newest)
        return max(newest.time if newest else 0, self.last_switch)

    @property
    def recorded_count(self) -> Match | None:
        """The last count by the recorder's value, while no telegram has confirmed that."""
        stretch, start = self.present, self.present.entry.start
        if not (self._resumed and self.shown is not None and start and stretch.size):
            return None
        rise = (self.shown - self.base - stretch.use) / stretch.size
        return Match(self._resumed[0], start.value + rise, start.total + rise)

    @property
    def replaced_counter(self) -> Input | None:
        """The counter before its present one, if replacing that was the owner's last change."""
        last, given = self.last_made, [each for each in self.entries if each.counter][-2:]
        is_replaced = last and given[-1].made == last.made and given[0].counter != given[-1].counter
        return given[0].counter if is_replaced else None

    @property
    def has_lost_its_count(self) -> bool:
        """Whether it has counted, and nothing that is stored tells how far."""
        return self.has_begun and self.counts is None and (self.shown is None or self.is_resumed)

    def stretch_at(self, time: float) -> Stretch:
        """Return what holds at a time. The first entry also holds for the time before it."""
        return self.stretches[max(bisect_right(self.stretches, time, key=lambda each: each.since) - 1, 0)]

    def points(self, since: float = -inf, until: float = inf) -> Iterator[tuple[Stretch, Point, Fraction]]:
        """Yield the believed counts between two times, each with its stretch and its total."""
        ends = [*(stretch.since for stretch in self.stretches[1:]), inf]
        for stretch, start, end in zip(self.stretches, (-inf, *ends), ends, strict=False):
            if counts := self.counts_of(stretch.counter):
                for point in counts.points(max(since, start), min(until, end)):
                    if point.time > start:
                        yield stretch, point, point.total * counts.step

    def update(self, since: float | None = None) -> bool:
        """Take new counts, the earliest late one from `since`. Tell whether the settings have changed."""
        entries, newest = self.entries, self.counts and self.counts.newest
        last = entries[-1]
        has_begun, is_matched = self.has_begun, last.start and last.start.time <= last.time + 1
        if since is not None or not (is_matched and newest and self._matched_until > last.time + 1):
            self._match()
            self._matched_until = newest.time if newest else 0
        if not has_begun:
            self._start_at_dial()
        if since is not None:
            self.ask_for_rewrite(Rewrite(since))
        if self._resumed:
            self._join_recorded(*self._resumed)
        if not self._resumed and (value := self._folded()) is not None:
            self.shown = value if self.shown is None else max(self.shown, value)
            if self._stop_waiting(self.shown - value):
                return True
        return self.entries != entries

    def amend(self, entries: Iterable[Entry], judge_anew: Callable[[], float | None], afresh: bool) -> None:
        """Take other entries. The sensor goes on from what it shows, or starts `afresh` at the dial."""
        before, is_new = self.stretches, afresh or not self.has_begun
        old = _ZERO if is_new else self._use_now()
        has_lost_total = not is_new and self.shown is None and old < before[-1].use
        self._take(entries)
        since = judge_anew()
        self._match()
        self.revision += 1
        if afresh:
            self._afresh_in = self.revision
        if is_new:
            self._start_at_dial()
            self.shown = self._resumed = None
            self.shown = self._folded()
            self.ask_for_rewrite(Rewrite(0, is_afresh=afresh))
            return
        if has_lost_total:
            self._join_dial(before[-1])
            old, self.shown = self._use_now(), self._folded()
        shift = old - self._use_now()
        if self._resumed and self.shown is not None and before[-1].counter != self.present.counter:
            # The old counter will send no count to go on from.
            shift, self._resumed = self.shown - self.base - self._use_now(), None
        self.base += shift
        if self.shown is None and not before[-1].is_on:
            self.shown = self.base + self._use_now()
        changed = _bearing(before) ^ _bearing(self.stretches)
        start = min((each[0] for each in changed), default=inf)
        start = 0 if start <= self.stretches[0].since else min(start, since or inf)
        if start < inf or shift:
            self.ask_for_rewrite(Rewrite(start if start < inf else 0, is_mend=True))

    def with_entries(self, entries: Iterable[Entry]) -> Ledger:
        """Return a ledger that shows what other entries would come to. No counts are judged anew for it."""
        trial = Ledger(self.kind, self.counts_of)
        trial.stretches = self.stretches
        trial._take(entries)
        trial._match()
        return trial

    def resume(self, time: float, value: Fraction) -> None:
        """Go on from a value that the recorder has, since the store was lost or is older than that."""
        if self.shown is None and self.rewrite and self.rewrite.is_afresh:
            return  # it may be the wrong value, and the statistics are written anew anyway
        self.shown, self._resumed = value, (time, not (self.counts and self.counts.newest))

    def ask_for_rewrite(self, rewrite: Rewrite) -> None:
        """Add to what the statistics have yet to be told."""
        if old := self.rewrite:
            since, is_mend = min(old.since, rewrite.since), old.is_mend or rewrite.is_mend
            rewrite = Rewrite(since, is_mend, old.is_afresh or rewrite.is_afresh)
        self.rewrite = rewrite

    def set_back(self, now: float) -> None:
        """Correct the entries that were made while the host's clock was ahead."""

        def moved(match: Match | None) -> Match | None:
            return match and match._replace(time=min(match.time, now))

        self._ahead_since = self._ahead_since and min(self._ahead_since, now)
        self.entries = [
            replace(each, time=min(each.time, now), start=moved(each.start), end=moved(each.end))
            for each in self.entries
        ]
        self._add_up()

    @property
    def has_begun(self) -> bool:
        """Whether its sensor may have shown a value."""
        return self.shown is not None or any(each.start for each in self.entries if each.time)

    def _stop_waiting(self, lead: Fraction) -> bool:
        """Let a sensor go on that has been far ahead for two days: what it showed was a set count."""
        counts = self.counts
        if not (lead and counts and (newest := counts.newest)) or (
            lead <= SMALL * counts.rules.pulse * counts.step * self.present.size
        ):
            self._ahead_since = None
            return False
        self._ahead_since = self._ahead_since or newest.time
        if newest.time - self._ahead_since < UNSETTLED:
            return False
        self.base, self._ahead_since = self.base + lead, None
        self.revision += bool(self.revision)  # 0 says that the owner has entered nothing
        self.ask_for_rewrite(Rewrite(newest.time - LONGEST_STORED, is_mend=True))
        return True

    def _start_at_dial(self) -> None:
        if self.entries[0].time:  # a device's own total begins with the device's figure
            self.base = self.present.dial - self.present.use

    def _take(self, entries: Iterable[Entry]) -> None:
        """Take entries. One that now falls to another counter loses its match with the old one."""
        counters = {stretch.entry: stretch.counter for stretch in self.stretches}
        self.entries = sorted(entries, key=lambda entry: entry.time)
        self._add_up()
        self.entries = [
            entry
            if counters.get(entry, counter) == counter
            else replace(entry, start=None, end=None, count=None)
            for entry, counter in ((stretch.entry, stretch.counter) for stretch in self.stretches)
        ]
        self._add_up()

    def _use_now(self) -> Fraction:
        """Return the use since the first entry, as of the newest count."""
        stretch, counts = self.present, self.counts
        return (
            stretch.use_at(newest.total * counts.step)
            if counts and (newest := counts.newest)
            else stretch.use
        )

    def _folded(self) -> Fraction | None:
        """Return the value by the newest count, or None if there is none that goes with the entries."""
        stretch, counts = self.present, self.counts
        if not stretch.is_on:
            return self.base + stretch.use
        if counts is None or (newest := counts.newest) is None or stretch.entry.start is None:
            return self.base + stretch.use if self.shown is not None else None
        value = self.base + stretch.use_at(newest.total * counts.step)
        is_before_entry = self.shown is None and value < self.base + stretch.use
        return None if is_before_entry else value

    def _join_recorded(self, time: float, was_lost: bool) -> None:
        counts, stretch = self.counts, self.present
        if counts is None or counts.is_holding or (point := next(counts.points(time), None)) is None:
            return
        assert self.shown is not None
        point = (was_lost and counts.at(time)) or point
        lacking = self.shown - self.base - stretch.use_at(point.total * counts.step)
        if stretch.size and (lacking > 0 or was_lost):
            gain = ceil(round(lacking / stretch.size / counts.step, 3))
            counts.raise_totals(-inf if was_lost else point.time, gain)
        self._resumed = None

    def _join_dial(self, former: Stretch) -> None:
        """Raise totals that were lost to a new entry's dial, or at least to the entry before it."""
        stretch, counts, start = self.present, self.counts, self.present.entry.start
        if counts and start and former.size and stretch.counter == former.counter:
            lacking = max(stretch.entry.dial or _ZERO, former.dial) - former.dial_at(start.total)
            if lacking > 0 and stretch.since > former.since:
                counts.raise_totals(-inf, ceil(lacking / former.size / counts.step))
                self._match()

    def _match(self) -> None:
        """Match each entry with a count."""
        entries = []
        for at, stretch in enumerate(self.stretches):
            entry, previous = stretch.entry, self.stretches[at - 1].counter if at else stretch.counter
            if entry.time:
                start, end = match_at(self.counts_of(stretch.counter), entry.time, entry.start), None
                start = self._reaching_count(entry, stretch.counter, start)
                if previous != stretch.counter:
                    # The old counter goes on until the new one has been heard.
                    end = match_at(
                        self.counts_of(previous), max(entry.time, start.time if start else 0), entry.end
                    )
                entry = (
                    entry
                    if (start, end) == (entry.start, entry.end)
                    else replace(entry, start=start, end=end)
                )
            entries.append(entry)
        if entries != self.entries:
            self.entries = entries
            self._add_up()

    def _reaching_count(self, entry: Entry, source: Input, start: Match | None) -> Match | None:
        """Return the next count in place of a match that is still below the count that the owner gave."""
        counts = self.counts_of(source)
        if (
            counts
            and start
            and entry.count is not None
            and start.value < entry.count
            and start.time <= entry.time
        ):
            following = next(counts.points(start.time + INSTANT), None)
            if following and following.value * counts.step >= entry.count:
                return Match.of(following, counts.step)
        return start

    def _add_up(self) -> None:
        """Work out the stretches. What the first entry leaves open is as the next ones give it."""
        entries = self.entries
        counter = next(entry.counter for entry in entries if entry.counter)
        constant, unit = next(((each.constant, each.unit) for each in entries if each.constant), (None, None))
        number, is_on, use, dial = None, True, _ZERO, _ZERO
        self.stretches = []
        for entry in entries:
            since = entry.time
            if self.stretches:
                before = self.stretches[-1]
                is_replaced = entry.counter not in (None, counter)
                if end := entry.end if is_replaced else entry.start:
                    use = max(before.use_at(end.total), before.use)
                    since = max(since, end.time) if is_replaced else since
                dial += use - before.use
            counter = entry.counter or counter
            constant, unit = entry.constant or constant, entry.unit or unit
            number = entry.meter_number or number
            is_on = is_on if entry.is_on is None else entry.is_on
            dial = dial if entry.dial is None else entry.dial
            if is_total(counter.name):
                size = Fraction(is_on)
            else:
                size = pulse_size(constant, unit) if is_on and constant and unit else _ZERO
            if entry.count is not None and entry.start:  # a lower count is that of a new battery
                dial += max(entry.start.value - entry.count, _ZERO) * size
            self.stretches.append(
                Stretch(since, entry, counter, constant, unit, number, is_on, size, use, dial)
            )
        # An entry for a time before the set-up has the dial that is counted back from there.
        at = next(at for at, entry in enumerate(entries) if entry.counter or entry.dial is not None)
        if at and (first := self.stretches[at].dial - self.stretches[at].use) > 0:
            self.stretches[:at] = [each._replace(dial=first + each.use) for each in self.stretches[:at]]
