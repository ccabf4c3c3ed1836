"""The integration's actions. Each needs an administrator."""

from homeassistant.core import HomeAssistant, callback

from . import set_meter


@callback
def async_setup_actions(hass: HomeAssistant) -> None:
    """Register all actions."""
    set_meter.async_register(hass)
