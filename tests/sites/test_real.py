"""A few short sites through Home Assistant and its recorder."""

from contextlib import suppress

import pytest
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

from simulator.sites.judge import Judge
from simulator.sites.plan import Kind
from simulator.sites.story import headline, set_up, story
from simulator.sites.world import draw
from tests.statistics.database import Database

from .real import Real

# A stick, a set count and a power cut; and hourly uploads, a thermometer, a power cut and an exchanged meter.
SEEDS = (179, 267)


@pytest.fixture
def mock_recorder_before_hass(async_test_recorder, freezer, seed):
    freezer.move_to(dt_util.utc_from_timestamp(draw(Kind.PLAUSIBLE, seed).plan.start))


@pytest.mark.parametrize("seed", SEEDS)
async def test_a_site_holds(recorder_mock, hass, empty_site, mqtt_mock, freezer, monkeypatch, seed):
    monkeypatch.setattr("serialx.platforms.serial_posix.AFTER_OPEN_DELAY", 0)  # it would never pass
    assert await async_setup_component(hass, "sensor", {})
    empty_site.freezer = freezer
    judge = Judge(draw(Kind.PLAUSIBLE, seed))
    real, steps = Real(empty_site, Database(hass, freezer), judge.world.plan.end), judge.steps()
    with suppress(StopIteration):
        step = next(steps)
        while True:
            step = steps.send(await real.take(*step))
    if failures := list(judge.failures.values()):
        pytest.fail(
            "\n".join((*set_up(judge.world), *story(judge, failures[0], 20), *map(headline, failures)))
        )
