from datetime import date, datetime

import pytest
from homeassistant.core import ServiceCall
from homeassistant.exceptions import ServiceValidationError

from custom_components.lansen.actions.period import read_period


@pytest.fixture
def period(building, hass, freezer):
    freezer.move_to("2026-11-01 12:00:00+00:00")
    return lambda **data: read_period(ServiceCall(hass, "lansen", "any", data))


async def test_times_are_in_home_assistants_zone(period):
    for given, utc in (
        ("2026-03-01", "2026-02-28T23:00"),
        (date(2026, 7, 1), "2026-06-30T22:00"),
        (" 2026-3-1 8:30 ", "2026-03-01T07:30"),
        (datetime(2026, 7, 1, 18), "2026-07-01T16:00"),
        ("2026-03-01T08:30:00Z", "2026-03-01T08:30"),
        ("2026-10-25 02:30", "2026-10-25T00:30"),  # the first of the two
        ("2026-10-25 02:30+01:00", "2026-10-25T01:30"),
    ):
        since, at = period(since=given)
        assert (since.isoformat(), at.isoformat()) == (f"{utc}:00+00:00", "2026-11-01T12:00:00+00:00")
    since, at = period(since="2026-03-29", at="2026-03-30")
    assert (at - since).total_seconds() == 23 * 3600
    assert period().since is None


async def test_times_that_cannot_be(period):
    unreadable = (
        "yesterday",
        "",
        "2026-02-30",
        "03/04/26",
        "2026-03",
        2026,
        "2026-03-01 25:00",
        "0001-01-01",
        [],
    )
    for data, words in (
        *(({"at": value}, "The field at needs a date") for value in unreadable),
        ({"at": "2026-11-01 13:01"}, "field at, 2026-11-01 13:01:00, is in the future"),
        ({"since": "2026-11-02"}, "field since, 2026-11-02 00:00:00, is in the future"),
        ({"at": "2026-03-29 02:30"}, "does not exist in Europe/Stockholm"),
        ({"since": "2026-03-02", "at": "2026-03-01"}, r"begin \(2026-03-02 00:00:00\) after"),
    ):
        with pytest.raises(ServiceValidationError, match=words):
            period(**data)
