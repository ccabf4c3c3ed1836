"""A meter's ledger under its owner's entries, with no Home Assistant. The truth is the counts themselves."""

import json
from contextlib import suppress
from datetime import UTC
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from custom_components.lansen.device.migration import migrate_settings
from custom_components.lansen.tracking.counter import Count
from custom_components.lansen.tracking.draft import Change, Draft, Place, RefusedError
from custom_components.lansen.tracking.entry import Input
from custom_components.lansen.tracking.ledgers import Ledgers
from custom_components.lansen.wmbus.layout import Register

START, STEP = 1_772_409_600, 600
P, Q, R = "00000001", "00000002", "00000003"
LITRE = Fraction(1, 1000)


class Cellar:
    """Counters that send every ten minutes. Their counts arrive at once, or wait for an upload."""

    def __init__(self):
        self.ledgers, self.tick, self.counts, self.stored = Ledgers(UTC), 0, {}, []

    @property
    def now(self):
        return self.time(self.tick) + 60

    def time(self, tick):
        return START + STEP * tick

    def send(self, *serials, rise=0, name="pulses", is_stored=False, first=5000):
        self.tick += 1
        for serial in serials or (P,):
            source = Input(serial, name)
            self.counts[source] = self.counts.get(source, first) + rise
            self.stored.append(
                (source, Count(self.time(self.tick), self.counts[source], int(2 * self.tick) % 256))
            )
        if not is_stored:
            self.upload(is_stored=False)

    def upload(self, is_stored=True):
        for source, count in self.stored:
            register = Register(Fraction(1) if source.name.startswith("pulses") else LITRE, 10**12)
            counts = self.ledgers.counts_of(source) or self.ledgers.start_counts(source, register)
            counts.add(count, is_stored)
        for source in dict(self.stored):
            self.ledgers.commit(source, 300, None)
        self.stored = []

    def enter(self, serial=P, afresh=False, **change):
        draft = Draft(
            self.ledgers, serial, self.ledgers.inputs_of(serial) or None, Change(**change), self.now
        )
        after = draft.after
        draft.apply(afresh and draft.may_start_afresh)
        if after is not None:
            assert self.ledgers.of(serial)[draft.place.name].last_dial == after
        return draft

    def water(self, serial=P):
        return self.ledgers.of(serial)["water"]

    def restart(self, store_is_lost=False):
        old, self.ledgers = self.ledgers, Ledgers(UTC)
        for serial in old.counts.keys() | old.ledgers.keys():
            stored = json.loads(json.dumps([old.as_stored(serial), old.settings_of(serial)]))
            self.ledgers.restore(serial, {} if store_is_lost else stored[0], stored[1])
        for serial, named in self.ledgers.counts.items():
            for name in named:
                self.ledgers.set_limits(Input(serial, name))


def past(ledger):
    """The dial and the use at each count."""
    rows = [
        (point.time, stretch.dial_at(total), stretch.use_at(total))
        for stretch, point, total in ledger.points()
    ]
    return [(time, dial, use - rows[0][2]) for time, dial, use in rows]


@pytest.fixture
def cellar():
    cellar = Cellar()
    cellar.send(P, Q)
    cellar.enter(kind="water", constant=10, dial=100)
    return cellar


CHANGES = st.fixed_dictionaries(
    {},
    optional={
        "kind": st.sampled_from(["water", "water", "gas", "none"]),
        "constant": st.sampled_from([1, 2.5, 10]),
        "unit": st.just("l_per_pulse"),
        "dial": st.sampled_from([0, 7.5, 123456]),
        "at": st.integers(0, 30),
        "mistake": st.just(True),
        "meter_number": st.sampled_from("AB"),
    },
)
PICKS = st.fixed_dictionaries(
    {"kind": st.just("water"), "replaces": st.sampled_from([Place(each, "water") for each in (P, Q, R)])},
    optional={"mistake": st.just(True), "at": st.integers(0, 30), "dial": st.just(9)},
)
EVENTS = st.lists(
    st.integers(0, 40) | st.just("restart") | st.tuples(st.sampled_from([P, Q, R]), CHANGES | PICKS),
    max_size=25,
)


@settings(max_examples=80, deadline=None)
@given(EVENTS)
def test_no_entry_makes_a_sensor_fall_or_jump(events):
    """A ledger is known by its notes, since it may move."""
    cellar = Cellar()
    cellar.send(P, Q, R)
    cellar.enter(P, kind="water", constant=10, dial=2.88)
    cellar.enter(Q, kind="water", constant=1, dial=501.26)

    def meters():
        for number, (_, _, ledger) in enumerate(cellar.ledgers):
            ledger.notes.setdefault("id", f"{cellar.tick} {len(shown)} {number}")
        return {ledger.notes["id"]: ledger for _, _, ledger in cellar.ledgers}

    shown = {}
    for event in events:
        shown, rise = {key: ledger.shown for key, ledger in meters().items()}, 0
        match event:
            case int(rise):
                cellar.send(P, Q, R, rise=rise)
            case "restart":
                cellar.restart()
            case (serial, change):
                at = {"at": cellar.now - STEP / 3 * change["at"]} if "at" in change else {}
                cellar.tick += 0.01
                with suppress(RefusedError):
                    cellar.enter(serial, **change | at)
        after = meters()
        for key, before in shown.items():
            assert after[key].shown == before + rise * after[key].present.size
        running = [
            (serial, each.present.counter.serial) for serial, _, each in cellar.ledgers if each.present.is_on
        ]
        assert all(serial == counter for serial, counter in running)
        assert len(running) == len(set(running))


VALUES = st.fixed_dictionaries(
    {
        "constant": st.sampled_from([1, 2.5, 10]),
        "dial": st.sampled_from([0, 7.5, 123456]),
        "at": st.integers(0, 12),
    }
)
RISES = st.lists(st.integers(0, 40), max_size=6)


@settings(max_examples=60, deadline=None)
@given(st.booleans(), RISES, VALUES, VALUES, RISES, st.booleans())
def test_after_a_mend_all_is_as_if_entered_right(is_first, before, wrong, right, after, is_stored):
    mended, true = Cellar(), Cellar()
    for cellar, values in ((mended, wrong), (true, right)):
        cellar.send()
        if not is_first:
            cellar.enter(kind="water", constant=5, dial=50, at=START - 9 * STEP)
        for rise in before:
            cellar.send(rise=rise, is_stored=is_stored)
        entered = cellar.now
        cellar.enter(kind="water", **values | {"at": entered - STEP / 2 * values["at"]})
        for rise in after:
            cellar.send(rise=rise, is_stored=is_stored)
    mended.enter(mistake=True, **right | {"at": entered - STEP / 2 * right["at"]})
    for cellar in (mended, true):
        cellar.upload()
        cellar.send(rise=3)
    assert past(mended.water()) == past(true.water())
    assert mended.water().dial == true.water().dial == past(true.water())[-1][1]


@settings(max_examples=60, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 40), st.none() | VALUES), max_size=10))
def test_an_upload_gives_the_past_that_a_stick_gives(steps):
    live, late = Cellar(), Cellar()
    for cellar in (live, late):
        cellar.send()
        cellar.enter(kind="water", constant=10, dial=100)
        for rise, values in steps:
            cellar.send(rise=rise, is_stored=cellar is late)
            if values:
                cellar.enter(**values | {"at": cellar.now - STEP / 2 * values["at"]})
        shown = cellar.water().shown
        cellar.upload()
        assert cellar.water().shown >= shown
    assert past(late.water()) == past(live.water())
    # It waits for no use that it has not had.
    shown = late.water().shown
    late.send(rise=1)
    assert late.water().shown - shown == late.water().present.size


def test_a_count_that_arrives_late_moves_the_match(cellar):
    cellar.send(rise=126, is_stored=True)
    cellar.enter(dial=500)
    cellar.send(rise=2, is_stored=True)
    assert cellar.water().dial == 500
    cellar.upload()
    assert (cellar.water().shown, cellar.water().dial) == (Fraction("101.28"), Fraction("500.02"))
    assert P in cellar.ledgers.changed_settings


def test_a_time_before_all_counts_is_matched_with_the_first():
    cellar = Cellar()
    cellar.send()
    cellar.send(rise=4)
    cellar.enter(kind="water", constant=10, dial=100, at=START - 9000)
    assert cellar.water().shown == cellar.water().dial == Fraction("100.04")


def test_a_mend_asks_for_the_hours_from_its_entry_on(cellar):
    for _ in range(3):
        cellar.send(rise=5)
    cellar.water().rewrite = None
    cellar.enter(dial=7, meter_number="A", at=cellar.time(2))
    assert cellar.water().rewrite is None
    cellar.enter(constant=1, at=cellar.time(3))
    assert (cellar.water().rewrite.since, cellar.water().rewrite.is_mend) == (cellar.time(3), True)


def test_a_constant_for_the_past_reaches_beyond_a_later_reading(cellar):
    cellar.send(rise=5)
    cellar.enter(kind="water", constant=10, dial=100.005)
    cellar.send(rise=5)
    cellar.enter(constant=1, at=cellar.time(1) + 61)
    assert [use for _, _, use in past(cellar.water())] == [0, 5 * LITRE, 10 * LITRE]


def test_a_mistake_is_in_the_entry_that_was_made_last(cellar):
    cellar.send(rise=5)
    cellar.enter(constant=1)
    cellar.send(rise=5)
    cellar.enter(dial=30, at=cellar.time(1) + 90)
    cellar.enter(dial=3, mistake=True)
    assert cellar.water().dial == Fraction("3.055")


def test_a_wavering_count_is_not_booked_twice_after_an_entry(cellar):
    cellar.send(rise=2)
    for rise in (-2, 0, 0):
        cellar.send(rise=rise)
    cellar.enter(meter_number="A")
    cellar.send(rise=3)
    assert (cellar.water().shown, cellar.water().correction) == (Fraction("100.03"), 0)


def test_a_lost_store_loses_no_entry(cellar):
    cellar.send(rise=5)
    cellar.enter(constant=1, dial=7, meter_number="A", limits={"leak_hours": 0})
    cellar.restart(store_is_lost=True)
    assert cellar.water().has_lost_its_count
    cellar.send(rise=2)
    water = cellar.water()
    assert (water.shown, water.dial) == (Fraction("100.052"), Fraction("7.002"))
    assert (water.present.meter_number, water.limits) == ("A", {"leak_hours": 0})


def test_an_entry_while_the_store_is_lost_makes_no_jump(cellar):
    cellar.send(rise=5)
    cellar.restart(store_is_lost=True)
    cellar.enter(dial=7)
    cellar.send(rise=0)
    assert (cellar.water().shown, cellar.water().dial) == (Fraction("100.05"), 7)


def test_a_dead_counters_last_value_may_be_known_only_to_the_recorder(cellar):
    cellar.water().resume(cellar.now, Fraction("100.5"))
    cellar.enter(Q, kind="water", replaces=Place(P, "water"))
    cellar.send(Q, rise=1)
    assert cellar.water(Q).shown == cellar.water(Q).dial == Fraction("100.51")
    assert past(cellar.water(Q))[-1][2] == Fraction("0.51")


@pytest.mark.parametrize(
    ("heard_first", "first", "dial"), [(False, 5030, "100.3"), (True, 5030, "100.3"), (False, 12, "100")]
)
def test_a_dial_belongs_to_the_count_that_is_given_with_it(heard_first, first, dial):
    """A lower count is that of a new battery."""
    cellar = Cellar()
    if heard_first:
        cellar.send(first=first)
    cellar.enter(kind="water", constant=10, dial=100, count=5000, at=START - 86400)
    cellar.send(first=first)
    assert cellar.water().shown == cellar.water().dial == Fraction(dial)


def test_a_count_is_found_although_its_time_was_rounded_down(cellar):
    cellar.send(rise=5)
    cellar.enter(dial=7, count=5005, at=cellar.time(2) - 0.5)
    assert cellar.water().dial == 7


@pytest.mark.parametrize(
    ("change", "heard", "name"),
    [
        ({"kind": "water", "constant": 1}, "pulses", "water"),
        ({"input": "pulses_1", "kind": "gas", "constant": 1, "unit": "l_per_pulse"}, "pulses", "gas"),
        ({"input": "pulses_1", "kind": "water", "constant": 1}, "pulses_1", "water_1"),
        ({"kind": "water", "constant": 10}, "volume", "volume"),
        ({"input": "volume"}, "volume", "volume"),
        ({}, "energy", "energy"),
    ],
)
def test_a_meter_is_set_before_its_device_is_heard(change, heard, name):
    cellar = Cellar()
    cellar.enter(**change, dial=20, limits={"leak_hours": 3})
    cellar.restart()
    cellar.send(name=heard)
    cellar.send(name=heard, rise=2)
    ((found, ledger),) = cellar.ledgers.of(P).items()
    assert (found, ledger.dial, ledger.limits) == (name, Fraction("20.002"), {"leak_hours": 3})
    assert ledger.shown == (Fraction("5.002") if name == heard else ledger.dial)


@pytest.mark.parametrize(
    ("change", "heard"),
    [
        ({"kind": "water", "constant": 1}, "pulses_1"),
        ({"input": "pulses_2", "kind": "water", "constant": 1}, "pulses"),
        ({"kind": "heat", "constant": 1}, "volume"),
        ({"dial": 5}, "pulses"),
    ],
)
def test_a_meter_is_not_given_an_input_that_its_owner_may_not_have_meant(change, heard):
    cellar = Cellar()
    cellar.enter(**change)
    cellar.send(name=heard)
    assert (cellar.ledgers.settings_of(P), len(cellar.ledgers.dropped)) == ({}, 1)


def test_what_holds_already_makes_no_entry(cellar):
    cellar.send(rise=5)
    reading = {"kind": "water", "constant": 10.0, "dial": 7, "meter_number": "A", "at": cellar.time(2)}
    assert cellar.enter(**reading).is_change
    cellar.send(rise=5)
    assert not cellar.enter(**reading).is_change
    assert not cellar.enter(kind="water", constant=10, meter_number=" A ").is_change


@pytest.mark.parametrize(
    ("first", "second", "is_exchange"),
    [("A", {}, True), (None, {"dial": 101}, None), (None, {"dial": 0}, True), (None, {"constant": 1}, True)],
)
def test_a_new_number_is_an_exchange_unless_it_is_only_noted(cellar, first, second, is_exchange):
    cellar.enter(meter_number=first, mistake=True)
    cellar.send(rise=5)
    cellar.enter(meter_number="B", **second)
    assert [entry.is_exchange for entry in cellar.water().entries] == [None, is_exchange]


def test_the_wrong_kind_is_mended_from_the_start(cellar):
    cellar.send(rise=5)
    cellar.enter(kind="gas", constant=0.01, dial=100, mistake=True)
    assert cellar.ledgers.of(P)["gas"].shown == Fraction("100.05")
    assert not cellar.water().present.is_on


def test_a_higher_limit_books_what_was_taken_for_a_set_count_without_a_jump(cellar):
    for rise in (2000, 0, 0):
        cellar.send(rise=rise)
    assert cellar.water().dial == 100
    draft = Draft(cellar.ledgers, P, ["pulses"], Change(limits={"highest_rate": 500}), cellar.now)
    draft.apply()
    assert (cellar.water().shown, cellar.water().dial, draft.made) == (100, 120, [])
    assert cellar.water().rewrite.is_mend


def test_a_mend_is_not_lost_if_only_the_settings_were_saved(cellar):
    cellar.send(rise=5)
    cellar.water().rewrite, cellar.water().notes = None, {"kept": 1}
    stored = cellar.ledgers.as_stored(P)
    cellar.enter(constant=1, mistake=True)
    cellar.ledgers.restore(P, stored, cellar.ledgers.settings_of(P))
    cellar.send(rise=1)
    assert (cellar.water().shown, cellar.water().dial) == (Fraction("100.051"), Fraction("100.006"))
    assert (cellar.water().rewrite.is_mend, cellar.water().notes) == (True, {"kept": 1})


def test_entries_after_a_counters_last_count_go_to_its_successor(cellar):
    cellar.send(Q, rise=5)
    cellar.enter(constant=1, dial=0, meter_number="B")
    cellar.send(Q, rise=7)
    cellar.enter(Q, kind="water", constant=1, replaces=Place(P, "water"))
    assert [(dial, use) for _, dial, use in past(cellar.water(Q))][1:] == [
        (Fraction("100.05"), 50 * LITRE),
        (7 * LITRE, 57 * LITRE),
    ]


def test_an_undone_replacement_leaves_both_meters_as_they_would_have_been(cellar):
    cellar.enter(Q, kind="water", constant=1, dial=5)
    cellar.enter(Q, kind="water", constant=1, dial=6, replaces=Place(P, "water"))
    cellar.send(P, Q, rise=4)
    assert cellar.enter(P, kind="water", mistake=True, replaces=Place(Q, "water")).is_undo
    assert [(len(each.entries), each.dial) for each in map(cellar.water, (P, Q))] == [
        (1, Fraction("100.04")),
        (1, Fraction("5.004")),
    ]


def test_settings_of_an_older_release_are_one_entry_that_can_be_mended():
    cellar = Cellar()
    cellar.send()
    old = {"input": "pulses", "kind": "water", "constant": "100.0", "unit": "l_per_pulse", "active": True}
    old |= {"anchor": "4990", "base": "123456", "correction": "0"}
    migrate_settings(cellar.ledgers, P, {"meters": {"water": old}}, {}, cellar.now)
    cellar.send(rise=5)
    assert cellar.water().shown == Fraction("123457.5")
    cellar.enter(constant=10, dial=123.556, mistake=True, afresh=True)
    assert cellar.water().shown == cellar.water().dial == Fraction("123.606")
    assert cellar.water().rewrite.is_afresh


@pytest.mark.parametrize(("name", "size"), [("pulses", 10 * LITRE), ("volume", LITRE)])
def test_a_sensor_that_has_shown_a_set_count_waits_only_two_days(name, size):
    """After a silence the rise passes for use, until an upload brings the telegrams in between."""
    cellar = Cellar()
    cellar.send(name=name)
    if name == "pulses":
        cellar.enter(kind="water", constant=10, dial=5)
    for rise in [0] * 30 + [40_000 if name == "volume" else 4000] + [0] * 30:
        cellar.send(name=name, rise=rise, is_stored=True)
    late, cellar.stored = cellar.stored, []
    cellar.send(name=name)
    cellar.stored = late
    cellar.upload()
    (meter,) = cellar.ledgers.of(P).values()
    assert (meter.shown, meter.dial) == (45, 5)

    cellar.tick += 280
    cellar.send(name=name, rise=1)
    cellar.restart()
    (meter,) = cellar.ledgers.of(P).values()
    meter.rewrite = None
    cellar.send(name=name, rise=1)
    assert (meter.shown, meter.rewrite) == (45, None)
    cellar.tick += 10
    for _ in range(2):
        cellar.send(name=name, rise=1)
    assert (meter.shown, meter.dial, meter.rewrite.is_mend) == (45 + size, 5 + 4 * size, True)
    cellar.restart()
    cellar.send(name=name, rise=1)
    assert [each.shown for each in cellar.ledgers.of(P).values()] == [45 + 2 * size]


def test_a_constant_for_the_minute_of_an_earlier_entry_replaces_its_constant():
    cellar = Cellar()
    cellar.send()
    minute = cellar.time(1)
    cellar.enter(kind="water", constant=100, dial=50, at=minute + 20)
    cellar.send(rise=3)
    cellar.enter(meter_number="A")
    cellar.enter(constant=10, at=minute)
    assert cellar.water().dial == Fraction("50.03")


def test_an_entry_for_a_time_before_the_set_up_counts_the_dial_back():
    cellar = Cellar()
    cellar.send()
    cellar.send(rise=3)
    cellar.enter(kind="water", constant=10, dial=50)
    cellar.enter(meter_number="A", at=cellar.time(1) + 1)
    assert [each.dial for each in cellar.water().stretches] == [Fraction("49.97"), 50]


@pytest.mark.parametrize(("dial", "shown"), [(100.5, "100.51"), (0, "100.01")])
def test_a_dial_that_is_read_after_the_total_was_lost_books_no_use(dial, shown):
    cellar = Cellar()
    cellar.send()
    cellar.enter(kind="water", constant=10, dial=100)
    cellar.restart(store_is_lost=True)
    cellar.send(rise=-4990)
    assert cellar.water().shown is None
    cellar.enter(dial=dial)
    cellar.send(rise=1)
    water = cellar.water()
    assert (water.shown, water.dial) == (Fraction(shown), Fraction(str(dial)) + 10 * LITRE)
    first, last = (stretch.use_at(total) for stretch, _, total in water.points())
    assert last - first == 10 * LITRE
