"""Reads the fields `at` and `since`."""

import re
from datetime import datetime, time
from typing import NamedTuple

from homeassistant.core import ServiceCall
from homeassistant.util import dt as dt_util

from .errors import refusal

CONF_AT = "at"
CONF_SINCE = "since"

# Home Assistant's parser would also take a month alone, or a week.
_DATE = re.compile(r"\d{4}-\d\d?-\d\d?")


class Period(NamedTuple):
    """Both are in UTC, so that their difference is right across a change of the clocks."""

    since: datetime | None
    at: datetime


def read_period(call: ServiceCall) -> Period:
    """Return the call's times. `at` is now unless it is given."""
    since, at = (read_time(call, field) for field in (CONF_SINCE, CONF_AT))
    at = at or dt_util.utcnow()
    if since and since > at:
        raise refusal("since_after_at", since=_shown(since), at=_shown(at))
    return Period(since, at)


def read_time(call: ServiceCall, field: str) -> datetime | None:
    """Return a field's time in UTC, or None if the call lacks it. It must not be in the future."""
    if call.data.get(field) is None:
        return None
    text = str(call.data[field]).strip()  # YAML and templates also give date and datetime objects
    try:
        moment = _parse(field, text)
        shown = _shown(moment)
    except ValueError, OverflowError:
        raise refusal("not_a_time", field=field, value=text[:40]) from None
    if moment > dt_util.utcnow():
        raise refusal("future_time", field=field, value=shown)
    return moment


def _parse(field: str, text: str) -> datetime:
    zone = dt_util.get_default_time_zone()
    if not _DATE.match(text):
        raise ValueError(text)
    if day := dt_util.parse_date(text):
        return dt_util.as_utc(datetime.combine(day, time(), zone))
    given = dt_util.parse_datetime(text, raise_on_error=True)
    moment = dt_util.as_utc(given)
    if given.tzinfo is None and moment.astimezone(zone).replace(tzinfo=None) != given:
        raise refusal("skipped_time", field=field, value=text, zone=str(zone))
    return moment


def _shown(moment: datetime) -> str:
    return dt_util.as_local(moment).replace(tzinfo=None).isoformat(" ", "seconds")
