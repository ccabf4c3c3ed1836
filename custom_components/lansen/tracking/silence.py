"""How long a device may go unheard before it counts as silent. It is not while any of its ways works."""

from collections.abc import Mapping
from math import fsum
from statistics import median_low
from typing import Any

from .gateway import STATUS_INTERVAL, Gateway
from .losses import Losses
from .order import Newest
from .reception import BURST_GAP, CLOCK_TOLERANCE, DAY, HOUR, REPEATER_DELAY, Dated, steps_between

MINIMUM = 15 * 60
INTERVALS = 5

_SAMPLES = 7
_FIRST_STEPS = 32
_LONG_PAUSE = 50 * 60
_LONGEST_STORED_GAP = 26 * HOUR
_MAX_GATEWAYS = 4
_UNUSED_WAY = 2 * DAY


class Silence:
    """Five of the usual intervals, and more where losses or a gateway's schedule explain a longer gap."""

    def __init__(self, gateways: Mapping[str, Gateway], stored: dict[str, Any] | None = None) -> None:
        stored, self._gateways = stored or {}, gateways
        self.chosen: float | None = None  # the user's own timeout
        self.interval: float = stored.get("interval", MINIMUM / INTERVALS)  # between live telegrams
        self.losses = Losses(stored.get("steps", ()))
        # By gateway: the air time and the arrival of the newest telegram that it has brought.
        self.ways: dict[str, list[float]] = stored.get("ways", {})
        self._gaps: list[float] = list(stored.get("gaps", ()))
        self._stored_gaps: list[float] = list(stored.get("first_gaps", ()))
        self._arrival = 0.0  # of the newest. What was sent before this start is no loss of the radio

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        gaps = {"gaps": self._gaps, "first_gaps": self._stored_gaps}
        return gaps | {"interval": self.interval, "steps": self.losses.as_stored(), "ways": self.ways}

    @property
    def live_timeout(self) -> float:
        """The timeout behind a receiver that stores nothing."""
        return max(MINIMUM, INTERVALS * self.interval, self.losses.longest_gap())

    def hear(self, dated: Dated) -> None:
        """Note the way of any telegram: a new one, a copy, or one from the past."""
        source, ways = dated.reception.source, self.ways
        if len(ways) > source.is_gateway:
            self._forget_unused_ways(dated.time)
        if source.is_gateway and dated.time >= ways.get(source.id, (0,))[0] and not dated.reception.is_status:
            ways[source.id] = [dated.time, dated.received]
            if len(ways) > _MAX_GATEWAYS:
                del ways[min(ways, key=ways.__getitem__)]

    def learn(self, dated: Dated, before: Newest | None) -> None:
        """Take the newest telegram, and the one that was the newest until now."""
        reception = dated.reception
        if before and before.heard and self._arrival:
            gap, steps = dated.time - before.heard, steps_between(before.access_number, dated.number)
            # Until the period is known, a large step cannot be told from a restart.
            fits = gap >= steps * BURST_GAP > 0 and (steps <= _FIRST_STEPS or bool(self.losses.period))
            if fits and dated.is_sure and before.sure and not self._is_next_round(dated):
                self.losses.learn(steps, gap)
            if dated.received - dated.time > CLOCK_TOLERANCE:
                if BURST_GAP <= gap < _LONGEST_STORED_GAP:
                    self._stored_gaps = [*self._stored_gaps[1 - _SAMPLES :], round(gap)]
            elif min(gap, dated.received - self._arrival) >= BURST_GAP:
                self._gaps = [*self._gaps[1 - _SAMPLES :], round(gap)]
        self._arrival = dated.received
        # One gap alone may be an outage.
        gaps = self._gaps if len(self._gaps) > 1 else [*self._gaps, reception.header.product.interval]
        usual: float = median_low(gaps)
        if usual + REPEATER_DELAY > MINIMUM / INTERVALS:  # a repeater's delays cancel out in a mean
            near = [gap for gap in gaps if abs(gap - usual) < 2 * REPEATER_DELAY]
            usual = fsum(near) / len(near)
        self.interval = max(usual, STATUS_INTERVAL if reception.is_status else 0)

    def learned_timeout(self, heard: float) -> float:
        """Return the seconds from the newest telegram until the last of the device's ways has failed."""
        timeout = live = self.live_timeout
        for source, (time, received) in self.ways.items():
            gateway = self._gateways.get(source)
            if gateway is None or (gateway.is_live and not gateway.interval):
                continue
            wait, seldom = gateway.interval, 0 if gateway.is_live else self._stored_interval()
            # A gateway is not waited for if two uploads have lacked the device, or it came an upload late.
            if wait and gateway.last_packet - received >= 1.75 * wait:
                wait, seldom = 0, seldom if seldom > 1.25 * wait else 0
            elif received - time >= wait + MINIMUM:
                wait = 0
            if gap := max(wait, seldom):
                timeout = max(timeout, time - heard + max(INTERVALS * gap, live + gap - self.interval))
        return timeout

    def longest_wait(self) -> float:
        """Return the longest usual time between two arrivals."""
        gateways = (self._gateways[source] for source in self.ways if source in self._gateways)
        return max((self.interval, *(gateway.interval for gateway in gateways)))

    def set_back(self, now: float) -> None:
        """Correct the times that were noted while the host's clock was ahead."""
        self.ways = {source: [min(time, now) for time in times] for source, times in self.ways.items()}
        self._arrival = 0

    def _forget_unused_ways(self, now: float) -> None:
        """Forget a gateway that has not brought the device for days, since it has been moved or replaced."""
        for source, (time, _) in list(self.ways.items()):
            gateway = self._gateways.get(source)
            if gateway is None or now - time > _UNUSED_WAY + 2 * gateway.interval:
                del self.ways[source]

    def _is_next_round(self, dated: Dated) -> bool:
        """Tell whether its gateway has paused. Meanwhile it may not have listened, or kept one telegram."""
        gateway = self._gateways.get(dated.reception.source.id)
        if gateway is None or gateway.interval < _LONG_PAUSE:
            return False
        return dated.received - self._arrival > (MINIMUM if gateway.is_live else BURST_GAP)

    def _stored_interval(self) -> float:
        """Return the shortest gap between stored telegrams if it comes three times, as an outage does not."""
        gaps = sorted(self._stored_gaps)
        return gaps[0] if len(gaps) >= 3 and gaps[2] < 1.25 * gaps[0] else 0
