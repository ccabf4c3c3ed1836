"""What is known of each gateway, over whichever receiver its packets come."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

from ..wmbus.telegram import decode
from .clock import GatewayClock, shows_the_present
from .reception import BURST_GAP, CLOCK_TOLERANCE, AirTime, Reception, Stamp, Timing
from .schedule import Schedule

MAX_GATEWAYS = 1000


@dataclass(slots=True)
class _Gateway:
    schedule: Schedule
    clock: GatewayClock | None = None


class Gateways:
    """The one place that gives a reception its air time. All its times are on the wall clock."""

    def __init__(self, zone: tzinfo, stored: dict[str, Any]) -> None:
        self.zone = zone
        self._clocks_at_start = {serial: item for serial, item in stored.items() if item["clock"]}
        self._gateways = {
            serial: _Gateway(Schedule.from_stored(item), item["clock"] and GatewayClock.from_stored(item))
            for serial, item in stored.items()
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

    def take(self, reception: Reception) -> AirTime:
        """Learn from a reception that has just arrived, and return its air time."""
        if not reception.source.is_gateway:
            return self.date(reception)
        gateway, time, received = self._use(reception.source.id), reception.gateway_time, reception.received
        if reception.is_status:
            gateway.schedule.take_status(decode(reception.header).readings)
        if time is not None and not reception.retained:
            gateway.clock = gateway.clock or GatewayClock(received - time)
            gateway.clock.learn(time, received, reception.is_status, self.zone)
        air = self.date(reception)
        if not reception.is_status and not reception.retained:
            lag = gateway.clock.steady_lag(air) if gateway.clock else air.delay
            gateway.schedule.take_packet(received, air.delay, lag)
        return air

    def date(self, reception: Reception) -> AirTime:
        """Return a reception's air time, by what is known now."""
        source, time, received = reception.source, reception.gateway_time, reception.received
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
        time, received = reception.gateway_time, reception.received
        return time is not None and shows_the_present(received - time, received, self.zone, BURST_GAP)

    def time_of(self, stamp: Stamp) -> float | None:
        """Return the latest time that a stamp can stand for, by what is known now."""
        clock = self._clock(stamp.gateway)
        return stamp.time + clock.offset if clock and clock.epoch == stamp.epoch else None

    def end_upload(self, source: str, now: float) -> None:
        """Learn from an upload as a whole."""
        if clock := self._clock(source):
            clock.end_upload(now, self.zone)

    def forget_offsets(self) -> None:
        """Have each clock proven anew, since ours has been set."""
        for gateway in self._gateways.values():
            gateway.schedule.last_packet = 0  # or the jump would pass for a pause
            if gateway.clock:
                gateway.clock.forget_offset()

    def restore_offsets(self) -> None:
        """Go back to the offsets from before the start, since our clock has been wrong ever since."""
        self.forget_offsets()
        for serial, stored in self._clocks_at_start.items():
            if gateway := self._gateways.get(serial):
                gateway.clock = GatewayClock.from_stored(stored)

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
