"""All counts and ledgers of a site. They outlast their devices, so that a meter can go on under another."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import tzinfo
from typing import Any

from ..wmbus.layout import Register
from .counts import Counts
from .entry import Entry, Input
from .ledger import Ledger, Stretch
from .meter import PULSE_INPUTS, is_total, meter_name, unit_of, usual_limit
from .reception import HOUR

_SLOWEST_LIMIT = 0.1  # pulses a second: a large meter has large pulses
_WITHOUT_METER = 150  # pulses a second, which is what a counter's input can take


class Ledgers:
    """A ledger is found by the serial and the name in its sensor's unique id, such as `water_1`."""

    def __init__(self, zone: tzinfo) -> None:
        self.zone = zone
        self.counts: dict[str, dict[str, Counts]] = {}
        self.ledgers: dict[str, dict[str, Ledger]] = {}
        self.changed_settings: set[str] = set()  # serials, until the settings have been stored
        self.dropped: list[tuple[str, str, Ledger]] = []  # for inputs that do not exist, until that is told
        self._just_heard: set[str] = set()  # serials with a new input, until its counts have been judged
        self._media: dict[str, str | None] = {}
        self._fed: dict[Input, dict[Ledger, str]] = defaultdict(dict)  # with the serial of each

    def restore(self, serial: str, stored: Mapping[str, Any], settings: Mapping[str, Any] | None) -> None:
        """Undo `as_stored` and `settings_of`. Without settings, the stored copy of them holds."""
        self.counts[serial] = {
            name: Counts.from_stored(item) for name, item in stored.get("counts", {}).items()
        }
        states = stored.get("ledgers", {})
        copies = {name: state["settings"] for name, state in states.items()}
        if settings is not None:
            copies = {name: item for name, item in copies.items() if not item["revision"]} | dict(settings)
        for name, item in copies.items():
            self.load(serial, name, item, states.get(name))

    def load(
        self, serial: str, name: str, settings: dict[str, Any], stored: dict[str, Any] | None = None
    ) -> Ledger:
        """Make a ledger of its settings, in place of any that has this name."""
        if name in self.of(serial):
            self.remove(serial, name)
        ledger = Ledger(settings["kind"], self.counts_of)
        ledger.restore(settings, stored)
        self._put(serial, name, ledger)
        return ledger

    def as_stored(self, serial: str) -> dict[str, Any]:
        """Return what outlasts a restart."""
        return {
            "counts": {name: counts.as_stored() for name, counts in self.counts.get(serial, {}).items()},
            "ledgers": {name: ledger.as_stored() for name, ledger in self.of(serial).items()},
        }

    def settings_of(self, serial: str) -> dict[str, Any]:
        """Return what the owner has entered of a device's meters."""
        return {name: ledger.as_settings() for name, ledger in self.of(serial).items() if ledger.revision}

    def of(self, serial: str) -> Mapping[str, Ledger]:
        """Return a device's ledgers by name, also those of meters that are switched off."""
        return self.ledgers.get(serial, {})

    def __iter__(self) -> Iterator[tuple[str, str, Ledger]]:
        return ((serial, *item) for serial, named in self.ledgers.items() for item in named.items())

    def counts_of(self, source: Input) -> Counts | None:
        """Return an input's counts, if it has been heard."""
        return self.counts.get(source.serial, {}).get(source.name)

    def fed_by(self, source: Input) -> Mapping[Ledger, str]:
        """Return the ledgers that an input feeds or has fed, each with the serial that it is under."""
        return dict(self._fed.get(source, ()))

    def start_counts(self, source: Input, counts: Counts | Register) -> Counts:
        """Give an input its first counts."""
        counts = counts if isinstance(counts, Counts) else Counts(counts)
        self.counts.setdefault(source.serial, {})[source.name] = counts
        if is_total(source.name):
            self.total_of(source)
        self._just_heard.add(source.serial)
        self.set_limits(source)
        return counts

    def total_of(self, source: Input) -> Ledger:
        """Return the ledger of a total that a device sends."""
        known = self.of(source.serial).get(source.name)
        return known or self.load(source.serial, source.name, Ledger.total_settings(source))

    def commit(self, source: Input, period: float, medium: str | None) -> None:
        """Judge an input's new counts, and let its ledgers follow."""
        counts = self.counts[source.serial][source.name]
        counts.rules.period = period
        if medium != self._media.get(source.serial):
            self._media[source.serial] = medium
            for name in self.counts[source.serial]:
                self.set_limits(Input(source.serial, name))
        elif not counts.rules.limits:
            self.set_limits(source)
        since = counts.commit(self.zone)
        if source.serial in self._just_heard:
            self._just_heard.remove(source.serial)
            self._find_inputs(source.serial)
        for ledger, serial in self.fed_by(source).items():
            if ledger.update(since):
                self.changed_settings.add(serial)

    def amend(
        self,
        serial: str,
        name: str,
        kind: str | None,
        entries: Iterable[Entry],
        afresh: bool = False,
        limits: Mapping[str, float] | None = None,
    ) -> Ledger:
        """Give a meter these entries, and make its ledger if it has none. Its counts are judged anew."""
        ledger = self.of(serial).get(name) or Ledger(kind, self.counts_of)
        ledger.kind, ledger.limits = kind, ledger.limits if limits is None else dict(limits)
        former = {stretch.counter for stretch in ledger.stretches}

        def judge_anew() -> float | None:
            for source in former:
                del self._fed[source][ledger]
            self._put(serial, name, ledger)
            sources = former | {stretch.counter for stretch in ledger.stretches}
            for source in sources:
                self.set_limits(source)
            changed = (counts.judge_anew() for counts in map(self.counts_of, sources) if counts)
            return min(filter(None, changed), default=None)

        ledger.amend(entries, judge_anew, afresh)
        self.changed_settings.add(serial)
        return ledger

    def remove(self, serial: str, name: str) -> Ledger:
        """Take a ledger away from a device."""
        ledger = self.ledgers[serial].pop(name)
        for source in {stretch.counter for stretch in ledger.stretches}:
            del self._fed[source][ledger]
            self.set_limits(source)
        self.changed_settings.add(serial)
        return ledger

    def insert(self, serial: str, name: str, ledger: Ledger) -> None:
        """Put a removed ledger under another device or name. An entry must then give it that counter."""
        ledger.revision += 1
        self._put(serial, name, ledger)
        self.changed_settings.add(serial)

    def inputs_of(self, serial: str) -> list[str]:
        """Return the names of a device's inputs that can feed a meter."""
        return sorted(name for name in self.counts.get(serial, ()) if name in PULSE_INPUTS or is_total(name))

    def is_replaced(self, source: Input) -> bool:
        """Tell whether another counter has taken over an input's meter, and it feeds none now."""
        fed = self.fed_by(source)
        is_in_use = any(each.present.is_on and each.present.counter == source for each in fed)
        return not is_in_use and any(each.present.counter != source for each in fed)

    def forget(self, serial: str) -> None:
        """Drop the counts of a deleted device that have fed no meter."""
        named = self.counts.get(serial, {})
        self.counts[serial] = {name: each for name, each in named.items() if self.fed_by(Input(serial, name))}

    def set_back(self, now: float) -> None:
        """Correct what was noted while the host's clock was ahead."""
        for named in self.counts.values():
            for counts in named.values():
                counts.set_back(now)
        for serial, _, ledger in self:
            if ledger.entries[-1].time > now:
                self.changed_settings.add(serial)
            ledger.set_back(now)

    def set_limits(self, source: Input) -> None:
        """Tell an input's counts how fast the meters that it has fed can run."""
        if (counts := self.counts_of(source)) is None:
            return
        limits = [
            (stretch.since, self._limit(ledger, stretch, counts))
            for ledger in self.fed_by(source)
            for stretch in ledger.stretches
            if stretch.counter == source and stretch.size
        ]
        counts.rules.limits = sorted(limits) or [(0, _WITHOUT_METER * counts.rules.pulse)]

    def _find_inputs(self, serial: str) -> None:
        """Sort out the meters that were set before their device was heard, for inputs that it lacks."""
        inputs = self.inputs_of(serial)
        for name, ledger in [*self.of(serial).items()]:
            guess = ledger.present.counter.name
            if not inputs or guess in inputs or not ledger.revision or ledger.has_begun:
                continue
            if len(inputs) == 1 and self._move_to(Input(serial, inputs[0]), name, ledger):
                continue
            # Another telegram may bring the second input, or a further total.
            if not any(
                is_total(guess) == is_total(each) and "pulses" not in (guess, each) for each in inputs
            ):
                self.dropped.append((serial, name, self.remove(serial, name)))

    def _move_to(self, source: Input, old_name: str, ledger: Ledger) -> bool:
        """Give a meter its device's only input, if that is what its owner can have meant."""
        guess = ledger.present.counter.name
        entries = [replace(each, counter=each.counter and source) for each in ledger.entries if each.time]
        if is_total(source.name):
            name, kind = source.name, None
            fits = any(each.is_only_input for each in entries)
            if not is_total(guess):  # a constant and a count of pulses say nothing of a total
                fits = fits and unit_of(old_name) == unit_of(name)
                entries = [replace(each, constant=None, unit=None, count=None) for each in entries]
            entries.insert(0, Entry.first_of_total(source))
        else:
            name, kind = meter_name(source.name, ledger.kind or ""), ledger.kind
            fits = (guess, source.name) == ("pulses_1", "pulses")
        if not fits or ((taken := self.of(source.serial).get(name)) and taken.revision):
            return False
        self.remove(source.serial, old_name)
        self.amend(source.serial, name, kind, entries, limits=ledger.limits)
        return True

    def _limit(self, ledger: Ledger, stretch: Stretch, counts: Counts) -> float:
        """Return counts a second."""
        per_rate = float(1 / (stretch.size * counts.step)) / HOUR
        if chosen := ledger.limits.get("highest_rate"):
            return chosen * per_rate
        # One of a ledger's counters may send pulses, and another a total.
        totals = (each.counter for each in (stretch, *ledger.stretches) if is_total(each.counter.name))
        total = next(totals, stretch.counter)
        usual = usual_limit(ledger.kind or total.name, self._media.get(total.serial))
        return max(usual * per_rate, _SLOWEST_LIMIT * counts.rules.pulse)

    def _put(self, serial: str, name: str, ledger: Ledger) -> None:
        self.ledgers.setdefault(serial, {})[name] = ledger
        for stretch in ledger.stretches:
            self._fed[stretch.counter][ledger] = serial
