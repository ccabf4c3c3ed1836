"""Home Assistant loads no entry without a flow."""

from homeassistant.config_entries import ConfigFlow

from .bare import DOMAIN


class BareFlow(ConfigFlow, domain=DOMAIN):
    """It has no steps: the benchmark writes the entries."""
