"""A few short sites through Home Assistant and its recorder."""

import pytest
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

from simulator.sites.checks.hours import stored_hours
from simulator.sites.draw import draw
from simulator.sites.judge import Judge
from simulator.sites.story import set_up, story
from simulator.sites.world import World
from tests.device.statistics.database import Database

from .real import Real

# Between them: a stick, hourly uploads, a clock that is set, summer time, a restart, a kill, a new battery,
# and a set and a false count. None has a wrong clock in Home Assistant.
SEEDS = (142, 566)


@pytest.fixture
def mock_recorder_before_hass(async_test_recorder, freezer, seed):
    freezer.move_to(dt_util.utc_from_timestamp(draw(seed).span.start))


@pytest.mark.parametrize("seed", SEEDS)
async def test_a_site_holds(recorder_mock, hass, empty_site, mqtt_mock, freezer, monkeypatch, seed):
    monkeypatch.setattr("serialx.platforms.serial_posix.AFTER_OPEN_DELAY", 0)  # it would never pass
    assert await async_setup_component(hass, "sensor", {})
    empty_site.freezer = freezer
    world = World(draw(seed))
    judge, real = Judge(world), Real(empty_site, Database(hass, freezer), world.plan)
    for time, step, wall in world.script():
        judge.note(time, await real.take(step, wall))
    for serial, known in world.known.items():
        judge.note(time, await real.hours(serial, stored_hours(known)))
    if failures := judge.verdict().failures:
        pytest.fail("\n".join((*set_up(world.plan), *story(judge, failures[0], 40))))
