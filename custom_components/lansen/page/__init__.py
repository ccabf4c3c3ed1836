"""The page at /lansen. `www` is what the browser runs, and the rest tells it what there is."""

from homeassistant.core import HomeAssistant

from .commands import async_register_commands
from .panel import async_register_panel


async def async_setup_page(hass: HomeAssistant) -> None:
    """Register the page's commands, and the page if Home Assistant has a frontend."""
    async_register_commands(hass)
    if "frontend" in hass.config.components:
        await async_register_panel(hass)
