"""What a plausible site's alarms and readings must be, by the counts that were heard.

A count is rounded to a pulse, and an air time may be late by a repeater's delay. An alarm that depends on
less than that may be on or off.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from .installation import ALARM_HOURS, BURST, BURST_LIMIT, LEAK, STANDSTILL, Ask, Reading
from .log import Log
from .meters import Meter
from .plan import AUTUMN, DAY, HOUR, MINUTE, Plan

_DELAY = MINUTE  # no repeater is slower
_HALF_HOUR = HOUR / 2


class _Step(NamedTuple):
    """From one heard telegram to the next. Its pulses are None if the count has jumped."""

    start: float
    end: float
    pulses: int | None


def _steps(log: Log, meter: Meter, seconds: float) -> list[_Step]:
    """Return the steps of the last seconds that were heard, the newest first."""
    steps = []
    for later, earlier in pairwise(reversed(log.heard)):
        if later.air < log.heard[-1].air - seconds:
            break
        a, b = meter.counts[earlier.index], meter.counts[later.index]
        steps.append(_Step(earlier.air, later.air, b.used - a.used if a.run == b.run else None))
    return steps


def _since(steps: list[_Step], fits: list[bool]) -> float:
    """Return for how long all steps have fitted."""
    count = [*fits, False].index(False)
    return steps[0].end - steps[count - 1].start if count else 0


def true_alarms(log: Log, meter: Meter) -> Iterator[tuple[str, bool]]:
    """Yield each alarm of which it is sure whether it is on."""
    span = ALARM_HOURS * HOUR
    steps = _steps(log, meter, span + HOUR)
    if not steps or any(each.heard >= steps[-1].start for each in log.unsaved):
        return
    if _since(steps, [step.pulses == 0 for step in steps]) > span + _DELAY:
        yield STANDSTILL, True
    elif _since(steps, [not step.pulses for step in steps]) < span - _DELAY:
        yield STANDSTILL, False
    if meter.plate.kind != "water":
        return
    if (
        _since(steps, [bool(s.pulses) and s.end - s.start < _HALF_HOUR - _DELAY for s in steps])
        > span + _DELAY
    ):
        yield LEAK, True
    for at, step in enumerate(steps):
        pause = _since(steps[at:], [each.pulses == 0 for each in steps[at:]])
        if pause > HOUR + _DELAY and steps[0].end - step.end < span - _DELAY:
            yield LEAK, False
            break
    limit = BURST_LIMIT / 1000 / meter.plate.size / HOUR  # pulses a second
    above = [(step.pulses or 0) - 1 > limit * (step.end - step.start + _DELAY) for step in steps]
    may_be = [
        step.pulses is not None and step.pulses + 1 >= limit * (step.end - step.start - _DELAY)
        for step in steps
    ]
    if _since(steps, above) > _HALF_HOUR + _DELAY:
        yield BURST, True
    elif _since(steps, may_be) < _HALF_HOUR - _DELAY:
        yield BURST, False


def questions(plan: Plan, log: Log, meter: Meter) -> Iterator[Ask]:
    """Yield some full hours, and some times of the last two days between two telegrams."""
    hours = range(int(plan.start // HOUR) * HOUR, int(plan.end), HOUR)
    between = [each.air + plan.interval / 2 for each in log.device.telegrams if each.air > plan.end - 2 * DAY]
    unsaved = [each.telegram for each in log.unsaved]
    for time in (*hours[:: len(hours) // 8 + 1], *between[:-1:7], plan.end):
        is_unsaved = next((each for each in reversed(log.heard) if each.air <= time), None) in unsaved
        is_before_entry = meter.has_entries and time < meter.settings[0].at
        if not (is_unsaved or is_before_entry or abs(time - AUTUMN) < HOUR + 3 * plan.interval):
            yield Ask(log.device.serial, meter.input, time)


def wrong_reading(log: Log, meter: Meter, at: float, reading: Reading) -> str | None:
    """Return what a reading should have been, unless it is right."""
    last = next((each for each in reversed(log.heard) if each.air <= at), None)
    following = next((each for each in log.heard if each.air > at), None)
    if last is None:
        return None if reading.quality == "missing" else "missing"
    dial, time, error = log.dial(meter, at), last.air, 1e-6
    quality = "measured" if at - last.air <= (DAY if following else HOUR) else "stale"
    if following and quality == "stale":
        use = log.told(meter, following.air) - log.told(meter, at)
        if meter.counts[last.index].sent == meter.counts[following.index].sent:
            quality = "measured"
        else:
            quality, time, error = "estimated", at, error + use * _DELAY / DAY
            dial += use * (at - last.air) / (following.air - last.air)
    is_right = (
        reading.quality == quality and abs(reading.dial - dial) <= error and abs(reading.time - time) < _DELAY
    )
    return None if is_right else f"{dial:.4f} at {time:.0f}, {quality}"
