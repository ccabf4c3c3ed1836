"""How long a device may go unheard before it counts as silent."""

from collections.abc import Callable
from math import fsum
from statistics import median_low
from typing import Any

from .losses import Losses
from .order import Newest
from .reception import BURST_GAP, CLOCK_TOLERANCE, HOUR, REPEATER_DELAY, Dated, Timing
from .schedule import Schedule

MINIMUM = 15 * 60

_INTERVALS = 5
_SAMPLES = 7
_FIRST_STEPS = 32
_LONG_PAUSE = 50 * 60
_QUARTER = HOUR / 4
_STATUS_INTERVAL = 12 * HOUR  # a GW5's, over MQTT
_LONGEST_STORED_GAP = 26 * HOUR


def _is_habit_known(schedule: Schedule) -> bool:
    return bool(schedule.announced or schedule.usual_pause or schedule.is_live)


def _is_next_round(schedule: Schedule | None, waited: float) -> bool:
    """Tell whether a gateway has paused. Meanwhile it may not have listened, or kept only one telegram."""
    if schedule is None or schedule.interval < _LONG_PAUSE:
        return False
    return waited > (MINIMUM if schedule.is_live else BURST_GAP)


class Silence:
    """Five of the usual intervals, and more where losses or a gateway's schedule explain a longer gap."""

    def __init__(self, stored: dict[str, Any] | None = None) -> None:
        stored = stored or {}
        self.chosen: float | None = None  # the user's own timeout
        self.interval: float = stored.get("interval", MINIMUM / _INTERVALS)  # between live telegrams
        self.losses = Losses(stored.get("steps", ()))
        self._gaps: list[float] = list(stored.get("gaps", ()))
        self._stored_gaps: list[float] = list(stored.get("first_gaps", ()))
        self._arrival: tuple[float, float] | None = stored.get("mark")  # the newest's, and its air time
        self._stick_heard = 0.0  # when a receiver that stores nothing last brought the newest telegram
        self._schedules: tuple[Schedule | None, Schedule | None] = (None, None)  # of the last two gateways
        self._last_quarter = 0.0  # how far back an upload that comes newest first has got
        self._was_listening = False  # what was sent while Home Assistant was off is no loss of the radio
        self._steps_in_upload: int | None = 0  # how many have been learned; None if it is out of order

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        return {
            "gaps": self._gaps.copy(),
            "first_gaps": self._stored_gaps.copy(),
            "mark": self._arrival,
            "interval": self.interval,
            "steps": self.losses.as_stored(),
        }

    def learn(self, dated: Dated, before: Newest | None, schedule: Schedule | None) -> None:
        """Take the newest telegram, the one that was the newest until now, and its gateway's schedule."""
        reception, air, _ = dated
        if before and before.heard and self._arrival:
            gap = before.age(air)
            steps = before.steps(reception.header.access_number)
            is_new_arrival = air.received - self._arrival[0] >= BURST_GAP
            if is_new_arrival:
                self._steps_in_upload = 0
            if steps and self._steps_in_upload is not None and self._shows_losses(dated, before, schedule):
                self.losses.learn(steps, gap)
                self._steps_in_upload += air.delay > CLOCK_TOLERANCE
            if air.delay > CLOCK_TOLERANCE:
                if BURST_GAP <= gap < _LONGEST_STORED_GAP:
                    self._stored_gaps = [*self._stored_gaps[1 - _SAMPLES :], round(gap)]
            elif is_new_arrival and gap >= BURST_GAP and self._was_listening:
                self._gaps.append(round(gap))
                del self._gaps[:-_SAMPLES]
        self._arrival, self._was_listening, self._last_quarter = (air.received, air.time), True, 0
        if schedule is None:
            self._stick_heard = air.time
        elif schedule is not self._schedules[1]:
            self._schedules = (self._schedules[1], schedule)
        # One gap alone may be an outage.
        gaps = self._gaps if len(self._gaps) > 1 else [*self._gaps, reception.header.product.interval]
        usual: float = median_low(gaps)
        if usual + REPEATER_DELAY > MINIMUM / _INTERVALS:  # a repeater's delays cancel out in a mean
            near = [gap for gap in gaps if abs(gap - usual) < 2 * REPEATER_DELAY]
            usual = fsum(near) / len(near)
        self.interval = max(usual, _STATUS_INTERVAL if reception.is_status else 0)

    def note_past(self, dated: Dated, newest: Newest) -> None:
        """Take a telegram from the past.

        The gaps in an upload that is out of order are no losses. Its last hour shows the period all the same.
        """
        reception, air, _ = dated
        if self._arrival and air.received - self._arrival[0] < BURST_GAP:
            self.losses.forget(self._steps_in_upload or 0)
            self._steps_in_upload = None
        gap, steps = -newest.age(air), -(newest.steps(reception.header.access_number) or 0) % 256
        quarter, last_quarter = gap // _QUARTER, self._last_quarter
        if steps and reception.source.id == newest.source and not air.ambiguous and 0 < quarter < 4:
            self._last_quarter = quarter
            if quarter != last_quarter:
                self.losses.learn(1, gap / steps)

    def correct_times(self, correct: Callable[[float], float]) -> None:
        """Correct the times that were noted by a wrong clock."""
        self._stick_heard = correct(self._stick_heard)
        if self._arrival:
            self._arrival = (correct(self._arrival[0]), correct(self._arrival[1]))

    def expected_gap(self, schedule: Schedule | None) -> float:
        """Return the usual time between arrivals, given the schedule of the gateway that brought the last."""
        if schedule is None or self._arrival is None:
            return self.interval
        received, heard = self._arrival
        if heard - self._stick_heard < 2 * MINIMUM:
            return self.interval  # it does not depend on the gateway, which only happened to be first
        wait, former = schedule.interval, self._schedules[0]
        if former and not _is_habit_known(schedule):
            wait = max(wait, former.interval)
        # If its last telegram was older than that when it came, the device has missed an upload already.
        wait = wait if received - heard < wait + MINIMUM else 0
        return max(self.interval, wait, 0 if schedule.is_live else self._stored_interval())

    def learned_timeout(self, schedule: Schedule | None) -> float:
        """Return the timeout that holds if the user has chosen none."""
        gap = self.expected_gap(schedule)
        return max(MINIMUM, _INTERVALS * gap, self.losses.longest_gap() + gap - self.interval)

    def timeout(self, schedule: Schedule | None) -> float:
        """Return the seconds after which the device is unavailable."""
        return self.chosen or self.learned_timeout(schedule)

    def outlasts_timeout(self, seconds: float, schedule: Schedule | None) -> bool:
        """Tell whether a time is longer than the timeout. Most are too short to need the slow sums."""
        least = self.chosen or _INTERVALS * self.expected_gap(schedule)
        return seconds > least and seconds > self.timeout(schedule)

    def _shows_losses(self, dated: Dated, before: Newest, schedule: Schedule | None) -> bool:
        """Tell whether the telegrams between two are those that the radio lost."""
        assert self._arrival
        reception, air, _ = dated
        steps = before.steps(reception.header.access_number) or 0
        if not self._was_listening or _is_next_round(schedule, air.received - self._arrival[0]):
            return False
        # An unsure time may be hours off, except beside another of the same gateway.
        if before.source != reception.source.id and not (before.sure and air.timing is Timing.SURE):
            return False
        # Until the period is known, a large step cannot be told from a restart.
        return before.age(air) >= steps * BURST_GAP and (steps <= _FIRST_STEPS or bool(self.losses.period))

    def _stored_interval(self) -> float:
        """Return the shortest gap between stored telegrams if it comes three times, as an outage does not."""
        gaps = sorted(self._stored_gaps)
        return gaps[0] if len(gaps) >= 3 and gaps[2] < 1.25 * gaps[0] else 0
