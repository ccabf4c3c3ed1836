"""The newest value that the database has of a total."""

from time import time

import pytest

from custom_components.lansen.statistics.recorded import async_newest_values

from .database import WATER, hour

METER = "sensor.water"


async def newest(database):
    return (await async_newest_values(database.hass, [METER, "sensor.unknown"], time())).get(METER)


async def test_a_state_that_is_not_compiled_yet(database):
    assert await newest(database) is None
    await database.show(METER, 1800)
    await database.run_until(1)
    await database.show(METER, 4.8, WATER | {"unit_of_measurement": "m³"})
    await database.show(METER, "unavailable")
    found = await newest(database)
    assert found.time == hour(1) + 11
    assert found.in_unit("L") == pytest.approx(4800)
    assert found.in_unit("kWh") is None


async def test_statistics_when_the_states_are_purged(database):
    await database.show(METER, 1800)
    await database.show(METER, 4800)
    await database.show(METER, "unavailable")
    await database.run_until(1)
    await database.skip_until(14 * 24)
    await database.purge()
    found = await newest(database)
    assert found.time == hour(1)
    assert found.in_unit("m³") == pytest.approx(4.8)


@pytest.mark.parametrize("state", ["nan", "text"])
async def test_a_state_that_is_no_number(database, state):
    await database.show(METER, 1800)
    await database.run_until(0, 5)
    await database.show(METER, state)
    assert (await newest(database)).value == 1800
