import pytest
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

from .cellar import Cellar
from .database import NOON, Database


@pytest.fixture
def mock_recorder_before_hass(async_test_recorder, freezer):
    """The recorder's database must be there first, and is as old as the clock says."""
    freezer.move_to(dt_util.utc_from_timestamp(NOON))


@pytest.fixture
def recorder_config():
    return {"exclude": {"entity_globs": ["sensor.excluded*"]}}


@pytest.fixture
async def database(recorder_mock, hass, freezer):
    assert await async_setup_component(hass, "sensor", {})
    return Database(hass, freezer)


@pytest.fixture
async def new_cellar(database, site, mqtt_mock):
    """Nothing is added yet."""
    return Cellar(site, database)


@pytest.fixture
async def cellar(new_cellar):
    await new_cellar.open()
    return new_cellar
