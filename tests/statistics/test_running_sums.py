"""A total goes on from its last sum after the five-minute rows are purged."""

import threading

import pytest
from homeassistant.components.recorder.tasks import CompileMissingStatisticsTask, RecorderTask
from homeassistant.util import dt as dt_util

from custom_components.lansen.statistics.running_sums import RunningSums

from .database import WATER, hour

METER = "sensor.water"
DAY = 24


class Pause(RecorderTask):
    """Holds the recorder's queue, as Home Assistant's start does."""

    def __init__(self):
        self.over = threading.Event()

    def run(self, instance):
        self.over.wait()


@pytest.fixture
async def silent(database):
    """1,100 l are booked, and the meter has no value."""
    await database.show(METER, 5000)
    await database.show(METER, 6100)
    await database.show(METER, "unavailable")
    await database.run_until(1)
    return database


@pytest.mark.parametrize(("kept", "booked"), [(True, 1110), (False, 0)])
async def test_after_a_purge(silent, kept, booked):
    await silent.skip_until(14 * DAY)
    await silent.purge()
    assert await silent.sums(METER, period="5minute") == []
    if kept:
        RunningSums(silent.hass).keep(METER)
    await silent.show(METER, 6110)
    await silent.run_until(14 * DAY + 1)
    assert await silent.rows(METER, "sum") == {0: 1100, 14 * DAY: booked}


@pytest.mark.parametrize("purged_before", [False, True])
async def test_a_purge_between_the_first_value_and_its_period(silent, purged_before):
    await silent.skip_until(14 * DAY, 10)
    if purged_before:
        await silent.purge()
    RunningSums(silent.hass).keep(METER)
    await silent.show(METER, 6110)
    await silent.purge()
    await silent.run_until(14 * DAY + 1)
    assert await silent.sums(METER) == [1100, 1110]


@pytest.mark.parametrize("recorder_config", [{"purge_keep_days": 1}])
@pytest.mark.parametrize("purged_before", [False, True])
@pytest.mark.parametrize("start_takes", [1, 400])
async def test_after_home_assistant_was_off(silent, purged_before, start_takes):
    """The task comes before the missed periods, of which the last may already have the new value."""
    if purged_before:
        await silent.skip_until(2 * DAY)
        await silent.purge()
    silent.freezer.move_to(dt_util.utc_from_timestamp(hour(14 * DAY) + 600))
    silent.recorder.queue_task(pause := Pause())
    RunningSums(silent.hass).keep(METER)
    await silent.hass.async_block_till_done()
    silent.hass.states.async_set(METER, 6110, WATER)
    silent.freezer.tick(start_takes)
    silent.recorder.queue_task(CompileMissingStatisticsTask())
    pause.over.set()
    await silent.settle()
    await silent.purge()
    await silent.run_until(14 * DAY + 1)
    assert await silent.sums(METER) == [1100, 1110]


async def test_recent_rows_are_left_as_they_are(silent):
    await silent.run_until(3)
    before = await silent.rows(METER, "sum", period="5minute")
    RunningSums(silent.hass).keep(METER)
    assert await silent.rows(METER, "sum", period="5minute") == before


async def test_many_totals_at_once(database):
    meters = [f"sensor.water_{number}" for number in range(600)]

    async def show(factor):
        database.freezer.tick()
        for number, meter in enumerate(meters):
            database.hass.states.async_set(meter, factor * number if factor else "unavailable", WATER)
        await database.settle()

    await database.skip_until(0, 55)
    for factor in (1, 2, None):
        await show(factor)
    await database.run_until(1)
    await database.skip_until(14 * DAY, 55)
    await database.purge()
    sums = RunningSums(database.hass)
    for meter in (*meters, "sensor.new", "sensor.excluded"):
        sums.keep(meter)
    await show(3)
    await database.run_until(14 * DAY + 1)
    for number in range(0, 600, 23):
        assert await database.sums(meters[number]) == [number, 2 * number]
