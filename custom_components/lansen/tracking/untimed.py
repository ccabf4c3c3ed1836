"""Uploads from a gateway whose packets bear no time. Only their order and the access numbers are left."""

from math import inf

from .order import Order
from .reception import BURST_GAP, Dated
from .schedule import Schedule

_LONGEST_PERIOD = 15 * 60
_NEAR = 8  # access numbers that a live gateway may miss in a row
_MOST_LOST = 48  # a larger step is a restart
_OVERTAKEN = 2  # access numbers by which a repeater's copy may be late


def _steps(earlier: Dated, later: Dated) -> int:
    """Return how far the access number has moved, from -128 to 127."""
    before, after = (dated.reception.header.access_number or 0 for dated in (earlier, later))
    return (after - before + 128) % 256 - 128


class UntimedUploads:
    """What one device's telegrams in such uploads have shown."""

    def __init__(self, period: float | None = None, is_newest_first: bool = False) -> None:
        self.period = period  # between two telegrams on the air
        self._is_newest_first = is_newest_first
        self._is_old = False  # the rest of this upload is sent again, or a live telegram has overtaken it
        self._newest: Dated | None = None  # in this upload
        self._first: Dated | None = None
        self._last: Dated | None = None
        self._before_leap: Dated | None = None
        self._shown: Dated | None = None  # it was on show when it came
        self._trend = 0  # how many in a row have risen, or if negative, fallen
        self._sent = 0  # telegrams since the last upload, as the access numbers tell
        self._ended = 0.0

    def as_stored(self) -> list[float | None]:
        """Return what outlasts a restart."""
        return [self.period, self._is_newest_first]

    @property
    def newest(self) -> Dated | None:
        """The telegram in this upload that seems to be the newest."""
        return self._first if self._is_newest_first else self._newest

    @property
    def steps_before_newest(self) -> int:
        """How many telegrams before the upload's newest the last one was sent, or 0 if that is unknown."""
        return self._sent if self._is_newest_first and not self._is_old else 0

    def longest_period(self, schedule: Schedule | None) -> float | None:
        """Return the period, or in the first upload the longest that its telegrams so far allow."""
        if self.period or not (self._sent and schedule):
            return self.period
        return min((schedule.interval or inf) / self._sent, _LONGEST_PERIOD)

    def is_newer(self, dated: Dated, order: Order) -> bool | None:
        """Tell whether a telegram is newer than the one on show. None unless this upload has both."""
        shown, newest = self._shown, self.newest
        if not (shown and newest and order.is_newest(shown)):
            return None
        if -_NEAR <= _steps(shown, dated) <= 0:
            return False
        if order.is_newest(newest):
            return None if 0 < _steps(shown, dated) <= _NEAR else False  # a repeater may have delayed it
        return dated.fingerprint == newest.fingerprint or None

    def take(self, dated: Dated, order: Order) -> bool:
        """Take a telegram, and tell whether a newer one has come before it in this upload."""
        if order.is_newest(dated):
            self._shown = dated
        first, last, self._last = self._first, self._last, dated
        steps = _steps(last, dated) if last else 0
        is_soon = last is not None and dated.air.received - last.air.received < BURST_GAP
        if first is None or (not is_soon and 0 < _steps(self.newest or first, dated) <= _NEAR):
            self._first = self._newest = dated
            self._sent += 0 if self._is_newest_first and first is None else steps % 256
            self._is_old, self._trend, self._before_leap = False, 0, None
            return False
        if abs(steps) > _OVERTAKEN:
            before, self._before_leap = self._before_leap, last
            goes_on = before and 0 < _steps(before, dated) <= _OVERTAKEN
            is_overtaken = bool(goes_on) and not dated.reception.header.repeated
            self._is_old |= is_overtaken or dated.fingerprint == first.fingerprint
        else:
            self._before_leap = None
        if steps and not self._is_old:
            self._sent += abs(steps) if abs(steps) <= _MOST_LOST else 1
            self._trend = max(self._trend, 0) + 1 if steps > 0 else min(self._trend, 0) - 1
            if is_soon and abs(self._trend) > 1:
                self._is_newest_first = self._trend < 0
        if not self._is_old:
            self._newest = dated
        return self._is_old or self._is_newest_first

    def end_upload(self, schedule: Schedule | None) -> None:
        """Learn the period from how far the access number has moved."""
        if self._first and self._last:
            now = self._last.air.received
            seconds = now - self._ended if self._ended else schedule.interval if schedule else 0
            if self._sent and seconds >= self._sent * BURST_GAP:
                self.period = seconds / self._sent
            self._first, self._sent, self._ended, self._shown = None, 0, now, None
