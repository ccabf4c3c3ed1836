"""Tells when to slow down for the recorder, since each event that waits for it takes 2 kB of memory."""

from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import get_instance

RECORDER_PAUSE = 0.2  # seconds to wait for a busy recorder. Waiting until it is done could stop reception

_MAX_UNRECORDED = 10_000


def recorder_is_behind(hass: HomeAssistant) -> bool:
    """Tell whether too many events wait for the recorder."""
    return "recorder" in hass.config.components and get_instance(hass).backlog > _MAX_UNRECORDED
