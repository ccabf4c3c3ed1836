"""A site worked out in full before it is played: its truth, its deliveries, and the steps that they make."""

import math
from collections.abc import Iterator
from operator import itemgetter

from .checks.silence import Silence
from .delivery import deliveries_of
from .installation import Add, Frame, Message, Save, Start, Step, Stop, Wait
from .life import Life
from .news import Knowledge
from .plan import HOUR, MINUTE, ZONE, Plan

SWEEP = 10  # seconds between the waits around an upload or a start

_RSSI = -60
_DRAINS_AFTER = 0.015  # packets that come closer together are read in one go
_WAIT = Wait()


class World:
    """Nothing in it depends on what an installation does."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        lives = {device.serial: Life(device, plan.span, plan.seed) for device in plan.devices}
        self.deliveries = deliveries_of(plan, lives)
        self.known = {device.serial: Knowledge(plan, device, self.deliveries) for device in plan.devices}
        self.silences = {serial: Silence(known) for serial, known in self.known.items()}

    def script(self) -> Iterator[tuple[float, Step, float]]:
        """Yield each step between its true time and the time on Home Assistant's clock."""
        plan = self.plan
        waits = set(self._waits())
        for restart in plan.restarts:
            waits = {time for time in waits if not restart.down.start <= time <= restart.down.end}
        steps = [*self._events(), *self._receptions(), *((time, _WAIT) for time in waits)]
        steps.sort(key=itemgetter(0))
        wrong = any(restart.clock_error for restart in plan.restarts)
        for time, step in steps:
            yield time, step, time + plan.clock_error(time) if wrong else time

    def _events(self) -> Iterator[tuple[float, Step]]:
        yield self.plan.span.start, Start(ZONE)
        for device in self.plan.devices:
            yield device.added, Add(device.serial, device.key)
        for restart in self.plan.restarts:
            if restart.saved is not None:
                yield restart.saved, Save()
            yield restart.down.start, Stop(killed=restart.saved is not None)
            yield restart.down.end, Start(ZONE)

    def _receptions(self) -> Iterator[tuple[float, Step]]:
        for delivery, following in zip(self.deliveries, [*self.deliveries[1:], None], strict=False):
            if delivery.topic is None:
                yield delivery.arrival, Frame(delivery.receiver.name, delivery.data, _RSSI)
            else:
                more = following and following.topic and following.arrival < delivery.arrival + _DRAINS_AFTER
                yield delivery.arrival, Message(delivery.topic, delivery.data, not more)

    def _waits(self) -> Iterator[float]:
        """Yield the times at which a check looks, or a timer could do harm."""
        plan = self.plan
        for upload in {delivery.upload for delivery in self.deliveries if delivery.upload}:
            yield from range(math.ceil(upload.start / SWEEP) * SWEEP, int(upload.end) + SWEEP, SWEEP)
            yield (upload.end // HOUR + 1) * HOUR + 2 * SWEEP
        yield from (delivery.due for delivery in self.deliveries if delivery.due > delivery.arrival)
        for restart in plan.restarts:
            yield from (restart.down.start - 0.001, restart.down.end + SWEEP, restart.clock_corrected + SWEEP)
            if restart.saved is not None:
                yield restart.saved - 0.001
            if wrong := restart.wrong_clock:
                yield from (*range(int(wrong.start), int(wrong.end), MINUTE), wrong.end - 0.001)
        for silence in self.silences.values():
            for quiet in silence.quiets:
                times = (quiet.available_until - 1, quiet.silent_from, quiet.span.end - 0.001)
                yield from (time for time in times if quiet.span.start < time < quiet.span.end)
        yield from (plan.span.end + HOUR, plan.span.end + 2 * HOUR)
