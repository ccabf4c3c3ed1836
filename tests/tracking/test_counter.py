"""Which counts are believed, and what a meter makes of them."""

import json
from datetime import UTC, datetime
from fractions import Fraction
from random import Random
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from custom_components.lansen.tracking.counter import GUESSED, Cause, Count
from custom_components.lansen.tracking.entry import Entry, Input
from custom_components.lansen.tracking.ledgers import Ledgers
from custom_components.lansen.wmbus.layout import Register

BCD = Register(Fraction(1), 10**12)
BINARY = Register(Fraction(1), 2**32)
START, HOUR, DAY = datetime(2026, 3, 2, tzinfo=UTC).timestamp(), 3600, 86400
seeded = settings(derandomize=True, deadline=None, database=None)


class Meter:
    """A water meter whose telegrams are five minutes apart. It shows pulses, from its first count on."""

    def __init__(self, first, litres=1, register=BCD, name="pulses_1", zone=UTC):
        self.ledgers, self.source, self.register = Ledgers(zone), Input("1", name), register
        self.name, self.size, self.slot, self.number = name, register.step, 0, 100
        self.ledgers.start_counts(self.source, register)
        self.send(first)
        if litres and name == "pulses_1":
            self.set_up(litres, Fraction(first * litres, 1000))

    def set_up(self, litres, dial=Fraction(0)):
        self.name, self.size = "water_1", Fraction(litres, 1000)
        entry = Entry(
            time=START + 1, counter=self.source, constant=str(litres), unit="l_per_pulse", dial=dial
        )
        self.ledgers.amend("1", "water_1", "water", [entry])

    @property
    def counts(self):
        return self.ledgers.counts_of(self.source)

    @property
    def shown(self):
        return self.ledgers.of("1")[self.name].shown / self.size

    @property
    def causes(self):
        return [jump.cause for jump in self.counts.jumps]

    def send(self, *values, restart=False, register=None):
        register, self.number = register or self.register, 0 if restart else self.number
        for value in values:
            count = Count(START + 300 * self.slot, 0, self.number % 256)
            self.counts.add_newest(count, float(value * register.step), register, is_stored=False)
            self.ledgers.commit(self.source, 300, None)
            self.slot, self.number = self.slot + 1, self.number + 1

    def upload(self, by_slot, flags=0):
        for slot, value in by_slot.items():
            self.counts.add(Count(START + 300 * slot, value, (100 + slot) % 256, flags), is_stored=True)
        self.ledgers.commit(self.source, 300, None)

    def wait(self, slots):
        self.slot, self.number = self.slot + slots, self.number + slots

    def restart(self):
        stored, self.ledgers = json.loads(json.dumps(self.ledgers.as_stored("1"))), Ledgers(self.ledgers.zone)
        self.ledgers.restore("1", stored, None)


def totals(counts, **meter):
    """The total after each count, with a restart of Home Assistant before each."""
    meter = Meter(counts[0], **meter)
    result = [meter.shown]
    for count in counts[1:]:
        meter.restart()
        meter.send(count)
        result.append(meter.shown)
    return result


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        pytest.param([5000, 0, 5001], [5000, 5000, 5001], id="one zero"),
        pytest.param([5000, 0, 0, 5001], [5000, 5000, 5000, 5001], id="two zeros"),
        pytest.param([5000, 0, 0, 0, 5001, 5002], [5000] * 5 + [5002], id="zeros, then the old count"),
        pytest.param([5000, 0, 3, 7], [5000] * 3 + [5007], id="reset"),
        pytest.param([5000, 40, 43, 47], [5000] * 3 + [5047], id="reset, first heard later"),
        pytest.param([5000, 0, 3, 7, 0, 1, 2], [5000] * 3 + [5007] * 3 + [5009], id="two resets"),
        pytest.param([5000, 9, 5, 2, 5001], [5000] * 4 + [5001], id="falling lows confirm nothing"),
        pytest.param([5000, 0, 3, 4000, 7], [5000] * 4 + [5007], id="a wild count among the lows"),
        pytest.param([90_000, 70_000, 70_001, 70_002], [90_000] * 3 + [90_002], id="set to a lower count"),
        pytest.param([5000, 10**9, 5001], [5000, 5000, 5001], id="one wild count"),
        pytest.param([5000, 10**9, 10**6, 5001], [5000] * 3 + [5001], id="two wild counts"),
        pytest.param([5000, 10**8, 2 * 10**8, 5001], [5000] * 3 + [5001], id="two rising wild counts"),
        pytest.param(
            [700, 0, 300, 600, 900], [700, 700, 700, 1300, 1600], id="reset, and past the old count"
        ),
        pytest.param(
            [10**6, 0, 0, 0, 10**6 + 1500, 10**6 + 1750],
            [10**6] * 5 + [10**6 + 1750],
            id="zeros on a running meter",
        ),
        pytest.param([0, 30_000, 60_000, 90_000], [0, 0, 0, 90_000], id="a real load beyond the limit"),
        pytest.param(
            [0, 9000, 20_000, 31_000, 42_000, 43_000, 43_000],
            [0, 0, 0, 31_000, 42_000, 43_000, 43_000],
            id="it stops",
        ),
        pytest.param([15, 600_015, 600_016, 600_017], [15, 15, 15, 17], id="thousands a second"),
        pytest.param([15, *[1_234_567] * 3, 18, 20], [15] * 5 + [20], id="set, and set back"),
        pytest.param(
            [15, *[1_234_567] * 3, 123_456, 123_457, 123_458], [15] * 6 + [17], id="set, and corrected"
        ),
        pytest.param(
            [15, 10**6, 10**6, 10**6 + 500, 20, 21, 22], [15] * 3 + [515] * 3 + [537], id="set, then a reset"
        ),
        pytest.param([700, 0, 400, 800, 1200], [700] * 3 + [1500, 1900], id="reset on a running meter"),
        pytest.param([5000, 5500, 5001, 5002, 5003, 5501], [5000] + [5500] * 4 + [5501], id="a false rise"),
        pytest.param([502, 500, 500, 500, 503], [502] * 4 + [503], id="it wavers"),
        pytest.param([10**9, 5000, 5001, 5002], [10**9] * 3 + [10**9 + 2], id="a wild first count"),
    ],
)
def test_totals(counts, expected):
    assert totals(counts) == expected


@pytest.mark.parametrize("register", [BCD, BINARY])
def test_a_wrap_loses_no_pulse(register):
    top = register.modulus
    assert totals([top - 5, top - 1, 2, 4, 9], register=register)[-1] == top + 9


@pytest.mark.parametrize(
    ("litres", "rise", "is_booked"),
    [(10, 166, True), (10, 180, False), (1000, 30, True), (1000, 35, False)],
    ids=["20 m³/h", "more", "a pulse every 10 s", "more pulses"],
)
def test_the_limit_is_the_meters(litres, rise, is_booked):
    assert totals([10, 10 + rise], litres=litres)[-1] == 10 + rise * is_booked


@pytest.mark.parametrize(
    ("name", "step", "rise", "is_booked"),
    [
        ("volume", Fraction(1), 30, True),
        ("volume", Fraction(1), 1234, False),
        ("energy", Fraction(1, 1000), 40_000, True),  # 480 kW
        ("energy", Fraction(1), 20_000, False),
    ],
)
def test_a_total_with_a_unit_is_judged_in_that_unit(name, step, rise, is_booked):
    assert totals([10, 10 + rise], register=Register(step, 2**32), name=name)[-1] == 10 + rise * is_booked


def test_an_input_is_judged_anew_when_it_gets_a_meter():
    meter = Meter(12, litres=None)
    meter.send(13, 14, 15, 40_000, 40_001, 40_002, 40_003)
    assert meter.causes == []
    meter.set_up(10)
    assert (meter.shown, meter.causes) == (6, [Cause.SET])


def test_after_a_restart_a_young_counter_that_passes_its_old_count_has_a_new_battery():
    meter = Meter(300)
    meter.send(0, 10, 20, 310, 320, restart=True)
    assert (meter.shown, meter.causes) == (620, [Cause.BATTERY])


def test_a_settled_jump_is_not_undone():
    meter = Meter(15)
    meter.send(*[40_000] * 650, 18, 19, 20)
    assert Cause.SET in meter.causes


@pytest.mark.parametrize("step", [Fraction(1, 100), Fraction(1, 10_000)], ids=["coarser", "finer"])
def test_another_unit_goes_on_from_the_total(step):
    meter = Meter(12_340, register=Register(Fraction(1, 1000), 2**32), name="volume")
    meter.send(500, 500, 502, register=Register(step, 2**32))
    assert meter.shown / 1000 == Fraction("12.34") + 2 * step


def test_single_telegrams_in_another_unit_change_nothing():
    meter = Meter(12_001, register=Register(Fraction(1, 1000), 2**32), name="volume")
    for _ in range(2):
        meter.send(12, register=BINARY)
        meter.send(12_001)
    assert meter.shown == 12_001


@pytest.mark.parametrize(("old", "pace"), [(150, 90), (1000, 200), (5000, 999), (20_000, 250)])
def test_a_new_count_passes_the_old_one(old, pace):
    counts = range(0, 3 * old, pace)
    assert totals([old, 0, 0, *counts])[-1] == old + counts[-1]


def test_a_late_count_that_shows_a_new_battery_adds_the_use_before_it():
    meter = Meter(5000)
    meter.wait(20)
    meter.send(30, 31, 32)
    meter.upload({5: 5040, 6: 5050})
    assert meter.shown == 5082


def test_counts_from_before_the_first_move_no_total():
    meter = Meter(7)
    meter.upload({-5: 5000, -4: 5010, -3: 0, -2: 3, -1: 5})
    assert meter.shown == 7
    assert [point.total for point in meter.counts.points()] == [-10, 0, 0, 3, 5, 7]


def test_an_upload_that_comes_again_with_times_is_not_booked_twice():
    meter = Meter(5000)
    meter.upload({slot + 100: 5000 + 100 * slot for slot in range(1, 50)}, GUESSED)
    meter.upload({slot: 5000 + 100 * slot for slot in range(1, 50)})
    meter.wait(150)
    meter.send(9901, 9902, 9903)
    assert (meter.shown, meter.causes) == (9903, [])


def test_what_is_kept_of_the_past():
    zone, meter = ZoneInfo("Asia/Kolkata"), Meter(0, zone=ZoneInfo("Asia/Kolkata"))
    last = 40 * 288
    for day in range(40):
        meter.upload({slot: slot for slot in range(day * 288 + 1, day * 288 + 289)})
    meter.restart()
    end, counts = START + 300 * last, meter.counts
    assert [point.total for point in counts.points(end - 2 * DAY)] == [*range(last - 576, last + 1)]
    assert all(counts.at(end - HOUR * n).total == last - 12 * n for n in range(32 * 24))
    assert len([*counts.points()]) < 3 * 288 + 31 * 25  # what an upload brings settles with the next
    assert {f"{datetime.fromtimestamp(point.time, zone):%H:%M}" for point in counts.archive} == {"00:00"}
    assert len(counts.archive) == 7


def test_a_late_count_among_settled_ones_adds_detail_and_changes_no_total():
    meter = Meter(5000)
    meter.wait(100)
    meter.send(*range(5100, 5800))
    meter.upload({40: 5030, 50: 90_000, 60: 3})
    assert [point.total for point in meter.counts.points(until=START + 300 * 100)] == [5000, 5030]
    assert meter.shown == 5799


@seeded
@given(st.lists(st.integers(0, 10**12 - 1) | st.integers(0, 3000), min_size=1, max_size=40))
def test_the_total_never_falls(counts):
    result = totals(counts)
    assert result == sorted(result)


@seeded
@given(st.lists(st.integers(0, 300) | st.integers(0, 10_000), min_size=2, max_size=30), st.integers())
def test_the_fold_is_the_same_in_whatever_order_counts_come(values, seed):
    in_order, shuffled = Meter(values[0]), Meter(values[0])
    in_order.send(*values[1:])
    slots = Random(seed).sample(range(1, len(values)), len(values) - 1)
    for slot in slots:
        shuffled.upload({slot: values[slot]})
    assert [*shuffled.counts.points()] == [*in_order.counts.points()]


@seeded
@given(st.integers(10**4, 10**11), st.lists(st.integers(0, 400), min_size=2, max_size=30), st.data())
def test_one_false_count_changes_no_total(start, steps, data):
    true = [start + sum(steps[:n]) for n in range(len(steps) + 1)]
    at = data.draw(st.integers(1, len(true) - 1))
    false = data.draw(st.integers(0, true[at - 1] - 1) | st.integers(true[at - 1] + 2000, 10**12 - 1))
    assert totals([*true[:at], false, *true[at:]]) == [*true[:at], true[at - 1], *true[at:]]


@seeded
@given(st.integers(10**5, 10**11), st.lists(st.integers(0, 400), min_size=3, max_size=30))
def test_a_reset_loses_no_pulse(start, steps):
    after = [sum(steps[: n + 1]) for n in range(len(steps))]
    assert totals([start, *after])[-1] == start + sum(steps)
