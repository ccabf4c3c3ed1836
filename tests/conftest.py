import logging
import math

import pytest

# The harness finds the integration only if this package is imported before it looks.
import custom_components  # noqa: F401

from . import speed
from .needs import need
from .site import Site

# The harness logs each SQL statement, which the recorder's thread prints between tests.
logging.getLogger("sqlalchemy.engine").setLevel(logging.WARNING)
speed.install()

# Their tests take long, and would keep one worker busy after the others have finished.
_RUN_FIRST = ("tests/browser/", "tests/install/", "tests/real/", "tests/test_blueprints.py")


def pytest_collection_modifyitems(config, items):
    if hasattr(config, "workerinput"):
        items.sort(key=lambda item: not item.nodeid.startswith(_RUN_FIRST))


@pytest.fixture(scope="session")
def chromium():
    return need("chromium")


@pytest.fixture(scope="session")
def mosquitto():
    return need("mosquitto")


@pytest.fixture(scope="session")
def wmbusmeters():
    return need("wmbusmeters")


@pytest.fixture
async def empty_site(hass, hass_storage, enable_custom_integrations):
    """No entry yet, and the real clock."""
    site = Site(hass, hass_storage)
    yield site
    await site.close()


@pytest.fixture
def frozen_site(empty_site, freezer, monkeypatch):
    """A clock that stands until it is advanced."""
    monkeypatch.setattr("serialx.platforms.serial_posix.AFTER_OPEN_DELAY", 0)  # it would never pass
    freezer.move_to("2026-03-02 12:00:00+00:00")
    # Otherwise asyncio would log a warning about a slow callback each time the clock is turned.
    empty_site.hass.loop.slow_callback_duration = math.inf
    empty_site.freezer = freezer
    return empty_site


@pytest.fixture
async def site(frozen_site):
    """With one stick."""
    await frozen_site.add_stick()
    return frozen_site
