"""When a gateway heard a telegram. Its clock names no zone and may be unset, and it may upload late.

The *lag* of a packet is our time of arrival less the gateway's time in it. Nothing arrives before it was
heard, so the least lag is the clock's offset as soon as one packet has come without delay. Such a packet
*proves* the clock. One time that looks right proves nothing, since a day's upload passes through the
present time of every zone.
"""

from dataclasses import dataclass
from datetime import datetime, tzinfo
from enum import StrEnum, auto
from functools import lru_cache
from math import inf
from typing import Any, NamedTuple, Self

from .host_clock import Correction
from .reception import BURST_GAP, CLOCK_TOLERANCE, DAY, GUESS_ERROR, HOUR, AirTime, Stamp, Timing

LONGEST_STORED = 32 * DAY

_UNSET = 365 * DAY  # a clock that is further off was never set
_ZONES = 14 * HOUR  # how far a clock that is right may be from UTC
_DRIFT = 300e-6  # seconds a second, at most
_QUARTER = 900  # zones change their offset only on a quarter of an hour
_JITTER = 3
_STEADY = 15  # only live packets keep the same lag for so long: stored ones come faster than they were heard
_STEADY_IF_UNEXPECTED = 600
_STOPPED = 60


@lru_cache(maxsize=256)
def _offset_in_quarter(quarter: float, zone: tzinfo) -> float:
    ahead = datetime.fromtimestamp(quarter * _QUARTER, zone).utcoffset()
    return -ahead.total_seconds() if ahead else 0


def _zone_offset(time: float, zone: tzinfo) -> float:
    """Return the offset of a clock that shows a zone's time."""
    return _offset_in_quarter(time // _QUARTER, zone)


def shows_the_present(lag: float, received: float, zone: tzinfo, within: float = CLOCK_TOLERANCE) -> bool:
    """Tell whether a lag is that of a live packet from a clock in UTC or in our zone."""
    return abs(lag) < within or abs(lag - _zone_offset(received, zone)) < within


def errors_by_date(time: float, received: float, zone: tzinfo) -> list[float]:
    """Return how far our clock is behind if a gateway's is right, in case they differ in their dates."""
    errors = sorted(time + offset - received for offset in (0, _zone_offset(time, zone)))
    return [error for error in errors if error < -_ZONES]


class _Basis(StrEnum):
    """What the offset of a proven clock rests on."""

    PACKET = auto()  # one that came without delay
    UPLOAD = auto()  # one that ended just before the present of UTC or of our zone
    CALENDAR = auto()  # it showed our zone's time, and summer time has begun or ended since


class _Change(NamedTuple):
    """The clock was set between two times. Telegrams from before that may still be stored."""

    former_offset: float
    earliest: float
    latest: float


@dataclass(slots=True)
class GatewayClock:
    """A telegram's air time is the gateway's time plus `offset`."""

    offset: float
    proven: bool = False
    epoch: int = 0
    status_time: float = 0
    status_lag: float = 0
    proven_at: float = 0
    basis: _Basis = _Basis.PACKET
    ignores_summer_time: bool = False
    change: _Change | None = None
    moved_by: float = 0  # the sum of the offset's known jumps
    least_lag: float = inf  # in this upload
    steady: tuple[float, float] = (0, inf)  # a lag, and since when it has held
    latest: tuple[float, float] = (0, 0)  # a time that it showed, and since when
    is_running: bool = False
    is_disputed: bool = False  # by one status, which may have been held up

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        """Undo `as_stored`."""
        clock = cls(*stored["clock"])
        clock.proven_at = stored.get("proven_at", 0)
        clock.basis = _Basis(stored.get("basis", _Basis.PACKET))
        clock.ignores_summer_time = stored.get("ignores_summer_time", False)
        clock.change = _Change(*stored["change"]) if stored.get("change") else None
        return clock

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        return {
            "clock": [self.offset, self.proven, self.epoch, self.status_time, self.status_lag],
            "proven_at": self.proven_at,
            "basis": self.basis.value,
            "ignores_summer_time": self.ignores_summer_time,
            "change": self.change and list(self.change),
        }

    @property
    def is_exact(self) -> bool:
        """Whether the offset is known to the second, and not only guessed from an upload."""
        return self.proven and self.basis is not _Basis.UPLOAD

    def correct_times(self, correction: Correction) -> None:
        """Take it that our own clock was wrong when this one was last read."""
        last_read = max(self.latest[1], self.proven_at)
        if last_read > correction.after:
            self.offset, self.proven_at = self.offset + correction.seconds, correction.apply(self.proven_at)
            self.status_lag, self.moved_by = (
                self.status_lag + correction.seconds,
                self.moved_by + correction.seconds,
            )
            self.change, self.least_lag, self.steady, self.latest = None, inf, (0, inf), (0, 0)

    def host_errors(self, time: float, received: float, zone: tzinfo) -> list[float]:
        """Return how far our clock may be behind, if a packet came at once and this one was not set."""
        plain, tolerance = time + self.offset, CLOCK_TOLERANCE + _DRIFT * abs(received - self.proven_at)
        by_calendar = self._in_our_zone(time, inf, zone) or [plain]
        if any(abs(moment - received) < tolerance for moment in (plain, *by_calendar)):
            return [0]
        was_right = shows_the_present(self.offset, self.proven_at, zone)
        is_right = shows_the_present(received - time, received, zone, BURST_GAP)
        is_summer_time = abs(abs(plain - received) - HOUR) < BURST_GAP
        if is_summer_time or (is_right and (plain > received or not was_right)) or plain - received > _UNSET:
            return []
        return [moment - received for moment in by_calendar]

    def learn(self, time: float, received: float, is_status: bool, zone: tzinfo, is_expected: bool) -> bool:
        """Take a new packet's time, and tell whether it proves the clock. An expected lag does so sooner."""
        if time != self.latest[0]:
            self.is_running, self.latest = abs(time - self.latest[0]) < LONGEST_STORED, (time, received)
        if self._has_stopped(time, received):
            return False
        self._follow_summer_time(received, zone)
        lag = received - time
        is_expected = is_expected or self._is_expected(lag, received, zone)
        if is_status and time > self.status_time:
            self.is_disputed = self.proven and not is_expected
            self.least_lag = inf if self.is_disputed else self.least_lag
        is_current = is_status and self._is_current_status(time, lag, is_expected)
        proves = self._is_steady(lag, received, is_expected) or is_current
        is_ahead = lag < self.offset - _JITTER
        if is_ahead and not (is_status or proves) and self._was_stamped_earlier(time, received, zone):
            return False
        if self.change and not self.proven and abs(lag - self.change.former_offset) < _JITTER:
            # It has not been set after all: ours was behind for a while.
            self.offset, self.moved_by = lag, self.moved_by + lag - self.offset
            self.proven, self.change = True, None
        if lag < self.offset - CLOCK_TOLERANCE:
            self._move(lag, received)
            self.proven = False
        self.offset, self.least_lag = min(self.offset, lag), min(self.least_lag, lag)
        if not proves:
            return False
        self._move(lag, received)
        self.proven, self.proven_at, self.basis = True, received, _Basis.PACKET
        self.is_disputed = False
        return True

    def end_upload(self, now: float, zone: tzinfo) -> None:
        """Trust a clock if the newest time of a whole upload is just before the present."""
        least_lag, self.least_lag = self.least_lag, inf
        self.is_disputed &= least_lag - self.offset > GUESS_ERROR
        for offset in (0, _zone_offset(now, zone)):
            fits = all(-CLOCK_TOLERANCE < lag - offset < GUESS_ERROR for lag in (self.offset, least_lag))
            if fits and (not self.proven or self.basis is _Basis.CALENDAR):
                self.offset = min(self.offset, offset)
                self.proven, self.proven_at, self.basis = True, now, _Basis.UPLOAD

    def date(self, gateway: str, time: float, received: float, zone: tzinfo) -> AirTime | None:
        """Return a packet's air time, or None if its time says nothing."""
        if self._has_stopped(time, received):
            return None
        heard, stamp = time + self.offset, Stamp(gateway, self.epoch, time)
        is_steady = received - self.steady[1] >= _STEADY  # the gateway forwards at once
        is_live = is_steady and abs(received - heard) <= CLOCK_TOLERANCE
        if not is_live and (former := self._before_change(time)):
            return self._date_around_change(heard, former, received)
        if received - heard > _UNSET:
            return None
        if not self.proven:
            # No zone is days behind, and a clock that was never set is years behind.
            was_stored = _ZONES < self.offset < LONGEST_STORED
            return AirTime(
                min(time + _ZONES if was_stored else heard, received), received, Timing.UNSURE, stamp
            )
        match self._in_our_zone(time, received, zone):
            case [earlier, later] if later > received + 2 * _JITTER:
                return AirTime(earlier, received)
            case [_, later] if is_steady and abs(received - later) < 2 * _JITTER:
                return AirTime(min(later, received), received)
            case [earlier, later]:
                is_now = received - later < 2 * _JITTER
                likely, other = (min(later, received), earlier) if is_now else (earlier, later)
                return AirTime(likely, received, Timing.SURE, None, other, ambiguous=True)
            case [only] if abs(only - heard) > _JITTER:
                return AirTime(min(only, received), received)
        is_assumed = self.basis is _Basis.CALENDAR or (self.is_disputed and received - heard > BURST_GAP)
        return AirTime(min(heard, received), received, Timing.SURE, stamp, ambiguous=is_assumed)

    def steady_lag(self, air: AirTime) -> float:
        """Return a packet's delay plus a constant, which stays the same when the clock is proven or set."""
        if air.timing is Timing.SURE:
            return air.delay + self.offset - self.moved_by
        return air.received - air.stamp.time - self.moved_by if air.stamp else air.delay

    def _shows_our_zone(self, zone: tzinfo) -> bool:
        is_near = abs(self.offset - _zone_offset(self.proven_at, zone)) < GUESS_ERROR
        return is_near and self.proven and bool(self.proven_at) and not self.ignores_summer_time

    def _follow_summer_time(self, now: float, zone: tzinfo) -> None:
        """Expect a clock that shows our zone's time to go on doing so."""
        shift = _zone_offset(now, zone) - _zone_offset(self.proven_at or now, zone)
        if shift and self._shows_our_zone(zone):
            self.offset, self.epoch, self.basis = self.offset + shift, self.epoch + 1, _Basis.CALENDAR
            self.proven_at, self.moved_by = now, self.moved_by + shift
        elif shift and self.proven:
            self.ignores_summer_time, self.proven_at = True, now

    def _in_our_zone(self, time: float, received: float, zone: tzinfo) -> list[float]:
        """Return the past moments at which a clock in our zone showed a time: two in autumn's double hour."""
        if not self._shows_our_zone(zone):
            return []
        heard, error = time + self.offset, self.offset - _zone_offset(self.proven_at, zone)
        offsets = {_zone_offset(heard - 2 * HOUR, zone), _zone_offset(heard + 2 * HOUR, zone)}
        if len(offsets) > 1:  # summer time begins or ends
            offsets = {offset for offset in offsets if _zone_offset(time + offset, zone) == offset}
        moments = [time + offset + error for offset in sorted(offsets)]
        return [moment for moment in moments if moment < received + CLOCK_TOLERANCE]

    def _was_stamped_earlier(self, time: float, received: float, zone: tzinfo) -> bool:
        """Tell whether a time that seems to lie ahead can be from before the clock was set back."""
        moments = self._in_our_zone(time, received, zone)
        return bool(self._before_change(time) or (moments and moments[0] < time + self.offset - _JITTER))

    def _before_change(self, time: float) -> float | None:
        """Return the air time that a gateway's time stood for before the clock was set, if it can have."""
        change = self.change
        if change and -CLOCK_TOLERANCE < change.latest - (time + change.former_offset) < LONGEST_STORED:
            return time + change.former_offset
        return None

    def _date_around_change(self, heard: float, former: float, received: float) -> AirTime:
        """Date a stored telegram that may have been stamped before the clock was set, or after."""
        assert self.change
        _, earliest, latest = self.change
        if not earliest - CLOCK_TOLERANCE < heard < received + CLOCK_TOLERANCE:
            return AirTime(min(former, received), received)
        is_now = received - heard < 2 * _JITTER
        is_close = abs(heard - former) < GUESS_ERROR and heard // HOUR == former // HOUR
        if is_close and self.proven and not is_now:
            return AirTime(min(former, received), received)  # a clock is most often set on connecting
        is_former = former - earliest < latest - heard and not is_now
        likely, other = (former, heard) if is_former else (heard, former)
        timing = Timing.SURE if self.proven else Timing.UNSURE
        return AirTime(min(likely, received), received, timing, None, other, ambiguous=True)

    def _move(self, offset: float, received: float) -> None:
        shift = offset - self.offset
        if self.proven and self.basis is _Basis.PACKET and abs(shift) > CLOCK_TOLERANCE:
            self.change = _Change(self.offset, self.proven_at, received)
            self.moved_by += shift
        if shift > CLOCK_TOLERANCE or shift < -_UNSET:
            self.epoch += 1
        self.offset = offset

    def _has_stopped(self, time: float, received: float) -> bool:
        return not self.is_running and time == self.latest[0] and received - self.latest[1] > _STOPPED

    def _is_expected(self, lag: float, received: float, zone: tzinfo) -> bool:
        """Tell whether drift, the end of summer time or setting the clock right explains a lag."""
        shift = lag - self.offset
        return (
            shift < (CLOCK_TOLERANCE if self.basis is _Basis.PACKET else GUESS_ERROR)
            or abs(shift - HOUR) < CLOCK_TOLERANCE
            or shows_the_present(lag, received, zone)
        )

    def _is_current_status(self, time: float, lag: float, expected: bool) -> bool:
        """A status is sent on connecting. It may be replayed or held up, so an unexpected lag needs two."""
        last_time, last_lag = self.status_time, self.status_lag
        self.status_time, self.status_lag = time, lag
        if time == last_time:
            return self.basis is _Basis.CALENDAR and abs(lag - self.offset) < CLOCK_TOLERANCE
        if time < last_time:
            return expected or lag > _UNSET
        return expected or not self.proven or abs(lag - last_lag) < CLOCK_TOLERANCE

    def _is_steady(self, lag: float, received: float, expected: bool) -> bool:
        steady_lag, since = self.steady
        # Uploads of one telegram each keep the same lag too, if the device's period divides their interval.
        is_next_upload = (
            self.basis is _Basis.UPLOAD and received - since > _STEADY_IF_UNEXPECTED + GUESS_ERROR
        )
        if abs(lag - steady_lag) > _JITTER or received < since or is_next_upload:
            self.steady = (lag, received)
            return False
        # A gateway that restarts may have lost its time.
        return received - since >= (_STEADY if expected or lag > _UNSET else _STEADY_IF_UNEXPECTED)
