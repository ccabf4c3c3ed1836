"""What is known of each gateway, over whichever receiver its packets come."""

from copy import copy
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

from ..wmbus.telegram import decode
from .clock import GatewayClock, errors_by_date, shows_the_present
from .host_clock import Correction, HostClock
from .reception import BURST_GAP, CLOCK_TOLERANCE, AirTime, Reception, Stamp, Timing
from .schedule import Schedule

MAX_GATEWAYS = 1000


@dataclass(slots=True)
class _Gateway:
    schedule: Schedule
    clock: GatewayClock | None = None


class Gateways:
    """The one place that gives a reception its air time."""

    def __init__(self, zone: tzinfo, host: HostClock, stored: dict[str, Any]) -> None:
        self.zone, self._host = zone, host
        self._gateways = {
            serial: _Gateway(Schedule.from_stored(item), item["clock"] and GatewayClock.from_stored(item))
            for serial, item in stored.items()
        }
        self._clocks_at_start = {
            serial: copy(clock) for serial, gateway in self._gateways.items() if (clock := gateway.clock)
        }

    def __len__(self) -> int:
        return len(self._gateways)

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        return {
            serial: gateway.schedule.as_stored()
            | (gateway.clock.as_stored() if gateway.clock else {"clock": None})
            for serial, gateway in self._gateways.items()
        }

    def schedule(self, source: str) -> Schedule | None:
        """Return a source's schedule, if it is a gateway."""
        gateway = self._gateways.get(source)
        return gateway.schedule if gateway else None

    def learn(self, reception: Reception) -> Correction | None:
        """Learn from the time in a gateway's packet. It may show that our own clock has been wrong."""
        serial, time, host = reception.source.id, reception.gateway_time, self._host
        gateway, received = self._use(serial), reception.received + host.skew
        if time is None or reception.retained:
            return None
        clock = gateway.clock = gateway.clock or GatewayClock(received - time)
        error = self._host_error(serial, time, received)
        if not clock.learn(time, received, reception.is_status, self.zone, error is not None):
            return None
        if error is None:
            if not host.is_confirmed and self._exact_clock_at_start(serial):
                self._clocks_at_start.pop(serial, None)  # it is this clock that has been set
            return None
        correction = host.correct(error, is_exact=self._exact_clock_at_start(serial) is not None)
        return correction if error else None

    def take(self, reception: Reception) -> AirTime:
        """Return the air time of a gateway's packet that has just arrived, and learn its schedule."""
        gateway, air = self._gateways[reception.source.id], self.date(reception)
        if reception.is_status:
            gateway.schedule.take_status(decode(reception.header).readings)
        elif not reception.retained:
            lag = gateway.clock.steady_lag(air) if gateway.clock else air.delay
            gateway.schedule.take_packet(
                air.received, air.delay, None if air.alternative else lag, air.is_untimed
            )
        return air

    def date(self, reception: Reception, received: float | None = None) -> AirTime:
        """Return a reception's air time, by what is known now."""
        source, time = reception.source, reception.gateway_time
        received = received or reception.received + self._host.skew
        air = None
        if time is not None and (clock := self._clock(source.id)):
            air = clock.date(source.id, time, received, self.zone)
            if reception.retained and not (clock.proven and time + clock.offset < received + CLOCK_TOLERANCE):
                air = None
        if air:
            return air
        if reception.retained:
            return AirTime(0, received, Timing.UNKNOWN)
        return AirTime(received, received, Timing.UNSURE if source.is_gateway else Timing.SURE)

    def is_live(self, reception: Reception, air: AirTime) -> bool:
        """Tell whether a telegram seems to have come straight from the air."""
        if air.timing is Timing.SURE:
            return air.delay < BURST_GAP
        time, received = reception.gateway_time, air.received
        return time is not None and shows_the_present(received - time, received, self.zone, BURST_GAP)

    def time_of(self, stamp: Stamp) -> float | None:
        """Return the latest time that a stamp can stand for, by what is known now."""
        clock = self._clock(stamp.gateway)
        return stamp.time + clock.offset if clock and clock.epoch == stamp.epoch else None

    def end_upload(self, source: str, now: float) -> None:
        """Learn from an upload as a whole."""
        if clock := self._clock(source):
            clock.end_upload(now, self.zone)

    def correct_times(self, correction: Correction) -> None:
        """Undo what our own wrong clock has made of the gateways' clocks and schedules."""
        for serial, gateway in self._gateways.items():
            gateway.schedule.correct_times(correction.apply)
            at_start = self._clocks_at_start.get(serial)
            if at_start and self._host.has_just_started:
                gateway.clock = copy(at_start)
            elif gateway.clock:
                gateway.clock.correct_times(correction)

    def _host_error(self, serial: str, time: float, received: float) -> float | None:
        """Return how far our clock is behind if a packet came at once, or None if that cannot be so.

        A wrong clock after a boot is more likely than a gateway's being set while Home Assistant was off.
        """
        host = self._host
        if not host.may_be_wrong:
            return None
        at_start = self._exact_clock_at_start(serial)
        errors = (at_start.host_errors if at_start else errors_by_date)(time, received, self.zone)
        return next(filter(host.can_be_behind, errors), None)

    def _exact_clock_at_start(self, serial: str) -> GatewayClock | None:
        clock = self._clocks_at_start.get(serial)
        return clock if clock and clock.is_exact else None

    def _clock(self, source: str) -> GatewayClock | None:
        gateway = self._gateways.get(source)
        return gateway.clock if gateway else None

    def _use(self, serial: str) -> _Gateway:
        """Move a gateway to the end, so that the one unused for longest is the first to be forgotten."""
        gateways = self._gateways
        gateway = gateways[serial] = gateways.pop(serial) if serial in gateways else _Gateway(Schedule())
        if len(gateways) > MAX_GATEWAYS:
            del gateways[next(iter(gateways))]
        return gateway
