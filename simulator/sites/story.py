"""Tells what a site is and what led to a failure, for whoever has to mend it."""

from collections.abc import Iterator
from dataclasses import fields
from datetime import UTC, datetime
from operator import itemgetter

from .checks.failure import Failure
from .delivery import Delivery
from .judge import Judge
from .plan import HOUR, DevicePlan, Plan, ReceiverPlan, Restart

_A_TIME = 10**9  # a float above this is a time, not a duration


def _clock(time: float) -> str:
    return f"{datetime.fromtimestamp(time, UTC):%m-%d %H:%M:%S.%f}"[:-5]


def _text(value: object) -> str:
    if isinstance(value, float) and value:
        return _clock(value) if value > _A_TIME else f"{value:.4g}"
    if isinstance(value, tuple):
        return f"({', '.join(_text(each) for each in value if each is not None)})"
    return str(value)


def _describe(part: DevicePlan | ReceiverPlan | Restart) -> str:
    values = {each.name: getattr(part, each.name) for each in fields(part) if each.repr}
    return ", ".join(
        name if value is True else f"{name} {_text(value)}" for name, value in values.items() if value
    )


def set_up(plan: Plan, serial: str | None = None) -> Iterator[str]:
    """Yield the lines of a plan: all, or those that concern one device. Times are in UTC."""
    yield f"Seed {plan.seed}: {_clock(plan.span.start)} to {_clock(plan.span.end)}"
    for device in plan.devices:
        if serial in (None, device.serial):
            yield f"  Device: {_describe(device)}"
    for receiver in plan.receivers:
        if paths := [path for path in receiver.paths if serial in (None, path.serial)]:
            yield f"  Receiver: {_describe(receiver)}"
            for path in paths:
                by = f" by a repeater, after {_text(path.delay)} s" if path.delay else ""
                yield f"    hears {path.serial}{by}, and loses {path.loss:.0%}"
    for restart in plan.restarts:
        yield f"  {'Restart' if restart.saved is None else 'Kill'}: {_describe(restart)}"


def _delivery_line(delivery: Delivery) -> str:
    way = delivery.receiver.name + " repeated" * delivery.repeated + " stored" * bool(delivery.upload)
    way += f" stamp {delivery.stamp:%y-%m-%d %H:%M:%S}" if delivery.stamp else ""
    way += " undated" * (not delivery.is_dated)
    if (telegram := delivery.telegram) is None:
        return f"status by {way}"
    notes = " FALSE" * telegram.is_false + " tamper" * telegram.tamper
    notes += f" used {telegram.used}" * bool(telegram.used)
    notes += " 2nd battery" * telegram.batteries + " set" * telegram.sets
    sent = f"#{telegram.index} sent {_clock(telegram.air)} acc {telegram.access_number:3}"
    return f"{sent} value {telegram.value}{notes} by {way}"


def story(judge: Judge, failure: Failure, length: int) -> Iterator[str]:
    """Yield a failure, and the last things that were delivered and shown of its device."""
    plan, log = judge.world.plan, judge.logs[failure.serial]
    known = judge.world.known[failure.serial]
    yield f"{failure.serial} at {_clock(failure.time)}: {failure.kind}: {failure.detail}"
    lines = [(known.device.added, "ADDED")]
    for restart in plan.restarts:
        lines += [(restart.down.start, "STOPPED"), (restart.down.end, "STARTED")]
        lines += [(restart.clock_corrected, "CLOCK CORRECTED")] * bool(restart.clock_error)
    lines += [(status.arrival, _delivery_line(status)) for status in known.statuses]
    about = failure.about
    if about is not None:
        yield f"  The hour from {_clock(about)}"
    for delivery, telegram in known.heard:
        if about is None or about - HOUR / 4 < telegram.air < about + 1.25 * HOUR:
            lines.append((delivery.arrival, _delivery_line(delivery)))
    for name, times in log.times.items() if about is None else ():
        lines += [
            (time, f"    -> {name} {value}") for time, value in zip(times, log.values[name], strict=True)
        ]
    lines += [(time, "    -> told that the count was set") for time in log.notices]
    lines += [(time, f"    -> {hour}") for time, hour in log.hours if hour.start == about]
    lines.sort(key=itemgetter(0))
    if about is not None:
        lines = [line for line in lines if line[0] > about and not line[1].startswith("status")]
    for time, line in [line for line in lines if about is not None or line[0] <= failure.time][-length:]:
        yield f"  {_clock(time)}  {line}"
