"""A gateway's clock: an offset from the host's, or local time by the calendar.

A packet's *stamp* is the time that the gateway wrote into it, and its *lag* is our time of arrival less that.
The lag of a packet that came without delay is the clock's offset.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from functools import lru_cache
from itertools import pairwise
from math import inf

from .reception import CLOCK_TOLERANCE, HOUR, LONGEST_STORED

RECENT = 15 * 60  # an upload's newest packet is seldom older

_JITTER = 3
_DRIFT = 300e-6  # seconds a second, at most
_STEADY = 15  # only live packets keep one lag for so long: stored ones come faster than they were heard
_LONGEST_STEADY_GAP = 20 * 60
_ZONES = 14 * HOUR  # how far a clock that is right may be from UTC
_QUARTER = 900  # zones change their offset only on a quarter of an hour


@lru_cache(maxsize=256)
def _offset_in_quarter(quarter: float, zone: tzinfo) -> float:
    ahead = datetime.fromtimestamp(quarter * _QUARTER, zone).utcoffset()
    return -ahead.total_seconds() if ahead else 0


def _zone_offset(time: float, zone: tzinfo) -> float:
    """Return the offset of a clock that shows local time."""
    return _offset_in_quarter(time // _QUARTER, zone)


def _right_offset(lag: float, now: float, zone: tzinfo, delay: float) -> float | None:
    """Return the offset of UTC or of local time, if a packet with at most this delay can have shown it."""
    return next((offset for offset in (0, _zone_offset(now, zone)) if -_JITTER < lag - offset < delay), None)


def shows_the_present(stamp: float, now: float, zone: tzinfo) -> bool:
    """Tell whether a stamp is that of a live packet from a clock in UTC or local time."""
    return _right_offset(now - stamp, now, zone, 2 * _JITTER) is not None


@dataclass(slots=True)
class GatewayClock:
    """Learned from status packets, which a GW5 sends on connecting, and from live packets."""

    offset: float | None = None  # as it was at `proven_at`
    proven_at: float = 0  # 0 while the offset is only assumed, because the clock seemed to be right
    is_local: bool = False
    changed_at: float = 0  # a packet from before may have been stamped before the clock was set
    disputed: float | None = None  # the lag of a status that was held up, or whose clock was set back
    disputed_at: float = 0
    last_status: float = 0  # its stamp
    _checked_at: float = 0  # when a status or an upload last bore the offset out
    _former: float | None = None  # the offset before the clock was set
    _steady: tuple[float, float, float] = (0, 0, 0)  # a lag, and when it was first and last seen

    def as_stored(self) -> list[float | None]:
        """Return the arguments that make this clock."""
        return [
            self.offset,
            self.proven_at,
            self.is_local,
            self.changed_at,
            self.disputed,
            self.disputed_at,
            self.last_status,
        ]

    def offset_at(self, now: float, zone: tzinfo) -> float | None:
        """Return the offset that a packet would have if it were stamped now."""
        if self.offset is None or not self.is_local:
            return self.offset
        return self.offset + _zone_offset(now, zone) - _zone_offset(self.proven_at, zone)

    def learn(self, stamp: float, now: float, zone: tzinfo, is_status: bool) -> None:
        """Take a packet's stamp. A status that comes a second time proves nothing."""
        lag, (steady, since, last) = now - stamp, self._steady
        if abs(lag - steady) > _JITTER or not 0 <= now - last < _LONGEST_STEADY_GAP:
            # The last packet of a burst may be followed by a pause as long as the gap to the next stamp.
            steady, since = lag, inf if 0 <= now - last < _JITTER else now
        else:
            since = min(since, now)
        self._steady = (steady, since, now)
        if stamp != self.last_status if is_status else now - since >= _STEADY:
            self._prove(lag, now, zone, is_live=not is_status)
        if is_status:
            self.last_status, self._checked_at = stamp, now

    def set_back(self, now: float) -> None:
        """Correct the times that were noted while the host's clock was ahead."""
        self.proven_at, self.changed_at = min(self.proven_at, now), min(self.changed_at, now)

    def date_upload(
        self, stamps: Sequence[float], now: float, zone: tzinfo, previous_upload: float
    ) -> tuple[list[float], float | None]:
        """Return the air times of an upload that ended `now`, and from which time on they are sure."""
        lag, former, self._former = now - max(stamps), self._former, None
        offset = self.offset_at(now, zone)
        if offset is not None and former is not None and former - _JITTER < lag < offset < former + RECENT:
            # It was a little fast, and was set right on connecting, after these were stamped.
            return [stamp + former for stamp in stamps], 0
        fits = offset is None or -CLOCK_TOLERANCE - HOUR * self.is_local < lag - offset < LONGEST_STORED
        if not fits and now - self.proven_at > RECENT:
            self.changed_at, self.offset, self.proven_at, self.is_local = now, None, 0, False
        if not self.proven_at and (assumed := _right_offset(lag, now, zone, RECENT)) is not None:
            self.offset = offset = assumed
        if self.offset is None or offset is None:
            # No zone is days behind, and a clock that was never set is years behind.
            guess = _ZONES if _ZONES < lag < LONGEST_STORED else lag
            return [stamp + guess for stamp in stamps], None
        if now - max(stamps[0], stamps[-1]) - offset < RECENT:
            self.disputed, self._checked_at = None, now
        if self.is_local:
            times = self._by_calendar(stamps, zone, previous_upload, now)
        else:
            times = [stamp + offset for stamp in stamps]
        # Unless something has just borne the clock out, old stamps may as well mean that it was set back.
        is_checked = now - self._checked_at < RECENT
        if is_sure := is_checked and self.disputed is None and max(times) < now + CLOCK_TOLERANCE:
            self._checked_at = now
        return times, self.changed_at if is_sure else None

    def _by_calendar(self, stamps: Sequence[float], zone: tzinfo, previous: float, now: float) -> list[float]:
        """In the hour that comes twice in autumn, a stamp gets the first time that keeps the order."""
        error = (self.offset or 0) - _zone_offset(self.proven_at, zone)
        last = max(stamps) + _ZONES
        if (usual := _zone_offset(last, zone)) == _zone_offset(
            max(min(stamps), last - LONGEST_STORED) - _ZONES, zone
        ):
            return [stamp + error + usual for stamp in stamps]  # summer time has not begun or ended lately
        step = 1 if 2 * sum(a <= b for a, b in pairwise(stamps)) >= len(stamps) - 1 else -1
        times: list[float] = []
        later = 0.0
        for stamp in stamps[::step]:
            offsets = {_zone_offset(stamp - _ZONES, zone), _zone_offset(stamp + _ZONES, zone)}
            if len(offsets) > 1:
                offsets = {each for each in offsets if _zone_offset(stamp + each, zone) == each} or offsets
            if times and len(offsets) == 1 and later < stamp + error + min(offsets):
                times[-1] = later  # the last of that hour is from its second pass, even if no stamp went back
            time, later = stamp + error + min(offsets), stamp + error + max(offsets)
            previous = later if time < previous - CLOCK_TOLERANCE and later < now + _JITTER else time
            times.append(previous)
        return times[::step]

    def _prove(self, lag: float, now: float, zone: tzinfo, is_live: bool) -> None:
        """Take the lag of a packet that came without delay, unless it is a status that was held up."""
        expected, right = self.offset_at(now, zone), _right_offset(lag, now, zone, _JITTER)
        lag = lag if right is None else right
        if expected is None or self.offset is None or not self.proven_at:
            self.is_local = abs(lag - _zone_offset(now, zone)) < RECENT
        elif abs(lag - expected) < CLOCK_TOLERANCE:
            if not is_live and right is None:
                lag = min(lag, expected + _DRIFT * (now - self.proven_at))
        elif abs(lag - self.offset) < CLOCK_TOLERANCE:
            self.is_local = False  # it has ignored summer time
        else:
            is_confirmed = self.disputed is not None and abs(lag - self.disputed) < CLOCK_TOLERANCE
            if lag > expected and not (is_live or is_confirmed or right is not None):
                self.disputed, self.disputed_at = lag, now
                return
            self.changed_at, self._former = (self.disputed_at if is_confirmed else now) - _JITTER, expected
            self.is_local = abs(lag - _zone_offset(now, zone)) < RECENT
        self.offset, self.proven_at, self.disputed = lag, now, None
