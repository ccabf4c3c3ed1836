"""Real households as counters. `scripts/simulate --households` plays all 60."""

import os
from bisect import bisect
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import pytest

from simulator.sites.core import Core
from simulator.sites.households import LITRES_A_PULSE, play_household, read_households, true_use
from tests.cases import NO_CAPTURES

pytestmark = pytest.mark.skipif("LANSEN_CAPTURES" not in os.environ, reason=NO_CAPTURES)

# Each home with the day around which it is played, and what its data has there.
SAMPLE = {
    9: ("2016-04-13", "a fall of 112 l"),
    15: ("2016-09-30", "readings that are 12 m³ and 3 m³ too low"),
    28: ("2016-12-06", "26 m³ in a gap of 80 days"),
    51: ("2017-01-17", "four readings that are 248 m³ too high"),
}


@cache
def homes():
    return read_households(Path(os.environ["LANSEN_CAPTURES"]))


@pytest.mark.parametrize("litres_a_pulse", LITRES_A_PULSE)
@pytest.mark.parametrize("home", SAMPLE, ids=[fault for _, fault in SAMPLE.values()])
def test_a_household_books_its_true_use(home, litres_a_pulse):
    day = datetime.fromisoformat(SAMPLE[home][0]).replace(tzinfo=UTC).timestamp()
    middle = bisect(homes()[home], (day,))
    readings = homes()[home][max(middle - 300, 0) : middle + 300]
    assert play_household(Core(), readings, litres_a_pulse) == (true_use(readings, litres_a_pulse), False)
