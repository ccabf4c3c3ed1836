"""Each check fails an installation that is wrong in its way. The faults are put on top of the real core."""

from dataclasses import replace

import pytest

from simulator.sites.checks.failure import Kind
from simulator.sites.core import Core
from simulator.sites.installation import AVAILABLE, RATE, TOTAL, CountSet, Hour, Shown, Wait
from simulator.sites.judge import Judge
from simulator.sites.plan import (
    HOUR,
    Clock,
    DevicePlan,
    GatewayPlan,
    Model,
    Path,
    Plan,
    ReceiverPlan,
    Span,
    Status,
)
from simulator.sites.score import Score
from simulator.sites.world import World

START = 1_781_049_600.0
ROOM, METER, SET_METER = "00010001", "00010002", "00010003"


def at(hours):
    return START + hours * HOUR


THERMOMETER = DevicePlan(
    serial=ROOM,
    model=Model.THERMOMETER,
    key=None,
    interval=300,
    added=START + 1,
    first_count=500_000,
    loads=(),
    battery_out=None,
    dies=None,
    count_set=None,
    false_count=None,
    tampered=None,
)
COUNTER = replace(THERMOMETER, model=Model.G2P, loads=((at(-48), 0.1),))
GATEWAY = GatewayPlan(
    name="00070001",
    paths=(Path(ROOM, 0), Path(METER, 0)),
    outage=None,
    upload_interval=2 * HOUR,
    announced_interval=2 * HOUR,
    first_round=at(0.5),
    listens_briefly=False,
    keeps_one=False,
    newest_first=False,
    uploads_twice=False,
    packets_a_second=50,
    status=Status.FIRST,
    clock=Clock.UTC,
    drift=0,
    clock_set=0,
)
PLAN = Plan(
    seed=0,
    span=Span(START, at(9)),
    devices=(
        THERMOMETER,
        replace(COUNTER, serial=METER, battery_out=Span(at(3.1), at(3.2)), tampered=Span(at(5), at(5.3))),
        replace(COUNTER, serial=SET_METER, count_set=(at(4), 90_000_000), false_count=(at(2), 7)),
    ),
    receivers=(GATEWAY, ReceiverPlan(name="stick", paths=(Path(SET_METER, 0),), outage=None)),
    restarts=(),
)


class Faulty(Core):
    """`fault` turns each change, at a time, into what is shown in its place."""

    def __init__(self, fault):
        super().__init__()
        self.fault = fault

    def take(self, step, wall, monotonic):
        return [shown for change in super().take(step, wall, monotonic) for shown in self.fault(change, wall)]


def value_of(serial, name, fault):
    """A fault in one value, which gets the value and the hour and returns the values to show."""

    def apply(change, wall):
        if isinstance(change, Shown) and change[:2] == (serial, name) and change.value is not None:
            return [change._replace(value=value) for value in fault(change.value, (wall - START) / HOUR)]
        return [change]

    return apply


def each(kind, fault):
    return lambda change, _: fault(change) if isinstance(change, kind) else [change]


def shows_the_first_again():
    first = []
    return lambda value, _: first.append(value) or [first[0], value]


def silent_after_each_upload(change, _):
    is_temperature = isinstance(change, Shown) and change.name == "temperature"
    return [change, Shown(ROOM, AVAILABLE, False)] if is_temperature else [change]


FAULTS = {
    "a rounded temperature": (Kind.FALSE_VALUE, value_of(ROOM, "temperature", lambda v, _: [v + 0.001, v])),
    "a false count": (
        Kind.FALSE_VALUE,
        value_of(SET_METER, "pulses_1", lambda v, h: [7, v] if h > 3 else [v]),
    ),
    "a replay": (Kind.WENT_BACK, value_of(ROOM, "temperature", shows_the_first_again())),
    "a stuck value": (Kind.NOT_NEWEST, value_of(ROOM, "temperature", lambda v, h: [v] * (h < 8))),
    "no alarm": (Kind.ALARM_LOST, value_of(METER, "tamper", lambda *_: [False])),
    "a dip": (Kind.METER_FELL, value_of(METER, TOTAL, lambda v, h: [v, v - 1, v] if h > 4 else [v])),
    "one pulse more": (Kind.BOOKED_TOO_MUCH, value_of(SET_METER, TOTAL, lambda v, h: [v + (1 < h < 1.5)])),
    "a set count booked": (
        Kind.BOOKED_TOO_MUCH,
        value_of(SET_METER, TOTAL, lambda v, h: [v + 89_000_000 * (h > 4)]),
    ),
    "one pulse less": (Kind.BOOKED_TOO_LITTLE, value_of(METER, TOTAL, lambda v, h: [v - (h > 4)])),
    "a rate a tenth too high": (Kind.WRONG_RATE, value_of(SET_METER, RATE, lambda v, _: [1.1 * v])),
    "no notice": (Kind.WRONG_NOTICE, each(CountSet, lambda _: [])),
    "two notices": (Kind.WRONG_NOTICE, each(CountSet, lambda notice: [notice] * 2)),
    "silent at once": (Kind.FALSE_SILENCE, silent_after_each_upload),
    "never silent": (Kind.MISSED_SILENCE, value_of(SET_METER, AVAILABLE, lambda *_: [True])),
    "never silent behind a gateway": (Kind.MISSED_SILENCE, value_of(ROOM, AVAILABLE, lambda *_: [True])),
    "temperatures an hour late": (
        Kind.FALSE_HOUR,
        each(Hour, lambda hour: [hour, hour._replace(start=hour.start + HOUR * (hour.total is None))]),
    ),
    "the highest for the mean": (
        Kind.FALSE_HOUR,
        each(Hour, lambda hour: [hour._replace(mean=hour.highest)]),
    ),
    "totals that are too low": (
        Kind.FALSE_HOUR,
        each(Hour, lambda hour: [hour._replace(total=hour.total and hour.total - 200)]),
    ),
    "no temperatures": (Kind.MISSING_HOUR, each(Hour, lambda hour: [hour] * (hour.serial != ROOM))),
    "no totals": (Kind.MISSING_HOUR, each(Hour, lambda hour: [hour] * (hour.serial != METER))),
    "an exception": (Kind.CRASHED, lambda *_: 1 / 0),
}


def kinds(installation, plan=PLAN):
    return {failure.kind for failure in Judge(World(plan)).play(installation).failures}


def test_without_a_fault_the_site_holds():
    assert kinds(Core()) == set()


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_found_and_nothing_else(name):
    kind, fault = FAULTS[name]
    assert kinds(Faulty(fault)) == {kind}


def test_every_kind_has_a_fault():
    assert {kind for kind, _ in FAULTS.values()} == set(Kind)


class Impatient(Core):
    """Calls the thermometer silent after eight losses in a row, which come every few days."""

    heard = 0

    def take(self, step, wall, monotonic):
        changes = super().take(step, wall, monotonic)
        if any(change[:2] == (ROOM, "temperature") for change in changes):
            self.heard = wall
            changes.append(Shown(ROOM, AVAILABLE, True))
        elif isinstance(step, Wait) and wall - self.heard > 8.5 * THERMOMETER.interval:
            changes.append(Shown(ROOM, AVAILABLE, False))
        return changes


@pytest.mark.parametrize(("installation", "holds"), [(Core, True), (Impatient, False)])
def test_false_silences_that_are_each_excused_count_as_a_rate(installation, holds):
    stick = ReceiverPlan(name="stick", paths=(Path(ROOM, 0.5),), outage=None)
    plan = replace(PLAN, span=Span(START, at(24 * 20)), devices=(THERMOMETER,), receivers=(stick,))
    score = Score()
    score.add(plan.seed, Judge(World(plan)).play(installation()))
    assert not score.failed
    assert score.holds is holds
