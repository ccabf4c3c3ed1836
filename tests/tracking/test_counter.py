"""Which counts are believed, and what the total makes of them."""

import json
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from custom_components.lansen.tracking.counter import Counter, Outcome
from custom_components.lansen.wmbus.layout import Register

BCD = Register(Fraction(1), 10**12)
BINARY = Register(Fraction(1), 2**32)
seeded = settings(derandomize=True, deadline=None, database=None)


def totals(counts, register=BCD, seconds=300, unit=None):
    """The total after each count, with a restart before each."""
    counter = Counter(register, counts[0], counts[0])
    result = [counter.total]
    for count in counts[1:]:
        counter = Counter.from_stored(json.loads(json.dumps(counter.as_stored())), unit)
        counter.update(count, seconds)
        result.append(counter.total)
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
        pytest.param([5000, 50_000, 50_010], [5000, 50_000, 50_010], id="much use while unheard"),
        pytest.param([0, 30_000, 60_000], [0, 30_000, 60_000], id="100 pulses a second"),
        pytest.param([15, 600_015, 600_016, 600_017], [15, 15, 15, 17], id="thousands a second"),
        pytest.param([15, *[1_234_567] * 3, 18, 20], [15] * 5 + [20], id="set, and set back"),
        pytest.param(
            [15, *[1_234_567] * 3, 123_456, 123_457, 123_458], [15] * 6 + [17], id="set, and corrected"
        ),
        pytest.param(
            [15, 10**6, 10**6, 10**6 + 500, 20, 21, 22], [15] * 3 + [515] * 3 + [537], id="set, then a reset"
        ),
        pytest.param([700, 0, 400, 800, 1200], [700] * 3 + [1500, 1900], id="reset on a running meter"),
        pytest.param(
            [5000, 5500, 5001, 5002, 5003, 5501], [5000] + [5500] * 4 + [5501], id="a false rise, caught up"
        ),
        pytest.param([10**9, 5000, 5001, 5002], [10**9] * 3 + [10**9 + 2], id="a wild first count"),
    ],
)
def test_totals(counts, expected):
    assert totals(counts) == expected


@pytest.mark.parametrize("register", [BCD, BINARY])
def test_a_wrap_loses_no_pulse(register):
    top = register.modulus
    assert totals([top - 5, top - 1, 2, 4, 9], register)[-1] == top + 9


def test_another_unit_goes_on_from_the_total():
    litres, tens = Register(Fraction(1, 1000), 2**32), Register(Fraction(1, 100), 2**32)
    counter = Counter.starting_at(12.34, litres)
    assert [counter.change_register(12_340, tens) for _ in range(2)] == [Outcome.HELD, Outcome.COUNTED]
    counter.update(12_342, 300)
    assert counter.reading(counter.total) == 12.36


def test_single_telegrams_in_another_unit_change_nothing():
    litres, whole = Register(Fraction(1, 1000), 2**32), Register(Fraction(1), 2**32)
    counter = Counter.starting_at(12.001, litres)
    for _ in range(2):
        counter.change_register(12, whole)
        counter.update(12_001, 300)
    assert counter.reading(counter.total) == 12.001


@pytest.mark.parametrize(("old", "pace"), [(150, 90), (1000, 200), (5000, 999), (500_000, 250)])
def test_a_new_count_passes_the_old_one(old, pace):
    counts = range(0, 3 * old, pace)
    assert totals([old, 0, 0, *counts])[-1] == old + counts[-1]


@pytest.mark.parametrize(
    ("unit", "step", "rise", "is_booked"),
    [
        ("m³", Fraction(1), 30, True),  # 360 m³/h
        ("m³", Fraction(1), 1234, False),
        ("kWh", Fraction(1, 1000), 100_000, True),  # 1.2 MW
        ("kWh", Fraction(1), 20_000, False),
    ],
)
def test_a_total_with_a_unit_is_judged_in_that_unit(unit, step, rise, is_booked):
    assert totals([10, 10 + rise], Register(step, 2**32), unit=unit)[-1] == 10 + rise * is_booked


@pytest.mark.parametrize(
    ("held", "counts", "total"),
    [
        pytest.param({"lows": "0 3"}, [7], 12_007, id="a battery swap"),
        pytest.param({"lows": "0"}, [5001], 12_001, id="a false zero"),
        pytest.param({"high": "9000"}, [9010], 16_010, id="a large rise"),
        pytest.param({"high": "90000000"}, [5002], 12_002, id="a wild count"),
    ],
)
def test_a_count_that_release_1_0_0_held_back(held, counts, total):
    stored = {"register": "1 1000000000000", "count": "5000", "total": "12000", "carry": "7000"}
    counter = Counter.from_stored(
        stored | {"steps": "0 4", "high": "", "lows": "", "before_reset": ""} | held
    )
    for count in counts:
        counter.update(count, 300)
    assert counter.total == total


@seeded
@given(st.lists(st.integers(0, 10**12 - 1) | st.integers(0, 3000), min_size=1, max_size=40))
def test_the_total_never_falls(counts):
    result = totals(counts)
    assert result == sorted(result)


@seeded
@given(st.integers(10**4, 10**11), st.lists(st.integers(0, 400), min_size=2, max_size=30), st.data())
def test_one_false_count_changes_no_total(start, steps, data):
    true = [start + sum(steps[:n]) for n in range(len(steps) + 1)]
    at = data.draw(st.integers(1, len(true) - 1))
    false = data.draw(st.integers(0, true[at - 1] - 1) | st.integers(true[at - 1] + 100_000, 10**12 - 1))
    assert totals([*true[:at], false, *true[at:]]) == [*true[:at], true[at - 1], *true[at:]]


@seeded
@given(st.integers(10**5, 10**11), st.lists(st.integers(0, 400), min_size=3, max_size=30))
def test_a_reset_loses_no_pulse(start, steps):
    after = [sum(steps[: n + 1]) for n in range(len(steps))]
    assert totals([start, *after])[-1] == start + sum(steps)
