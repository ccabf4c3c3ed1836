"""When a gateway heard a telegram. Its clock names no zone and may be unset, and it may upload late.

The *lag* of a packet is our time of arrival less the gateway's time in it. Nothing arrives before it was
heard, so the least lag is the clock's offset as soon as one packet has come without delay. Such a packet
*proves* the clock. One time that looks right proves nothing, since a day's upload passes through the
present time of every zone.
"""

from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Any, NamedTuple, Self

from .reception import CLOCK_TOLERANCE, DAY, HOUR, AirTime, Stamp, Timing

LONGEST_STORED = 32 * DAY

_UNSET = 365 * DAY  # a clock that is further off was never set
_ZONES = 14 * HOUR  # how far a clock that is right may be from UTC
_JITTER = 3
_STEADY = 15  # only live packets keep the same lag for so long: stored ones come faster than they were heard
_STEADY_IF_UNEXPECTED = 600
_STOPPED = 60
_UPLOAD_END = 15 * 60  # how old the newest telegram of an upload usually is, at most


def _zone_offset(time: float, zone: tzinfo) -> float:
    """Return the offset of a clock that shows a zone's time."""
    ahead = datetime.fromtimestamp(time, zone).utcoffset()
    return -ahead.total_seconds() if ahead else 0


def shows_the_present(lag: float, received: float, zone: tzinfo, within: float = CLOCK_TOLERANCE) -> bool:
    """Tell whether a lag is that of a live packet from a clock in UTC or in our zone."""
    return abs(lag) < within or abs(lag - _zone_offset(received, zone)) < within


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
    change: _Change | None = None
    steady: tuple[float, float] = (0, float("inf"))  # a lag, and since when it has held
    latest: tuple[float, float] = (0, 0)  # a time that it showed, and since when

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        """Undo `as_stored`."""
        clock = cls(*stored["clock"])
        clock.proven_at = stored.get("proven_at", 0)
        clock.change = _Change(*stored["change"]) if stored.get("change") else None
        return clock

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        return {
            "clock": [self.offset, self.proven, self.epoch, self.status_time, self.status_lag],
            "proven_at": self.proven_at,
            "change": self.change and list(self.change),
        }

    def forget_offset(self) -> None:
        """Start again, since our own clock has been set."""
        self.offset, self.proven, self.change = 100.0 * _UNSET, False, None

    def learn(self, time: float, received: float, is_status: bool, zone: tzinfo) -> None:
        """Take the gateway's time in a packet that has just arrived."""
        if time != self.latest[0]:
            self.latest = (time, received)
        if self._has_stopped(time, received):
            return
        lag = received - time
        if lag < self.offset - CLOCK_TOLERANCE:
            if not is_status and self._before_change(time) is not None:
                return
            self._move(lag, received)
            self.proven = False
        self.offset = min(self.offset, lag)
        current = is_status and self._is_current_status(time, received, zone)
        if self._is_steady(lag, received, zone) or current:
            self._move(lag, received)
            self.proven, self.proven_at = True, received

    def end_upload(self, now: float, zone: tzinfo) -> None:
        """Trust a clock if the newest time of a whole upload is just before the present."""
        for offset in (0, _zone_offset(now, zone)):
            if not self.proven and -CLOCK_TOLERANCE < self.offset - offset < _UPLOAD_END:
                self.offset, self.proven, self.proven_at = min(self.offset, offset), True, now

    def date(self, gateway: str, time: float, received: float, zone: tzinfo) -> AirTime | None:
        """Return a packet's air time, or None if its time says nothing."""
        if self._has_stopped(time, received):
            return None
        heard = time + self.offset
        if self.change and abs(received - heard) > CLOCK_TOLERANCE and (former := self._before_change(time)):
            return self._date_around_change(heard, former, received, zone)
        if received - heard > _UNSET:
            return None
        stamp = Stamp(gateway, self.epoch, time)
        if not self.proven:
            # No zone is days behind, and a clock that was never set is years behind.
            was_stored = _ZONES < self.offset < LONGEST_STORED
            return AirTime(
                min(time + _ZONES if was_stored else heard, received), received, Timing.UNSURE, stamp
            )
        # A live packet looks an hour old when summer time has just ended.
        live = received if abs(received - heard - HOUR) < 2 * _JITTER else None
        return AirTime(min(heard, received), received, Timing.SURE, stamp, live)

    def _before_change(self, time: float) -> float | None:
        """Return the air time that a gateway's time stood for before the clock was set, if it can have."""
        change = self.change
        if change and -CLOCK_TOLERANCE < change.latest - (time + change.former_offset) < LONGEST_STORED:
            return time + change.former_offset
        return None

    def _date_around_change(self, heard: float, former: float, received: float, zone: tzinfo) -> AirTime:
        """Date a stored telegram that may have been stamped before the clock was set, or after."""
        assert self.change
        former_offset, earliest, latest = self.change
        timing = Timing.SURE if self.proven else Timing.UNSURE
        if not earliest - CLOCK_TOLERANCE < heard < received + CLOCK_TOLERANCE:
            return AirTime(min(former, received), received)
        former_fits = abs(former_offset - _zone_offset(former, zone)) < _UPLOAD_END
        zone_tells = former_fits != (abs(self.offset - _zone_offset(heard, zone)) < _UPLOAD_END)
        prefer_former = former_fits if zone_tells else former - earliest < latest - heard
        likely, other = (former, heard) if prefer_former else (heard, former)
        return AirTime(min(likely, received), received, timing, None, other, ambiguous=not zone_tells)

    def _move(self, offset: float, received: float) -> None:
        shift = offset - self.offset
        if self.proven and abs(shift) > CLOCK_TOLERANCE:
            self.change = _Change(self.offset, self.proven_at, received)
        if shift > CLOCK_TOLERANCE or shift < -_UNSET:
            self.epoch += 1
        self.offset = offset

    def _has_stopped(self, time: float, received: float) -> bool:
        return time == self.latest[0] and received - self.latest[1] > _STOPPED

    def _is_expected(self, lag: float, received: float, zone: tzinfo) -> bool:
        """Tell whether drift, the end of summer time or setting the clock right explains a lag."""
        shift = lag - self.offset
        return (
            shift < CLOCK_TOLERANCE
            or abs(shift - HOUR) < CLOCK_TOLERANCE
            or shows_the_present(lag, received, zone)
        )

    def _is_current_status(self, time: float, received: float, zone: tzinfo) -> bool:
        """A status is sent on connecting. It may be replayed or held up, so an unexpected lag needs two."""
        lag, last_time, last_lag = received - time, self.status_time, self.status_lag
        self.status_time, self.status_lag = time, lag
        if time == last_time:
            return False
        expected = self._is_expected(lag, received, zone)
        if time < last_time:
            return expected or lag > _UNSET
        return expected or not self.proven or abs(lag - last_lag) < CLOCK_TOLERANCE

    def _is_steady(self, lag: float, received: float, zone: tzinfo) -> bool:
        steady_lag, since = self.steady
        if abs(lag - steady_lag) > _JITTER or received < since:
            self.steady = (lag, received)
            return False
        # A gateway that restarts may have lost its time.
        expected = self._is_expected(lag, received, zone) or lag > _UNSET
        return received - since >= (_STEADY if expected else _STEADY_IF_UNEXPECTED)
