"""A gateway's clock that shows the same time twice."""

from datetime import UTC, datetime

from custom_components.lansen.tracking.clock import GatewayClock

NOON = datetime(2026, 6, 10, 12, tzinfo=UTC).timestamp()
HOUR = 3600


def date(clock, time, received, is_status=False):
    clock.learn(time, received, is_status, UTC, is_expected=False)
    return clock.date("00190598", time, received, UTC)


def test_a_clock_that_has_only_ever_shown_one_time_says_nothing():
    clock = GatewayClock(0)
    date(clock, NOON, NOON, is_status=True)
    assert date(clock, NOON, NOON + HOUR) is None


def test_an_upload_may_begin_in_the_second_in_which_the_last_one_ended():
    clock = GatewayClock(0)
    date(clock, NOON - 60, NOON)
    date(clock, NOON, NOON, is_status=True)
    air = date(clock, NOON, NOON + HOUR)
    assert (air.time, air.is_exact) == (NOON, True)
