"""The least that an integration can do: ordinary entities that show what they are given.

`lansen_bare.json` in the configuration folder lists each entry's device and entities.
"""

from pathlib import Path

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import ConfigType
from homeassistant.util.json import load_json_object

from .entity import DOMAIN, ENTITIES, SITE

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Read the list."""
    hass.data[SITE] = await hass.async_add_executor_job(
        load_json_object, Path(hass.config.path(f"{DOMAIN}.json"))
    )
    hass.data[ENTITIES] = {}
    return True


async def async_setup_entry(hass: HomeAssistant, entry: ConfigEntry) -> bool:
    """Set up a device."""
    await hass.config_entries.async_forward_entry_setups(entry, (Platform.BINARY_SENSOR, Platform.SENSOR))
    return True
