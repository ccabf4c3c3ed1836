"""The figures that a device keeps for each hour."""

import json

from custom_components.lansen.tracking.hours import Hours

HOUR = 3600


def filled():
    hours = Hours({"temperature"})
    for number, (time, value) in enumerate(((10, 1), (20, 5), (HOUR, 7), (2 * HOUR, None))):
        hours.add(time, number, {"temperature": value, "tamper": True}, stored=time < HOUR)
    return hours


def test_it_comes_back_from_the_store():
    stored = json.loads(json.dumps(filled().as_stored()))
    (hours := Hours({"temperature"})).restore(stored)
    assert hours.changed == {0}
    assert [dict(hours.measurements(n * HOUR)) for n in range(3)] == [
        {"temperature": (3, 1, 5)},
        {"temperature": (7, 7, 7)},
        {},
    ]
    assert hours.knows(20, 1)
    assert not hours.knows(20, 3)


def test_an_access_number_that_comes_again_later_in_the_hour_is_another_telegram():
    assert [filled().knows(time, 1) for time in (70, 1800)] == [True, False]


def test_changed_hours_are_kept_beyond_the_limit_but_not_beyond_their_age():
    hours = filled()
    hours.trim(0, 3 * HOUR, most=1)
    assert [hours.knows(time, n) for n, time in ((0, 10), (2, HOUR), (3, 2 * HOUR))] == [True, False, True]
    hours.trim(HOUR, 3 * HOUR, most=1)
    assert not hours.knows(10, 0)
    assert not hours.changed
