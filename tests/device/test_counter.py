"""Which counts are believed, and what the total makes of them."""

import json
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from custom_components.lansen.device.counter import Counter
from custom_components.lansen.wmbus.layout import Register

BCD = Register(Fraction(1), 10**12)
BINARY = Register(Fraction(1), 2**32)
seeded = settings(derandomize=True, deadline=None, database=None)


def totals(counts, register=BCD):
    """The total after each count, with a restart before each."""
    counter = Counter.starting_at(counts[0], register)
    result = [counter.total]
    for count in counts[1:]:
        counter = Counter.from_stored(json.loads(json.dumps(counter.as_stored())))
        counter.update(count, register)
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
        pytest.param([5000, 50_000, 50_010], [5000, 5000, 50_010], id="much use while unheard"),
        pytest.param([0, 9000, 18_000, 27_000], [0, 0, 0, 27_000], id="a fast meter"),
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
    assert [counter.update(reading, tens) for reading in (123.4, 123.4, 123.42)] == [False, True, True]
    assert counter.reading(counter.total) == 12.36


def test_single_telegrams_in_another_unit_change_nothing():
    litres, whole = Register(Fraction(1, 1000), 2**32), Register(Fraction(1), 2**32)
    counter = Counter.starting_at(12.001, litres)
    for _ in range(2):
        counter.update(12, whole)
        counter.update(12.001, litres)
    assert counter.reading(counter.total) == 12.001


@pytest.mark.parametrize(("old", "pace"), [(150, 90), (1000, 200), (5000, 999), (500_000, 250)])
def test_a_new_count_passes_the_old_one(old, pace):
    counts = range(0, 3 * old, pace)
    assert totals([old, 0, 0, *counts])[-1] == old + counts[-1]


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
    false = data.draw(st.integers(0, true[at - 1] - 1) | st.integers(true[at - 1] + 2000, 10**12 - 1))
    assert totals([*true[:at], false, *true[at:]]) == [*true[:at], true[at - 1], *true[at:]]


@seeded
@given(st.integers(10**5, 10**11), st.lists(st.integers(0, 400), min_size=3, max_size=30))
def test_a_reset_loses_no_pulse(start, steps):
    after = [sum(steps[: n + 1]) for n in range(len(steps))]
    assert totals([start, *after])[-1] == start + sum(steps)
