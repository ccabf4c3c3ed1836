"""The integration's actions. Each needs an administrator."""

from homeassistant.core import HomeAssistant, callback

from . import add_to_energy, get_climate, get_readings, set_meter


@callback
def async_setup_actions(hass: HomeAssistant) -> None:
    """Register all actions."""
    for action in (add_to_energy, get_climate, get_readings, set_meter):
        action.async_register(hass)
