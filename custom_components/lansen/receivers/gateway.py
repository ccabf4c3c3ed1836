"""When a gateway heard a telegram. Its clock names no zone and may be unset, and it may upload late.

The *lag* is our time of arrival less the gateway's time. Nothing arrives before it was heard, so the
least lag is the clock's offset, as soon as one packet has come without delay. That *proves* the clock.
A telegram's time that looks right proves nothing: a day's upload runs through every zone's present.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC
from itertools import pairwise
from typing import Any

from homeassistant.const import WEEKDAYS
from homeassistant.util import dt as dt_util

from ..reception import ERA, SLACK, ZONES, Reception, Source, Stamp, Timing
from ..wmbus.gateway import Packet
from ..wmbus.layout import Readings
from ..wmbus.telegram import decode

type _Dated = tuple[float, Timing, Stamp | None]

MAX_GATEWAYS = 1000

_HOUR, _DAY = 3600, 86400
_JITTER = 3
_STEADY = 15  # stored telegrams come faster than they were heard, so only live ones keep a lag for so long
_STEADY_AGAINST_PROOF = 600
_STOPPED = 60
_LONGEST_STORED = 31 * _DAY


def _upload_interval(status: Readings) -> float:
    """Return the longest time between two uploads by a status's schedule."""
    minutes, days = status.get("upload_interval"), status.get("upload_days")
    if isinstance(minutes, int) and 0 < minutes <= 1440:
        interval = minutes * 60
    else:
        interval = _DAY if status.get("upload_time") else 0
    if interval and days and isinstance(days, list) and len(days) < len(WEEKDAYS):
        numbers = sorted(map(WEEKDAYS.index, days))
        return _DAY * max(later - earlier for earlier, later in pairwise([*numbers, numbers[0] + 7]))
    return interval


def _is_right(lag: float) -> bool:
    """Tell whether a clock shows the present, in UTC or in our zone."""
    zone = dt_util.now().utcoffset()
    return abs(lag) < SLACK or (zone is not None and abs(lag + zone.total_seconds()) < SLACK)


@dataclass(slots=True)
class _Clock:
    offset: float
    proven: bool = False
    epoch: int = 0  # counts the times that it was set back
    status_time: float = 0
    status_lag: float = 0
    steady: tuple[float, float] = (0, float("inf"))  # a lag, and since when it has held
    latest: tuple[float, float] = (0, 0)  # a time that it showed, and since when

    def learn(self, time: float, received: float, is_status: bool) -> None:
        lag = received - time
        if lag < self.offset - SLACK:
            self.proven = False
            self.epoch += lag < self.offset - ERA
        self.offset = min(self.offset, lag)
        current = is_status and self._is_current(time, lag)
        if self._is_steady(lag, received) or current:
            self.epoch += lag > self.offset + SLACK
            self.offset, self.proven = lag, True

    def _is_expected(self, lag: float) -> bool:
        """Tell whether drift, the end of summer time or setting the clock right explains a lag."""
        shift = lag - self.offset
        return shift < SLACK or abs(shift - _HOUR) < SLACK or _is_right(lag)

    def _is_current(self, time: float, lag: float) -> bool:
        """A status is sent on connecting. But it may be replayed or held up, so a surprise takes two."""
        last_time, last_lag = self.status_time, self.status_lag
        self.status_time, self.status_lag = time, lag
        if time == last_time:
            return False
        if time < last_time:
            return lag > ERA or self._is_expected(lag)
        return not self.proven or self._is_expected(lag) or abs(lag - last_lag) < SLACK

    def _is_steady(self, lag: float, received: float) -> bool:
        steady_lag, since = self.steady
        if abs(lag - steady_lag) > _JITTER or received < since:
            self.steady = (lag, received)
            return False
        expected = self._is_expected(lag) or lag > ERA  # it may restart without the time
        return received - since >= (_STEADY if expected else _STEADY_AGAINST_PROOF)

    def has_stopped(self, time: float, received: float) -> bool:
        if time != self.latest[0]:
            self.latest = (time, received)
        return received - self.latest[1] > _STOPPED


class Gateways:
    """What is known of each gateway, over whichever receiver its packets come."""

    def __init__(self, stored: dict[str, Any], on_change: Callable[[], None]) -> None:
        self._on_change = on_change
        self._sources = {serial: self._source(serial, item["upload"]) for serial, item in stored.items()}
        self._clocks = {serial: _Clock(*item["clock"]) for serial, item in stored.items() if item["clock"]}
        self.shifted = False  # some telegrams have turned out to be older than they seemed

    @staticmethod
    def _source(serial: str, upload_interval: float = 0) -> Source:
        return Source(serial, f"GW5 {serial}", upload_interval)

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        clocks = {
            serial: [c.offset, c.proven, c.epoch, c.status_time, c.status_lag]
            for serial, c in self._clocks.items()
        }
        return {
            serial: {"upload": source.upload_interval, "clock": clocks.get(serial)}
            for serial, source in self._sources.items()
        }

    def heard(self, stamp: Stamp) -> float | None:
        """Return the time that a stamp stands for, by what is known now."""
        clock = self._clocks.get(stamp.gateway)
        return stamp.time + clock.offset if clock and clock.epoch == stamp.epoch else None

    def reception(self, packet: Packet, data: bytes, received: float, retained: bool) -> Reception:
        """Date a gateway's packet."""
        assert packet.gateway
        # The one that was used last goes to the end.
        source = self._sources.pop(packet.gateway, None) or self._source(packet.gateway)
        self._sources[source.id] = source
        if len(self._sources) > MAX_GATEWAYS:
            self._clocks.pop(self._sources.pop(next(iter(self._sources))).id, None)
        if packet.is_status:
            source.upload_interval = _upload_interval(decode(packet.header).readings)
            self._on_change()

        dated: _Dated | None = None
        if packet.time is not None:
            time = packet.time.replace(tzinfo=UTC).timestamp()
            if retained:
                dated = self._date_retained(source.id, time, received)
            else:
                dated = self._date(source.id, time, received, packet.is_status)
        if dated is None:
            dated = (0, Timing.UNKNOWN, None) if retained else (received, Timing.UNSURE, None)
        heard, timing, stamp = dated
        return Reception(
            packet.header, data, source, packet.rssi, received, heard, timing, stamp, packet.is_status
        )

    def _date(self, serial: str, time: float, received: float, is_status: bool) -> _Dated | None:
        clock = self._clocks.get(serial) or self._clocks.setdefault(serial, _Clock(received - time))
        if clock.has_stopped(time, received):
            return None
        offset, proven, epoch = clock.offset, clock.proven, clock.epoch
        clock.learn(time, received, is_status)
        self.shifted |= clock.offset < offset - _JITTER
        if (proven, epoch) != (clock.proven, clock.epoch):
            self._on_change()
        if received - time > clock.offset + ERA:
            return None
        # No zone is days behind, and a clock that was never set is years behind.
        stored = not clock.proven and ZONES < clock.offset < _LONGEST_STORED
        heard = min(time + (ZONES if stored else clock.offset), received)
        return heard, Timing.SURE if clock.proven else Timing.UNSURE, Stamp(serial, clock.epoch, time)

    def _date_retained(self, serial: str, time: float, received: float) -> _Dated | None:
        clock = self._clocks.get(serial)
        if clock and clock.proven and -SLACK < received - time - clock.offset < ERA:
            return min(time + clock.offset, received), Timing.SURE, Stamp(serial, clock.epoch, time)
        return None
