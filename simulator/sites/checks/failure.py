"""The ways in which an installation can be wrong."""

from enum import StrEnum
from typing import NamedTuple


class Kind(StrEnum):
    """A kind of failure."""

    CRASHED = "raised an exception"
    FALSE_VALUE = "showed a value that was never true"
    WENT_BACK = "a value went back in time"
    NOT_NEWEST = "the newest was not shown"
    ALARM_LOST = "an alarm was never shown"
    METER_FELL = "a meter fell"
    BOOKED_TOO_MUCH = "booked more than was used"
    BOOKED_TOO_LITTLE = "booked less than could be known"
    WRONG_RATE = "a rate was wrong"
    WRONG_NOTICE = "a set count was not told just once"
    FALSE_SILENCE = "a live device was called silent"
    MISSED_SILENCE = "a dead device was not called silent"
    FALSE_HOUR = "a rewritten hour was not true"
    MISSING_HOUR = "a stored hour was not rewritten"


class Failure(NamedTuple):
    """What was wrong with a device, at a true time."""

    kind: Kind
    serial: str
    time: float
    detail: str
    about: float | None = None  # when the telegrams in question were sent, if that was long before
