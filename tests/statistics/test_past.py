"""Past hours go into an entity's own statistic, on the real recorder."""

import pytest
from homeassistant.components.recorder.statistics import get_metadata
from homeassistant.util import dt as dt_util

from custom_components.lansen.statistics import past
from custom_components.lansen.statistics.database import async_queue
from custom_components.lansen.statistics.series import Means, Totals

from .database import TEMPERATURE, hour

METER, THERMOMETER, OTHER = "sensor.water", "sensor.temperature", "sensor.other"


def totals(states, now, unit="L", rise=0):
    """`states` by the hour. `rise` is the use in the first."""
    hours = {hour(number): state for number, state in states.items()}
    opening = hours[min(hours)] - rise
    return Totals(entity_id=METER, unit=unit, since=min(hours), hours=hours, now=now, opening=opening)


def means(figures, entity_id=THERMOMETER, unit="°C"):
    hours = {hour(number): three for number, three in figures.items()}
    return Means(entity_id=entity_id, unit=unit, since=min(hours), hours=hours)


async def write(database, *series):
    """Ask for all hours, also those that are not compiled."""
    assert await (await async_queue(database.hass, lambda tables: past.write(tables, series, hour(1000))))


@pytest.fixture
async def uploaded(database):
    """A meter that showed 100 l for four hours, and then 160."""
    await database.show(METER, 100)
    await database.run_until(4)
    await database.show(METER, 160)
    return database


async def test_means_replace_rows_and_fill_gaps(database):
    await database.show(THERMOMETER, 20, TEMPERATURE)
    await database.run_until(1, 30)
    await database.show(THERMOMETER, "unavailable", TEMPERATURE)
    await database.run_until(4)
    await write(database, means({1: (5, 4, 6), 3: (8, 7, 9)}))
    assert await database.rows(THERMOMETER, "mean", "min", "max") == {
        0: (20, 20, 20),
        1: (5, 4, 6),
        3: (8, 7, 9),
    }


async def test_an_hour_that_has_ended_but_is_not_compiled_is_left(database):
    for entity_id in (THERMOMETER, OTHER):
        await database.show(entity_id, 20, TEMPERATURE)
    await database.run_until(1, 55)
    database.freezer.tick(295)
    await write(database, means({0: (5, 4, 6), 1: (8, 7, 9)}))
    await database.run_until(2)
    assert await database.rows(THERMOMETER, "mean") == {0: 5, 1: 20}
    assert await database.rows(OTHER, "mean") == {0: 20, 1: 20}


async def test_runs_from_a_clock_that_was_ahead_do_not_count(database):
    await database.show(THERMOMETER, 20, TEMPERATURE)
    await database.run_until(1, 55)
    await database.skip_until(100)
    database.freezer.move_to(dt_util.utc_from_timestamp(hour(2) + 5))
    await write(database, means({0: (5, 4, 6), 1: (8, 7, 9)}))
    assert await database.rows(THERMOMETER, "mean") == {0: 5, 99: 20}


@pytest.mark.parametrize(
    "writes",
    [
        [{1: 110, 2: 130, 3: 150}],
        [{1: 110, 2: 130, 3: 150}] * 2,
        [{3: 150}, {2: 130}, {1: 110}],
        [{1: 110, 2: 120}, {2: 130, 3: 150}, {2: 125}],
    ],
)
async def test_totals_in_any_order(uploaded, writes):
    for states in writes:
        await write(uploaded, totals(states, 160))
    await uploaded.run_until(5)
    assert await uploaded.rows(METER, "state", "sum") == {
        0: (100, 0),
        1: (110, 10),
        2: (130, 30),
        3: (150, 50),
        4: (160, 60),
    }


async def test_later_rows_are_lifted(uploaded):
    await write(uploaded, totals({1: 110}, 160))
    await uploaded.run_until(5)
    assert await uploaded.sums(METER) == [0, 10, 10, 10, 60]


async def test_hours_without_a_row(database):
    await database.show(METER, 90)
    await database.show(METER, 100)
    await database.show(METER, "unavailable")
    await database.run_until(5)
    await database.show(METER, 160)
    await write(database, totals({1: 110, 3: 150}, 160))
    await database.run_until(6)
    assert await database.rows(METER, "sum") == {0: 10, 1: 20, 3: 60, 5: 70}


@pytest.mark.parametrize("by", [1000, -5])
async def test_an_adjustment_survives(uploaded, by):
    await uploaded.adjust(METER, 2, by)
    for _ in range(2):
        await write(uploaded, totals({1: 110, 2: 130, 3: 150}, 160))
    await uploaded.run_until(5)
    assert await uploaded.sums(METER) == [0, 10, 30 + by, 50 + by, 60 + by]


@pytest.mark.parametrize("written_at", [(0, 0), (0, 5), (2, 0)])
@pytest.mark.parametrize("shown", [[160], [104, 160]])
async def test_a_first_upload_starts_at_zero_and_joins(database, written_at, shown):
    for value in shown:
        await database.show(METER, value)
    if any(written_at):
        await database.run_until(*written_at)
    for states in ({-2: 130, -1: 150}, {-3: 110}, {-3: 110, -2: 130}):
        await write(database, totals(states, 160, rise=10))
    await database.show(METER, 161)
    await database.run_until(3)
    sums = await database.sums(METER)
    assert sums[:3] == [10, 30, 50]
    assert sums[3:] == ([60, 60, 61] if written_at[0] else [61] * 3)


async def test_a_total_that_gets_its_first_value_after_its_hours(database):
    await database.show(METER, "unavailable")
    await write(database, totals({-1: 150}, 150, rise=10))
    await database.show(METER, 155)
    await database.run_until(1)
    assert await database.sums(METER) == [10, 15]


async def test_nothing_is_joined_to_the_rows_of_a_meter_that_had_the_entity_id_before(database):
    await database.show(METER, 5000)
    await database.show(METER, "unavailable")
    await database.run_until(3)
    await write(database, totals({1: 110, 2: 130}, 160))
    assert await database.rows(METER, "state", "sum") == {0: (5000, 0)}


async def test_the_statistic_has_another_unit(database):
    await database.show(METER, 100)
    await database.show(THERMOMETER, 68, TEMPERATURE | {"unit_of_measurement": "°F"})
    await database.run_until(2)
    await write(database, totals({1: 0.11}, 0.11, unit="m³"), means({1: (5, 0, 10)}))
    assert await database.rows(METER, "state", "sum") == {0: (100, 0), 1: (110, 10)}
    assert (await database.rows(THERMOMETER, "mean", "min", "max"))[1] == (41, 32, 50)


async def test_a_new_statistic_is_as_the_recorder_makes_it(database):
    fahrenheit = TEMPERATURE | {"unit_of_measurement": "°F"}
    await database.show(THERMOMETER, 68, fahrenheit)
    await database.show(METER, 160)
    await write(database, means({-1: (5, 0, 10)}), totals({-1: 150}, 160))
    ours = await database.recorder.async_add_executor_job(get_metadata, database.hass)
    assert ours.keys() == {METER, THERMOMETER}
    await database.run_until(1)
    assert await database.recorder.async_add_executor_job(get_metadata, database.hass) == ours
    assert await database.rows(THERMOMETER, "mean") == {-1: 41, 0: 68}


async def test_a_statistic_of_something_else_is_left(uploaded):
    await write(uploaded, totals({1: 110}, 160, unit="kWh"))
    await write(uploaded, means({-1: (1, 1, 1)}, METER, "L"))
    assert await uploaded.sums(METER) == [0] * 4
