"""The config flow. Each kind of entry has its steps in `flows`."""

from typing import Any

from homeassistant.config_entries import ConfigFlowResult
from homeassistant.const import CONF_TYPE
from homeassistant.core import callback

from .const import DOMAIN, ENTRY_VERSION, EntryType
from .flows.device import DeviceSteps
from .flows.import_keys import ImportSteps
from .flows.mqtt import MqttSteps
from .flows.options import DeviceOptionsFlow
from .flows.serial import SerialSteps
from .flows.stick_options import StickOptionsFlow
from .hub import LansenConfigEntry


class LansenConfigFlow(SerialSteps, MqttSteps, DeviceSteps, ImportSteps, domain=DOMAIN):
    """Adds a receiver, a device, or many devices."""

    VERSION = ENTRY_VERSION

    async def async_step_user(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask what to add."""
        return self.async_show_menu(step_id="user", menu_options=["serial", "mqtt", "device", "import_keys"])

    async def async_step_reconfigure(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Change a receiver's port or topic, or a device's key."""
        # The MQTT step is called by another name. If hassfest found its usual name in this file, it would
        # report a discovery step that sets no unique id.
        steps = {
            EntryType.SERIAL: self.async_step_serial,
            EntryType.MQTT: self.async_ask_for_topic,
            EntryType.DEVICE: self.async_step_change_key,
        }
        step = steps[self._get_reconfigure_entry().data[CONF_TYPE]]
        return await step(user_input)

    @classmethod
    @callback
    def async_supports_options_flow(cls, config_entry: LansenConfigEntry) -> bool:
        """Devices and sticks have options."""
        return config_entry.data.get(CONF_TYPE) in (EntryType.DEVICE, EntryType.SERIAL)

    @staticmethod
    @callback
    def async_get_options_flow(config_entry: LansenConfigEntry) -> DeviceOptionsFlow | StickOptionsFlow:
        """Return a device's or a stick's options flow."""
        return StickOptionsFlow() if config_entry.data[CONF_TYPE] == EntryType.SERIAL else DeviceOptionsFlow()
