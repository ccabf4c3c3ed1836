import pytest
from homeassistant.setup import async_setup_component

from custom_components.lansen.const import DOMAIN

from ..registered import Registered


@pytest.fixture
async def building(hass, enable_custom_integrations):
    """The integration in Stockholm, with no receiver. Sensors are put straight into the registries."""
    await hass.config.async_set_time_zone("Europe/Stockholm")
    assert await async_setup_component(hass, DOMAIN, {})
    return Registered(hass)
