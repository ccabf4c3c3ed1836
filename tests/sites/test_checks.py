"""Each check can fail: what the core shows of a site that holds is spoilt in one way."""

from functools import cache

import pytest

from simulator.sites.checks import Fault
from simulator.sites.core import Core
from simulator.sites.installation import (
    AVAILABLE,
    BURST,
    DIAL,
    LEAK,
    METER,
    STANDSTILL,
    TEMPERATURE,
    Hour,
    Reading,
    Repair,
    Shown,
)
from simulator.sites.judge import Judge
from simulator.sites.plan import HOUR, Kind
from simulator.sites.world import draw

PLAUSIBLE, HOSTILE = Kind
SLIGHTLY = 0.0001  # the smallest pulse


class Spoilt(Core):
    """`spoil` gets each change and the share of the site that has passed, and returns what is shown."""

    def __init__(self, plan, spoil):
        super().__init__()
        self.plan, self.spoil = plan, spoil

    def take(self, step, wall, monotonic):
        share = (wall - self.plan.start) / (self.plan.end - self.plan.start)
        return [new for old in super().take(step, wall, monotonic) if (new := self.spoil(old, share))]


def shown(name, by, after=0):
    def spoil(change, share):
        if isinstance(change, Shown) and change.name.startswith(name) and share > after:
            return change if change.value is None else change._replace(value=by(change.value))
        return change

    return spoil


def hours(name, by):
    return lambda change, _: (
        by(change) if isinstance(change, Hour) and change.name.startswith(name) else change
    )


def answers(by):
    return lambda change, _: by(change) if isinstance(change, Reading) else change


def moved(by):
    return lambda hour: hour._replace(start=hour.start + by)


def repair_for_a_reading(change, _):
    return Repair(change.serial, change.name) if change.name.startswith("pulses") else change


def is_quiet(world):
    """A counter and a thermometer behind one storing gateway, with no outage and no owner's entry."""
    plan, (counter, *others) = world.plan, world.devices
    return (
        [receiver.stores for receiver in plan.receivers] == [True]
        and plan.round > HOUR
        and others
        and not (plan.outages or counter.dies or counter.meters[0].has_entries)
    )


def is_set(world):
    return world.devices[0].meters[0].set_at


def dies(world):
    return world.devices[0].dies and world.plan.receivers[0].stores and not world.plan.outages


def has_entries(world):
    return world.devices[0].meters[0].has_entries and world.plan.receivers[0].stores


@cache
def has_alarm(alarm):
    """The alarm turns on at a site whose counter is heard at once."""

    def fits(world):
        meter, judge = world.devices[0].meters[0], Judge(world)
        if meter.plate.kind != "water" or meter.has_entries or world.plan.receivers[0].is_gateway:
            return False
        judge.play(Core())
        return [value for _, value in judge.logs["00010001"].shown[alarm + meter.input]].count(True) > 3

    return fits


CASES = [
    (PLAUSIBLE, is_quiet, shown(METER, lambda value: value + SLIGHTLY), Fault.TOO_MUCH),
    (PLAUSIBLE, is_quiet, shown(METER, lambda value: value - SLIGHTLY), Fault.TOTAL),
    (PLAUSIBLE, is_quiet, shown(METER, lambda _: None, after=0.5), Fault.TOTAL),
    (PLAUSIBLE, is_quiet, shown(TEMPERATURE, lambda value: value + 0.01), Fault.READING),
    (PLAUSIBLE, is_quiet, shown("pulses", lambda value: value - 1), Fault.READING),
    (PLAUSIBLE, is_quiet, shown(AVAILABLE, lambda _: False), Fault.UNAVAILABLE),
    (PLAUSIBLE, is_quiet, hours(METER, lambda _: None), Fault.METER_HOUR),
    (PLAUSIBLE, is_quiet, hours(METER, moved(HOUR)), Fault.METER_HOUR),
    (PLAUSIBLE, is_quiet, hours(TEMPERATURE, lambda _: None), Fault.MEAN_HOUR),
    (
        PLAUSIBLE,
        is_quiet,
        hours(TEMPERATURE, lambda hour: hour._replace(figures=(hour.figures[1], *hour.figures[1:]))),
        Fault.MEAN_HOUR,
    ),
    (PLAUSIBLE, is_quiet, repair_for_a_reading, Fault.FALSE_REPAIR),
    (PLAUSIBLE, is_set, lambda change, _: None if isinstance(change, Repair) else change, Fault.NO_REPAIR),
    (PLAUSIBLE, is_quiet, answers(lambda _: None), Fault.BILLED),
    (PLAUSIBLE, is_quiet, answers(lambda each: each._replace(dial=each.dial + SLIGHTLY)), Fault.BILLED),
    (PLAUSIBLE, is_quiet, answers(lambda each: each._replace(time=each.time - 600)), Fault.BILLED),
    (PLAUSIBLE, is_quiet, answers(lambda each: each._replace(quality="stale")), Fault.BILLED),
    *(
        (PLAUSIBLE, has_alarm(alarm), shown(alarm, lambda _, wrong=not is_on: wrong), Fault.ALARM)
        for alarm in (LEAK, BURST, STANDSTILL)
        for is_on in (True, False)
    ),
    (PLAUSIBLE, dies, shown(AVAILABLE, lambda _: True), Fault.AVAILABLE),
    (PLAUSIBLE, has_entries, shown(DIAL, lambda value: value + SLIGHTLY), Fault.DIAL),
    (PLAUSIBLE, has_entries, hours(METER, moved(HOUR)), Fault.METER_HOUR),
    (HOSTILE, is_quiet, shown(METER, lambda value: value + SLIGHTLY), Fault.TOO_MUCH),
    (HOSTILE, is_quiet, shown(METER, lambda value: value / 2, after=0.5), Fault.FELL),
    (HOSTILE, is_quiet, shown(METER, lambda _: None, after=0.5), Fault.PACE),
    (HOSTILE, is_quiet, shown(AVAILABLE, lambda _: False), Fault.UNAVAILABLE),
    (HOSTILE, is_quiet, shown(TEMPERATURE, lambda value: value + 0.01), Fault.READING),
    (HOSTILE, is_quiet, hours(METER, moved(-HOUR)), Fault.FALSE_HOUR),
    (HOSTILE, is_quiet, hours(TEMPERATURE, moved(HOUR)), Fault.FALSE_HOUR),
    (HOSTILE, is_quiet, hours(METER, lambda _: None), Fault.METER_HOUR),
    (HOSTILE, is_quiet, hours(TEMPERATURE, lambda _: None), Fault.MEAN_HOUR),
]


@cache
def seed_that_holds(kind, fits):
    seed = next(seed for seed in range(300) if fits(draw(kind, seed)))
    assert Judge(draw(kind, seed)).play(Core()) == []
    return seed


@pytest.mark.parametrize(("kind", "fits", "spoil", "fault"), CASES)
def test_a_spoilt_site_fails(kind, fits, spoil, fault):
    world = draw(kind, seed_that_holds(kind, fits))
    assert fault in {failure.fault for failure in Judge(world).play(Spoilt(world.plan, spoil))}


def test_each_fault_has_a_case():
    assert {case[-1] for case in CASES} == set(Fault)
