"""A rate against a load that is known."""

from datetime import UTC
from fractions import Fraction
from math import inf
from random import Random

import pytest

from custom_components.lansen.tracking.counter import Count
from custom_components.lansen.tracking.counts import Counts
from custom_components.lansen.tracking.rate import rate_of
from custom_components.lansen.wmbus.layout import Register


def rates(values, interval, heard=lambda: True, pulse=1):
    """The rate after each count that is heard."""
    counts, result = Counts(Register(Fraction(1), 10**12)), []
    counts.rules.limits = [(0, 1000)]
    for number, value in enumerate(values, 1):
        if heard():
            counts.add(Count(1e9 + number * interval, value * pulse, None), is_stored=False)
            counts.commit(UTC)
            result.append(rate_of(counts, inf, pulse == 1))
    return result


def steady(seconds_a_pulse, interval, telegrams, phase=0.3):
    return [int(phase + n * interval / seconds_a_pulse) for n in range(telegrams)]


@pytest.mark.parametrize("phase", [0, 0.3, 0.9])
@pytest.mark.parametrize("pulse", [1, 10], ids=["pulses", "litres"])
def test_rare_pulses_do_not_flicker(phase, pulse):
    shown = rates(steady(80, 20, 200, phase), 20, pulse=pulse)
    assert set(shown[9:]) == {pulse / 80}
    assert set(shown[:9]) == {None, pulse / 80}


@pytest.mark.parametrize("interval", [20, 300, 900])
@pytest.mark.parametrize("seconds_a_pulse", [0.01, 0.37, 3.6, 19, 47, 70, 333, 1000])
@pytest.mark.parametrize("loss", [0, 0.5])
def test_a_steady_load_is_right_within_3_percent(interval, seconds_a_pulse, loss):
    chance = Random(1)
    counts = steady(seconds_a_pulse, interval, 400 + int(100 * seconds_a_pulse / interval))
    shown = rates(counts, interval, lambda: chance.random() >= loss)
    assert shown[len(shown) // 2 :] == pytest.approx([1 / seconds_a_pulse] * -(-len(shown) // 2), rel=0.03)


@pytest.mark.parametrize("interval", [20, 300, 900])
def test_when_pulses_stop_it_falls_to_what_is_possible_and_then_to_zero(interval):
    running, idle = steady(2, interval, 20), 3600 // interval - 1
    shown = rates(running + running[-1:] * idle, interval)
    assert shown[19] == 0.5
    assert shown[20:-1] == [1 / (n * interval) for n in range(1, idle)]
    assert shown[-1] == 0


@pytest.mark.parametrize(("before", "after"), [(0, 100), (100, 50), (50, 100), (1, 30)])
def test_another_load_shows_with_the_next_telegram(before, after):
    counts = [n * before for n in range(200)]
    assert rates([*counts, counts[-1] + after], 20)[-1] == pytest.approx(after / 20, rel=0.03)


def test_a_count_that_falls_gives_no_negative_rate():
    assert rates([100, 200, 300, 298, 398], 20)[2:] == pytest.approx([5, 98 / 40, 5])  # 300 was false
