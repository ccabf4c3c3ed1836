"""A site, and the way to its failure, as text. Times are UTC."""

import re
from collections.abc import Iterator
from dataclasses import fields
from datetime import UTC, datetime

from .delivery import Delivery
from .installation import Wait
from .judge import Failure, Judge
from .world import World


def _with_dates(text: str) -> str:
    """Write the times in a text as dates. They are the numbers from late 2024 to 2028, but not counts."""
    return re.sub(
        r"(?:(?<=at )|(?<=at=)|(?<=start=)|(?<=end=)|(?<=change=\()|^)1[78]\d{8}(\.\d+)?",
        lambda time: f"{datetime.fromtimestamp(float(time[0]), UTC):%m-%d %H:%M:%S}",
        text,
    )


def set_up(world: World) -> Iterator[str]:
    """Yield what the site is made of, and what befalls it."""
    plan = world.plan
    yield _with_dates(
        f"Seed {plan.seed}, {plan.kind}: {plan.rounds} rounds of {plan.round} s that begin at {plan.start}, "
        f"a telegram every {plan.interval} s, heavy loss {plan.heavy_loss}"
    )
    for receiver in plan.receivers:
        values = {
            f.name: value
            for f in fields(receiver)
            if (value := getattr(receiver, f.name)) not in (0, {}, (0, 0))
        }
        yield _with_dates("Receiver: " + ", ".join(f"{name}={value}" for name, value in values.items()))
    yield from (_with_dates(str(outage)) for outage in plan.outages)
    for device in world.devices:
        yield f"Device: {device.model.model} {device.serial}" + ", which dies" * device.dies
        yield from (_with_dates(f"  at {time} {text}") for time, text in sorted(device.events))
    yield from (_with_dates(f"{time} {entry}") for time, entry in world.entries)


def headline(failure: Failure) -> str:
    """Return a failure in one line."""
    return _with_dates(f"{failure.serial} at {failure.time}: {failure.fault}: {failure.detail}")


def story(judge: Judge, failure: Failure, length: int) -> list[str]:
    """Return the last that happened to a device before it failed."""
    lines, device = [], judge.world.device_of(failure.serial)
    for time, event in judge.transcript:
        if time > failure.time or isinstance(event, Wait):
            continue
        if not isinstance(event, Delivery):
            if getattr(event, "serial", failure.serial) == failure.serial:
                lines.append(f"{time}     {event}")
        elif (telegram := event.telegram) is None:
            lines.append(
                f"{time} {event.receiver.name}: status, its clock shows {event.receiver.clock(event.heard)}"
            )
        elif judge.world.device_of(telegram.serial) is device:
            values = [meter.counts[telegram.index].sent for meter in device.meters] or telegram.temperature
            lines.append(
                f"{time} {event.receiver.name}: sent at {telegram.air}, access {telegram.access}, {values}"
            )
    return [*map(_with_dates, lines[-length:]), headline(failure)]
