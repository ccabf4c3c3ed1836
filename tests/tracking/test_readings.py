"""Readings as a view of a ledger. The meter has 10 l a pulse, and is in Stockholm."""

from datetime import datetime
from fractions import Fraction
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from custom_components.lansen.tracking.archive import Archive
from custom_components.lansen.tracking.counter import GUESSED, Count
from custom_components.lansen.tracking.due_dates import keep_due_counts
from custom_components.lansen.tracking.entry import Entry, Input
from custom_components.lansen.tracking.ledgers import Ledgers
from custom_components.lansen.tracking.readings import SCALE, Readings
from custom_components.lansen.tracking.reception import DAY, HOUR
from custom_components.lansen.wmbus.layout import Register

ZONE = ZoneInfo("Europe/Stockholm")
OLD, NEW = Input("00000001", "pulses"), Input("00000002", "pulses")


def t(text):
    return datetime.fromisoformat(f"2026-{text}").replace(tzinfo=ZONE).timestamp()


def shown(time):
    return f"{datetime.fromtimestamp(time, ZONE):%m-%d %H:%M}"


class Meter:
    """Its dial was read as 100 m³ at a count of 1000, on 1 March at noon."""

    def __init__(self, constant="10", unit="l_per_pulse"):
        self.ledgers, self.entries = Ledgers(ZONE), []
        self.hear("03-01 12:00", 1000)
        self.enter("03-01 12:00", counter=OLD, constant=constant, unit=unit, dial=100, meter_number="A")

    def hear(self, time, value, source=OLD, flags=0, is_stored=False):
        time = t(time) if isinstance(time, str) else time
        register = Register(Fraction(1), 2**32)
        counts = self.ledgers.counts_of(source) or self.ledgers.start_counts(source, register)
        counts.add(Count(time, value, None, flags), is_stored)
        self.ledgers.commit(source, 300, None)

    def run(self, since, until, value, every=HOUR, source=OLD):
        """A pulse for each telegram, from one of `value`."""
        for n, time in enumerate(range(int(t(since)), int(t(until)) + 1, every)):
            self.hear(time, value + n, source)

    def enter(self, time, dial=None, **fields):
        time = t(time) if isinstance(time, str) else time
        entry = Entry(time=time, dial=None if dial is None else Fraction(str(dial)), **fields)
        known = self.ledgers.of(OLD.serial).get("water")
        self.ledger = self.ledgers.amend(
            OLD.serial, "water", "water", [*(known.entries if known else ()), entry]
        )

    def keep(self, due, count, heard, clock=None, source=OLD):
        readings = {
            "device_time": f"2026-{clock or heard}",
            "due_date_2_time": f"2026-{due}",
            "due_date_2_pulses": count,
        }
        keep_due_counts(self.ledgers.counts_of(source).due, "pulses", readings, t(heard), ZONE)

    @property
    def view(self):
        return Readings(self.ledger, Archive({}), ZONE)

    def at(self, time):
        reading = self.view.at(t(time))
        return reading and (reading.dial / SCALE, shown(reading.time), reading.quality)

    def period(self, since, until):
        start, end = self.view.at(t(since)), self.view.at(t(until))
        return (end.use - start.use) / SCALE, (end.correction - start.correction) / SCALE

    def notes(self, since="03-01 13:00", until="12-01"):
        until = min(t(until), self.ledger.counts.newest.time) if until == "12-01" else t(until)
        return [(shown(note.time), note.topic) for note in self.view.notes(t(since), until)]


@pytest.fixture
def meter():
    return Meter()


def test_the_newest_count_is_measured_for_an_hour(meter):
    assert meter.at("03-01 11:59") is None
    assert meter.at("03-01 13:00") == (100, "03-01 12:00", "measured")
    assert meter.at("03-01 13:01") == (100, "03-01 12:00", "stale")


def test_with_a_later_count_it_is_measured_for_a_day_and_then_estimated(meter):
    meter.hear("03-05 12:00", 1400)
    assert meter.at("03-02 12:00") == (100, "03-01 12:00", "measured")
    assert meter.at("03-02 18:00") == (101.25, "03-02 18:00", "estimated")
    assert meter.at("03-05 12:00") == (104, "03-05 12:00", "measured")
    assert meter.notes() == [("03-01 12:00", "unheard")]


def test_a_silence_with_the_same_count_at_both_ends_is_measured(meter):
    meter.hear("03-09 12:00", 1000)
    assert meter.at("03-05") == (100, "03-01 12:00", "measured")


def test_a_count_that_was_set_in_a_silence_does_not_vouch_for_it(meter):
    meter.run("03-09 12:00", "03-09 15:00", 900_000_000)
    assert meter.at("03-05") == (100, "03-05 00:00", "estimated")
    assert meter.notes() == [("03-01 12:00", "unheard"), ("03-09 12:00", "set")]


def test_a_late_count_improves_a_reading(meter):
    assert meter.at("03-02") == (100, "03-01 12:00", "stale")
    meter.hear("03-02 06:00", 1020, is_stored=True)
    meter.hear("03-01 23:55", 1012, is_stored=True)
    assert meter.at("03-02") == (100.12, "03-01 23:55", "measured")


def test_older_times_get_the_hour_or_the_midnight_before_them(meter):
    meter.run("03-01 12:10", "04-20 12:10", 1001, every=1200)  # 72 pulses a day, at :10, :30 and :50
    assert meter.at("04-19 10:35")[1:] == ("04-19 10:30", "measured")
    assert meter.at("04-10 10:35")[1:] == ("04-10 09:50", "measured")
    assert meter.at("03-05") == (102.52, "03-04 23:50", "measured")
    assert meter.at("03-05 15:00") == meter.at("03-05")
    assert meter.period("03-29", "03-30") == (0.69, 0)  # a day of 23 hours
    assert meter.notes() == []


def test_a_thinned_day_is_no_silence(meter):
    meter.run("03-02 08:00", "03-02 09:00", 1001)
    meter.run("03-03 08:00", "03-03 22:00", 1010)
    meter.run("03-04 00:30", "04-20 00:30", 1030, every=6 * HOUR)
    assert meter.at("03-03 20:00") == (100.02, "03-02 09:00", "measured")


def test_an_archived_silence_is_still_estimated_between_its_own_ends(meter):
    meter.run("03-05 12:00", "04-20 12:00", 1400, every=4 * HOUR)
    assert meter.ledger.counts.first.time > t("03-10")
    assert meter.at("03-04") == (102.5, "03-04 00:00", "estimated")
    assert meter.notes() == [("03-01 12:00", "unheard")]


def test_a_guessed_time_is_never_measured(meter):
    meter.hear("03-02 12:00", 1100, flags=GUESSED)
    assert meter.at("03-02 12:01") == (101, "03-02 12:00", "stale")
    meter.hear("03-02 14:00", 1120)
    assert meter.at("03-02 13:00") == (101.1, "03-02 13:00", "estimated")
    meter.hear("03-09 12:00", 1120, flags=GUESSED)
    assert meter.at("03-05") == (101.2, "03-05 00:00", "estimated")


def test_a_dial_that_is_read_is_a_correction_and_no_use(meter):
    meter.run("03-01 13:00", "03-03 12:00", 1001)
    meter.enter("03-02 12:30", dial=100.5)
    assert meter.at("03-02 12:29") == (100.24, "03-02 12:00", "measured")
    assert meter.at("03-02 12:30") == (100.5, "03-02 12:00", "measured")
    assert meter.period("03-02", "03-03") == (0.24, 0.26)
    assert meter.notes() == [("03-02 12:30", "dial")]
    assert meter.notes("03-02 12:30") == []


def test_an_exchange_stays_exact_when_its_day_is_thinned(meter):
    meter.run("03-01 13:00", "03-03 12:00", 1001)
    meter.enter("03-02 12:30", dial=0, meter_number="B", constant="1")
    meter.run("03-03 18:00", "04-20 12:00", 1054, every=6 * HOUR)
    assert meter.at("03-02 15:00") == (0, "03-02 12:00", "measured")
    assert meter.at("03-03") == (0.012, "03-03 00:00", "measured")
    assert meter.period("03-02", "03-03") == (0.132, -100.24)
    assert [topic for _, topic in meter.notes()] == ["exchanged", "constant", "dial"]


def test_a_new_battery_is_noted_and_loses_nothing(meter):
    meter.run("03-01 13:00", "03-01 18:00", 2)
    assert meter.period("03-01 12:00", "03-01 18:00") == (0.07, 0)
    assert meter.notes("03-01 12:00") == [("03-01 13:00", "battery")]


def test_a_replaced_counters_past_goes_on(meter):
    meter.run("03-01 13:00", "03-03 12:00", 1001)
    meter.enter("03-03 12:00", counter=NEW)
    assert meter.at("03-06") == (100.48, "03-03 12:00", "stale")
    meter.run("03-08 12:00", "03-09 12:00", 70, source=NEW)
    meter.keep("03-07T00:00", 50, "03-08 12:00", source=NEW)
    assert meter.at("03-02") == (100.12, "03-02 00:00", "measured")
    # Nobody counted in between, although the total is the same at both ends.
    assert meter.at("03-07") == (100.48, "03-07 00:00", "estimated")
    assert meter.period("03-02", "03-09") == (0.48, 0)
    assert meter.notes() == [("03-03 12:00", "replaced"), ("03-03 12:00", "unheard")]


def test_a_meter_that_is_off_stands_still_and_is_not_measured(meter):
    meter.run("03-01 13:00", "03-09 12:00", 1001)
    meter.enter("03-03 12:30", is_on=False)
    assert meter.at("03-06") == (100.48, "03-03 12:00", "stale")
    meter.enter("03-08 12:30", is_on=True)
    assert meter.at("03-06") == (100.48, "03-06 00:00", "estimated")
    assert meter.period("03-02", "03-09") == (0.48, 0)
    assert meter.notes() == [("03-03 12:30", "off"), ("03-08 12:30", "on")]


def test_counts_from_before_the_first_entry_give_no_dial_below_zero():
    meter = Meter(constant="1000")
    meter.hear("02-28 12:00", 950, is_stored=True)
    meter.hear("02-27 12:00", 850, is_stored=True)
    assert meter.at("02-28 13:00") == (50, "02-28 12:00", "measured")
    assert meter.at("02-27 13:00") is None


def test_the_first_reading_and_a_silence_that_lasts_are_noted(meter):
    assert meter.notes("02-01", "03-04") == [("03-01 12:00", "first"), ("03-01 12:00", "silent")]
    assert meter.notes("02-01", "02-20") == []


def test_a_due_dates_count_is_measured_although_nothing_was_heard(meter):
    meter.hear("03-09 00:00", 1800)
    meter.keep("03-05T00:00", 1200, "03-09 00:00")
    assert meter.at("03-05") == (102, "03-05 00:00", "measured")
    assert meter.at("03-07") == (105, "03-07 00:00", "estimated")
    meter.keep("03-01T00:00", 990, "03-09 00:00")
    assert meter.at("03-01") == (99.9, "03-01 00:00", "measured")


@pytest.mark.parametrize(
    ("due", "count", "clock"),
    [
        ("03-05T00:00", 1900, None),  # more than it has counted since
        ("03-05T00:00", 0, None),
        ("03-05T00:00", 1200, "03-07 00:00"),  # its clock is two days behind
        ("03-10T00:00", 1800, None),  # yet to come
        ("02-01T00:00", 0, None),  # set, but never lived through
    ],
)
def test_a_due_dates_count_that_cannot_be_true_is_left_out(meter, due, count, clock):
    meter.hear("03-09 00:00", 1800)
    meter.hear("03-12 00:00", 1900)
    before = meter.at(due)
    meter.keep(due, count, "03-09 00:00", clock)
    assert meter.at(due) == before


def test_each_days_use_is_unknown_where_nothing_is_known(meter):
    meter.run("03-01 13:00", "03-03 12:00", 1001)
    uses = meter.view.uses(t(f"03-0{day}") for day in range(1, 6))
    assert uses == [None, 240_000, 120_000, None]


_EVENTS = st.lists(
    st.tuples(
        st.sampled_from([600, HOUR, 7 * HOUR, 30 * HOUR, 9 * DAY]),
        st.sampled_from(["count"] * 6 + ["guessed", "dial", "constant", "switch", "replace"]),
        st.integers(0, 50),
    ),
    min_size=5,
    max_size=40,
)


@given(_EVENTS, st.lists(st.floats(0, 1), min_size=3, max_size=20))
@settings(max_examples=150, deadline=None, derandomize=True)
def test_use_never_falls_and_the_last_reading_is_the_ledgers_dial(events, shares):
    meter, time, value, source = Meter("3", "pulses_per_l"), t("03-01 12:00"), 1000, OLD
    for seconds, event, number in events:
        time, value = time + seconds, value + number
        if event in ("count", "guessed"):
            meter.hear(time, value, source, GUESSED * (event == "guessed"))
        elif event == "dial":
            meter.enter(time, dial=number / 8)
        elif event == "constant":
            meter.enter(time, constant=str(number + 1))
        elif event == "switch":
            meter.enter(time, is_on=not meter.ledger.present.is_on)
        else:
            meter.enter(time, counter=(source := Input(str(time), "pulses")))
    view, start = meter.view, t("03-01 12:00")
    readings = [view.at(start + share * (time - start)) for share in sorted([*shares, 1])]
    assert all(earlier.use <= later.use for earlier, later in pairwise(readings))
    assert abs(readings[-1].dial - meter.ledger.dial * SCALE) <= 1
