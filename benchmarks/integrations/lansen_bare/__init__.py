"""The least that an integration can do: ordinary entities that show what they are given.

`lansen_bare.json` in the configuration folder has the probe's inventory of the site to copy.
"""

from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.typing import ConfigType
from homeassistant.util.json import load_json_object

from .bare import DOMAIN, Bare


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Read the inventory."""
    stored: Any = await hass.async_add_executor_job(load_json_object, hass.config.path(f"{DOMAIN}.json"))
    hass.data[DOMAIN] = Bare(hass, stored)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: ConfigEntry) -> bool:
    """Set up a device."""
    await hass.config_entries.async_forward_entry_setups(entry, (Platform.BINARY_SENSOR, Platform.SENSOR))
    return True
