"""Dates and times as people write them. Whether 03/04/26 is in March is told by the column's other dates."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from .cells import folded
from .results import CellError

_MONTHS = (
    "january januari januar janner",
    "february februari februar",
    "march mars marz maerz mrz",
    "april",
    "may maj mai",
    "june juni",
    "july juli",
    "august augusti",
    "september",
    "october oktober",
    "november",
    "december dezember",
)
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?"
    r"|(?:man|tis|ons|tors?|fre|lor|son)(?:dag(?:en)?)?"
    r"|(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch|mo|di|mi|do|fr|sa|so)\b"
)
_FILLER = re.compile(
    r"\b(?:the|of|at|den|kl|klockan|am(?= [0-9])|um|uhr)\b\.?"
    r"|(?<=[0-9])(?:st|nd|rd|th|:[ae])\b"
)
_TIME = re.compile(
    r"(?P<day>.{6,}?)(?:[ ,]+|(?<=[0-9])t)(?P<hour>[0-9]{1,2})[:.](?P<minute>[0-9]{2})"
    r"(?:[:.](?P<second>[0-9]{2})(?:[.,](?P<part>[0-9]+))?)? ?(?:(?P<half>[ap])\.?m\.?)? ?"
    r"(?P<zone>z|utc|gmt|ces?t|mes?z)? ?(?:(?P<sign>[+-])(?P<hours>[0-9]{1,2}):?(?P<minutes>[0-9]{2})?)?"
)
_ZONE_HOURS = {"cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_DAY = re.compile(r"([0-9]{1,4}|[a-z]{3,9})([ ,./-]+)([0-9]{1,2}|[a-z]{3,9})[ ,./-]+([0-9]{1,4})\.?")
_COMPACT = re.compile(r"((?:20)?[0-9]{2})()([0-9]{2})([0-9]{2})")
# Two digits that would be an earlier year are a day or a month.
_FIRST_SHORT_YEAR = 20
_MAX_LENGTH = 60
# Stands for the order of a spelling that has only one, and so tells nothing of other dates.
_PLAIN = ""


def _month(text: str) -> int:
    if text.isdigit():
        return int(text) if len(text) <= 2 else 0
    names = ((number, name) for number, row in enumerate(_MONTHS, 1) for name in row.split())
    return next((number for number, name in names if name.startswith(text)), 0)


def _days_in(orders: Iterable[str], fields: tuple[str, str, str]) -> dict[str, date]:
    days = {}
    for order in orders:
        year, month, day = (fields[order.index(letter)] for letter in "ymd")
        with suppress(ValueError):
            if len(year) == 2 and int(year) >= _FIRST_SHORT_YEAR:
                year = f"20{year}"
            if len(year) == 4 and year.startswith("20"):
                days[order] = date(int(year), _month(month), int(day))
    return days


def _days(text: str) -> dict[str, date]:
    """Return each day that a text can mean, by the order of its fields, such as "dmy"."""
    if not (match := _DAY.fullmatch(text) or _COMPACT.fullmatch(text)):
        return {}
    first, separator, second, third = match.groups()
    fields = first, second, third
    if first.isalpha() or second.isalpha() or len(first) == 4 or "." in separator:
        order = "ymd" if len(first) == 4 else "mdy" if first.isalpha() else "dmy"
        return {_PLAIN: days[order]} if (days := _days_in((order,), fields)) else {}
    if "/" in separator:
        return _days_in(("dmy", "mdy"), fields) or _days_in(("ymd",), fields)
    return _days_in(("dmy", "mdy", "ymd"), fields)


def _zone(match: re.Match[str]) -> tzinfo | None:
    if match["sign"]:
        offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
        return timezone(-offset if match["sign"] == "-" else offset)
    if match["zone"] in _ZONE_HOURS:
        return timezone(timedelta(hours=_ZONE_HOURS[match["zone"]]))
    return UTC if match["zone"] else None


def _split(cell: str) -> tuple[dict[str, date], time]:
    """Return the days that a cell can mean, which are none if it is no date, and its time of day."""
    if len(cell) > _MAX_LENGTH:
        return {}, time.min
    text = " ".join(_FILLER.sub("", _WEEKDAY.sub("", folded(cell))).split()).strip(" ,.")
    if not (match := _TIME.fullmatch(text)):
        return _days(text), time.min
    hour = int(match["hour"])
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] == "p")
    microsecond = int((match["part"] or "").ljust(6, "0")[:6])
    try:
        clock = time(hour, int(match["minute"]), int(match["second"] or 0), microsecond, _zone(match))
    except ValueError:
        return {}, time.min
    return _days(match["day"]), clock


class Dates:
    """The order in which a column writes day, month and year."""

    def __init__(self, cells: Iterable[str]) -> None:
        self._orders = {"dmy", "mdy", "ymd"}
        for cell in set(cells):
            if (days := _split(cell)[0]) and _PLAIN not in days:
                self._orders &= days.keys()

    def read(self, cell: str) -> datetime:
        """Return a time, with a zone only if the cell has one. A date alone is its first midnight."""
        days, clock = _split(cell)
        if not days:
            raise CellError("date_invalid")
        possible = {day for order, day in days.items() if order in self._orders} or set(days.values())
        if len(possible) > 1:
            raise CellError("date_ambiguous")
        return datetime.combine(possible.pop(), clock)
