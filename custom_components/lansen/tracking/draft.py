"""Works out which entries an owner's change comes to. Nothing changes until the draft is applied."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from .entry import INSTANT, Entry, Input, Match, match_at
from .ledger import Ledger, Stretch
from .ledgers import Ledgers
from .meter import LIMITS, MEDIA, UNITS_OF, Kind, input_of, is_total, meter_name, to_decimal
from .reception import DAY

NO_KIND = "none"
LARGEST = 10**12  # of a constant, a dial or a limit
LONGEST_NUMBER = 40  # characters in a meter number

type Number = float | Decimal | Fraction


class RefusedError(Exception):
    """A meter cannot take a change. `cause` is the error's translation key."""

    def __init__(self, cause: str, field: str = "base", **placeholders: str) -> None:
        super().__init__(cause)
        self.cause, self.field, self.placeholders = cause, field, placeholders


class Place(NamedTuple):
    """Where a ledger is kept: the two parts of its sensor's unique id."""

    serial: str
    name: str

    @property
    def unique_id(self) -> str:
        """That of the meter's sensor."""
        return f"{self.serial}_{self.name}"

    @property
    def aside(self) -> Place:
        """Where its ledger waits while another meter has this place."""
        return Place(self.serial, f"{self.name}_former")


@dataclass(frozen=True, slots=True, kw_only=True)
class Change:
    """What an owner says of a meter. What is None stays as it is."""

    input: str | None = None
    kind: str | None = None
    constant: Number | None = None
    unit: str | None = None
    dial: Number | None = None
    count: Number | None = None  # the counter's own, when the dial was read
    at: float | None = None
    mistake: bool = False
    meter_number: str | None = None
    replaces: Place | None = None
    limits: Mapping[str, Number | None] = field(default_factory=dict)  # None returns one to its default


def _exact(number: Number) -> Fraction:
    # The shortest text of a float is the decimal that was typed.
    return Fraction(str(number))


def _kind_in(name: str) -> str | None:
    return None if is_total(name) else name.partition("_")[0]


def running_meter(ledgers: Ledgers, source: Input) -> str | None:
    """Return the name of the meter that an input feeds now."""
    named = ledgers.of(source.serial).items()
    return next((name for name, each in named if each.present.is_on and each.present.counter == source), None)


class Draft:
    """`inputs` are the device's, or None if it has not been heard. It raises `RefusedError`."""

    def __init__(
        self, ledgers: Ledgers, serial: str, inputs: Sequence[str] | None, change: Change, now: float
    ) -> None:
        self._ledgers, self.change, self.now = ledgers, change, now
        self._check_values()
        self._is_only_input = inputs is None and change.input is None
        self.source = Input(serial, self._choose_input(serial, inputs))
        self._running = running_meter(ledgers, self.source)
        self.place = Place(serial, self._choose_name())
        self.made: list[Entry] = []  # the entries that are new, or mended
        self.moves: list[tuple[Place, Place]] = []  # of ledgers, in order
        self.is_undo = False  # of a replacement
        self._entries: dict[Place, list[Entry]] = {}  # by where each ledger is after the moves

        self.ledger = ledgers.of(serial).get(self.place.name)  # the one that goes on, as it is now
        if change.replaces:
            self._replace_counter(change.replaces)
        elif change.kind == NO_KIND and not is_total(self.source.name):
            self._switch_off_running()
            self.made = self._entries.get(self.place, [])[-1:]
        else:
            self._enter()
        known = self.ledger.limits if self.ledger else {}
        self.limits = {
            name: float(most) for name, most in {**known, **change.limits}.items() if most is not None
        }
        self.is_change = bool(self._entries) or self.limits != known or self.may_start_afresh

    @property
    def entries(self) -> list[Entry]:
        """The meter's entries after the change."""
        return self._entries.get(self.place) or (self.ledger.entries if self.ledger else [])

    @property
    def before(self) -> Fraction | None:
        """The dial as of the newest count, if the meter exists."""
        return self.ledger.last_dial if self.ledger else None

    @property
    def after(self) -> Fraction | None:
        """The same after the change, unless there is no meter then."""
        if not self.entries:
            return None
        trial = self._trial(self.entries)
        return trial.last_dial if trial.present.is_on else None

    @property
    def gap(self) -> float:
        """The seconds by which a new dial reading is later than the count that it is matched with."""
        read = {entry.time for entry in self.made if entry.dial is not None}
        entries = self._trial(self.entries).entries if read else ()
        return max(
            (each.time - each.start.time for each in entries if each.start and each.time in read), default=0
        )

    @property
    def stopped(self) -> Place | None:
        """Another meter, which has run on the input until this change."""
        is_other = self._running != self.place.name or (self.moves and not self.is_undo)
        return Place(self.source.serial, self._running) if self._running and is_other else None

    @property
    def may_start_afresh(self) -> bool:
        """Whether it mends a meter's only entry, by which the sensor shows a wrong value."""
        ledger = self.ledger
        if not (self.change.mistake and ledger and not self.moves and len(self.entries) == 1):
            return False
        old, new = ledger.entries[0], self.entries[0]
        counts, start = ledger.counts, old.start
        newest = counts.newest if counts else None
        if counts and newest and start and not newest.is_sure and newest.total * counts.step > start.total:
            return False  # only the statistics know the hours of use that came without a time
        is_same = all(
            getattr(old, name) == getattr(new, name) for name in ("time", "constant", "unit", "dial")
        )
        return bool(old.time and new.is_on is not False and (ledger.correction or not is_same))

    def lacking_matches(self) -> list[tuple[Input, float]]:
        """Return the counters and times of new entries that are older than the counts in memory."""
        sources = {entry.counter for entry in self.entries if entry.counter}
        return [
            (source, entry.time)
            for entry in self.made
            for source in sources
            if entry.start is None
            and (counts := self._ledgers.counts_of(source))
            and not counts.at(entry.time)
        ]

    def take_matches(self, found: Mapping[tuple[Input, float], Match | None]) -> None:
        """Take the answers to `lacking_matches`."""
        entries = sorted(self.entries, key=lambda entry: entry.time)
        counters = [stretch.counter for stretch in self._trial(entries).stretches]
        for at, entry in enumerate(entries):
            if entry in self.made:
                counter, before = counters[at], counters[max(at - 1, 0)]
                end = None if before == counter else found.get((before, entry.time), entry.end)
                entries[at] = replace(entry, start=entry.start or found.get((counter, entry.time)), end=end)
                self.made[self.made.index(entry)] = entries[at]
        self._entries[self.place] = entries

    def apply(self, afresh: bool = False) -> None:
        """Give the ledgers their entries."""
        ledgers = self._ledgers
        for old, new in self.moves:
            ledgers.insert(*new, ledgers.remove(*old))
        for place, entries in self._entries.items():
            if place != self.place:
                ledgers.amend(*place, _kind_in(place.name), entries)
        if self.is_change and self.entries:
            ledgers.amend(*self.place, _kind_in(self.place.name), self.entries, afresh, self.limits)

    def _check_values(self) -> None:
        change = self.change
        if change.constant is not None and not 0 < float(change.constant) <= LARGEST:
            raise RefusedError("not_positive", "constant")
        for name, value in {"dial": change.dial, "count": change.count, **change.limits}.items():
            if value is not None and not 0 <= float(value) <= (most := LIMITS.get(name, LARGEST)):
                raise RefusedError("out_of_range", name, name=name, most=str(most))
        if len(change.meter_number or "") > LONGEST_NUMBER:
            raise RefusedError("long_meter_number", "meter_number", most=str(LONGEST_NUMBER))
        if change.at is not None and change.at > self.now:
            raise RefusedError("in_the_future", "at")
        if change.at is not None and change.at < 1:
            raise RefusedError("too_long_ago", "at")

    def _choose_input(self, serial: str, inputs: Sequence[str] | None) -> str:
        change = self.change
        if inputs is None:
            known = {each.present.counter.name for each in self._ledgers.of(serial).values()}
            if change.input or len(known) == 1:
                return change.input or known.pop()
            if not known and (change.constant is not None or change.kind == NO_KIND):
                return "pulses"
            if not known:
                return "energy" if change.kind in (Kind.ELECTRICITY, Kind.HEAT) else "volume"
            inputs = sorted(known)
        if not inputs:
            raise RefusedError("not_a_counter")
        if change.input is None and len(inputs) > 1:
            raise RefusedError("input_needed", inputs=", ".join(inputs))
        if (name := change.input or inputs[0]) not in inputs:
            raise RefusedError("no_such_input", input=name, inputs=", ".join(inputs))
        return name

    def _choose_name(self) -> str:
        change, name = self.change, self.source.name
        if is_total(name):
            if change.constant is not None or change.unit:
                raise RefusedError("has_unit", input=name)
            return name
        if change.kind not in (None, NO_KIND):
            return meter_name(name, change.kind)
        values = (change.constant, change.unit, change.dial, change.meter_number, *change.limits.values())
        if change.kind is None and self._running:
            return self._running
        if change.kind is None or any(value is not None for value in values):
            raise RefusedError("kind_needed", input=name)
        return self._running or name

    def _entry(self, time: float | None = None) -> Entry:
        """Return an empty entry for a time, or else for the time of the change."""
        if (time := time or self.change.at) is not None and time < self.now:
            return Entry(time=time, made=self.now)
        start = match_at(self._ledgers.counts_of(self.source), self.now, None)
        return Entry(time=self.now - INSTANT, made=self.now, start=start)

    def _mended(self, ledger: Ledger) -> tuple[list[Entry], Entry]:
        """Return the entries that stay, and the one that was wrong, at its right time."""
        if (last := ledger.last_made) is None:
            raise RefusedError("no_entry", "mistake")
        others = [entry for entry in ledger.entries if entry is not last]
        if self.change.at in (None, last.time):
            return others, last
        moved = self._entry()
        return others, replace(last, time=moved.time, start=moved.start, end=None)

    def _switch_off_running(self) -> Entry | None:
        """Return the entry that ends the input's present meter."""
        if not self._running:
            return None
        ledger = self._ledgers.of(self.source.serial)[self._running]
        others, entry = self._mended(ledger) if self.change.mistake else (ledger.entries, self._entry())
        if any(other.time > entry.time and other.is_on for other in others):
            raise RefusedError("before_set_up", "at")
        entry = replace(entry, is_on=False, made=self.now)
        self._entries[Place(self.source.serial, self._running)] = [*others, entry]
        return entry

    def _enter(self) -> None:
        change, ledger = self.change, self.ledger
        ended = self._switch_off_running() if self._running != self.place.name else None
        time = ended.time if ended else self._time_of_earlier_constant()
        others, entry = ledger.entries if ledger else [], self._entry(time)
        if ledger is None and is_total(self.place.name):
            others = [Entry.first_of_total(self.source)]
        wrong = None
        if change.mistake and not ended:
            if ledger is None:
                raise RefusedError("no_entry", "mistake")
            (others, entry), wrong = self._mended(ledger), ledger.last_made
        if ledger is None or not ledger.present.is_on:
            if any(other.time > entry.time and other.is_on is False for other in others):
                raise RefusedError("before_set_up", "at")
            is_guess = (self._is_only_input and ledger is None) or entry.is_only_input
            entry = replace(entry, counter=self.source, is_on=True, is_only_input=is_guess or None)
        elif wrong and entry.counter and not _keeps_its_place(wrong, entry, others):
            raise RefusedError("before_set_up", "at")
        entry = self._with_values(entry, others)
        twins = [other for other in others if other.time == entry.time][-1:]
        if entry != wrong if wrong else not (entry.is_empty or any(map(entry.is_same_as, twins))):
            self.made = [replace(entry, made=self.now)]
            self._entries[self.place] = [*others, *self.made]

    def _time_of_earlier_constant(self) -> float | None:
        """Return the time of the entry that a constant is given for. Entries are listed by the minute."""
        change, at = self.change, self.change.at
        if at is None or at % 60 or change.constant is None or change.dial is not None or not self.ledger:
            return None
        times = (each.time for each in self.ledger.entries if each.constant)
        return max((time for time in times if at <= round(time) < at + 60), default=None)

    def _with_values(self, entry: Entry, others: list[Entry]) -> Entry:
        """Add the values given. A constant that holds is left out, so that an earlier mend goes on."""
        change, holding = self.change, None
        if any(other.counter for other in others):
            holding = self._trial(others).stretch_at(entry.time)
        if change.dial is not None:
            count = None if change.count is None else _exact(change.count)
            entry = replace(entry, dial=_exact(change.dial), count=count)
        constant = None
        if kind := _kind_in(self.place.name):
            known = entry if entry.constant or holding is None else holding
            constant, unit = self._constant(Kind(kind), known.constant, known.unit)
            if known.constant is None or (Fraction(constant), unit) != (Fraction(known.constant), known.unit):
                entry = replace(entry, constant=constant, unit=unit)
        if number := " ".join((change.meter_number or "").split()):
            is_new = number != (holding and holding.meter_number)
            entry = replace(entry, meter_number=number if is_new else None, is_exchange=None)
        if holding and self._is_exchange(entry, holding):
            entry = replace(entry, is_exchange=True, constant=constant, unit=unit if constant else None)
        return entry

    def _constant(self, kind: Kind, constant: str | None, unit: str | None) -> tuple[str, str]:
        """Return the constant and its unit: as given, or else as known."""
        change, units = self.change, UNITS_OF[kind]
        constant = constant if change.constant is None else _text(change.constant)
        if constant is None:
            raise RefusedError("constant_needed", "constant", input=self.source.name)
        if (unit := change.unit or unit or units[0]) not in units:
            raise RefusedError("wrong_unit", "unit", unit=unit, kind=kind, units=", ".join(units))
        return constant, unit

    def _is_exchange(self, entry: Entry, holding: Stretch) -> bool:
        """A meter's first number may only be noted. It is another meter's if dial or constant begin anew."""
        if not entry.meter_number or holding.meter_number:
            return bool(entry.meter_number)
        if not holding.entry.time or entry.time < holding.since:
            return False
        return bool(entry.constant) or (entry.dial is not None and entry.dial < holding.dial)

    def _trial(self, entries: list[Entry]) -> Ledger:
        return (self.ledger or Ledger(None, self._ledgers.counts_of)).with_entries(entries)

    def _replace_counter(self, old: Place) -> None:
        """Bring another counter's ledger here. One that was here waits until that has left again."""
        ledgers, change, own = self._ledgers, self.change, self.ledger
        ledger = self.ledger = ledgers.of(old.serial).get(old.name)
        if ledger is None or old == self.place:
            raise RefusedError("nothing_to_replace", "replaces")
        if ledger.has_lost_its_count:
            raise RefusedError("count_lost", "replaces")
        self.is_undo = change.mistake and ledger.replaced_counter == self.source
        kept = [*ledger.entries]
        if self.is_undo:
            at = max(at for at, entry in enumerate(kept) if entry.counter)
            self._entries[self.place] = [
                *kept[:at],
                *(each for each in kept[at:] if each.made != kept[at].made),
            ]
        else:
            entry = self._entry(change.at or self._time_of_replacement(ledger, own))
            if entry.time < ledger.last_switch:
                raise RefusedError("before_set_up", "at")
            entry = self._with_values(
                replace(entry, counter=self.source, is_on=True, end=ledger.recorded_count), kept
            )
            if (entry.constant, entry.unit) == (
                ledger.present.constant,
                ledger.present.unit,
            ) and not entry.is_exchange:
                entry = replace(entry, constant=None, unit=None)  # it holds from its own entry
            self.made = [entry]
            if change.dial is not None and change.at is None and entry.time < self.now - INSTANT:
                # The dial was read now, and not when the old counter stopped.
                read = replace(self._entry(), dial=entry.dial, count=entry.count)
                self.made = [replace(entry, dial=None, count=None), read]
            self._entries[self.place] = [*kept, *self.made]

        self._set_aside(own)
        self.moves.append((old, self.place))
        self._refill(old)

    def _time_of_replacement(self, ledger: Ledger, own: Ledger | None) -> float:
        """Return that of the old counter's last count, unless the new one has had a meter since."""
        first = own and own.counts and own.counts.first
        is_unused = own and not own.revision and not (first and first.time < ledger.end_of_counts - DAY)
        return self.now if self._running and not is_unused else ledger.end_of_counts

    def _set_aside(self, own: Ledger | None) -> None:
        """Stop the meter that ran on the new counter, and clear the place."""
        serial, stop = self.source.serial, replace(self._entry(self.now), is_on=False)
        if self._running and self._running != self.place.name:
            self._entries[Place(serial, self._running)] = [
                *self._ledgers.of(serial)[self._running].entries,
                stop,
            ]
        place = self.place
        while place.name in self._ledgers.of(serial):
            self.moves.insert(0, (place, place.aside))
            place = place.aside
        if own and own.present.is_on:
            self._entries[self.place.aside] = [*own.entries, stop]

    def _refill(self, old: Place) -> None:
        """Return the ledger that has waited for the place that is left."""
        named, place = self._ledgers.of(old.serial), old
        while place.aside.name in named:
            self.moves.append((place.aside, place))
            place = place.aside
        if waiting := named.get(old.aside.name):
            last = self.ledger.last_made if self.ledger else None
            if (
                self.is_undo
                and last
                and (waiting.entries[-1].made, waiting.entries[-1].is_on) == (last.made, False)
            ):
                self._entries[old] = waiting.entries[:-1]
        elif is_total(old.name):
            stop = Entry(time=self.now - INSTANT, made=self.now, is_on=False)
            self._entries[old] = [Entry.first_of_total(Input(old.serial, input_of(old.name))), stop]


def _keeps_its_place(wrong: Entry, right: Entry, others: list[Entry]) -> bool:
    """Tell whether an entry's new time leaves the order of counters and of switches as it was."""
    switches = (other.time for other in others if other.counter or other.is_on is not None)
    return all((time <= wrong.time) == (time <= right.time) for time in switches)


def _text(constant: Number) -> str:
    return (
        f"{to_decimal(constant):f}"
        if isinstance(constant, Fraction)
        else f"{Decimal(str(constant)).normalize():f}"
    )


def medium_for(draft: Draft, sent: str | None, is_heard: bool) -> str | None:
    """Return the medium that a change gives to a device's volume, or None if it gives none."""
    kind, name = draft.change.kind, draft.source.name
    if kind is None or not is_total(name):
        return None
    if name == "volume" and sent is None and kind in (NO_KIND, *MEDIA):
        return kind
    fits = kind == sent or (not is_heard and name.startswith("energy") and kind not in (NO_KIND, *MEDIA))
    if not fits:
        raise RefusedError("wrong_kind", "kind", input=name, kind=kind)
    return None
