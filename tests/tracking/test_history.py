"""The figures that a device keeps for each hour."""

import json

from custom_components.lansen.tracking.history import Count, History

HOUR = 3600


def filled():
    history = History({"temperature"})
    for number, (time, value) in enumerate(((10, 1), (20, 5), (HOUR, 7), (2 * HOUR, None))):
        history.add(time, number, {"temperature": value, "tamper": True}, stored=time < HOUR)
    for count in (Count(2, 100), Count(90, 0), Count(5, 100)):
        history.add_count(30, "pulses", count)
    return history


def test_it_comes_back_from_the_store():
    stored = json.loads(json.dumps(filled().as_stored()))
    (history := History({"temperature"})).restore(stored)
    assert history.changed == {0}
    assert [dict(history.measurements(n * HOUR)) for n in range(3)] == [
        {"temperature": (3, 1, 5)},
        {"temperature": (7, 7, 7)},
        {},
    ]
    assert (history.counts(0), history.first_total(0, "pulses")) == ({"pulses": (5, 100)}, 90)
    assert history.knows(20, 1)
    assert not history.knows(20, 3)


def test_a_name_is_forgotten_alone():
    history = filled()
    history.forget("pulses")
    assert history.counts(0) == {}
    assert dict(history.measurements(0)) == {"temperature": (3, 1, 5)}


def test_changed_hours_are_kept_beyond_the_limit_but_not_beyond_their_age():
    history = filled()
    history.trim(0, 3 * HOUR, most=1)
    assert [history.knows(time + 600, n) for n, time in ((0, 0), (2, HOUR), (3, 2 * HOUR))] == [
        True,
        False,
        True,
    ]
    history.trim(HOUR, 3 * HOUR, most=1)
    assert not history.knows(600, 0)
    assert not history.changed
