"""A stick's options: the MQTT topic that other makers' frames are passed on to."""

from typing import Any

import probatio
from homeassistant.config_entries import ConfigFlowResult, OptionsFlowWithReload
from homeassistant.helpers import selector

from ..const import CONF_FORWARD_TOPIC
from ..receivers.mqtt import async_mqtt_is_ready

_SCHEMA = probatio.Schema({probatio.Optional(CONF_FORWARD_TOPIC): selector.TextSelector()})


def _can_publish_to(topic: str) -> bool:
    from homeassistant.components.mqtt.util import valid_publish_topic

    try:
        valid_publish_topic(topic)
    except probatio.Invalid:
        return False
    # Brokers keep these topics for themselves.
    return not topic.startswith("$")


class StickOptionsFlow(OptionsFlowWithReload):
    """An empty topic turns forwarding off. That works even if the MQTT integration is gone."""

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Go straight to `stick`, because the translations of `init` belong to a device's options."""
        return await self.async_step_stick(user_input)

    async def async_step_stick(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask for the topic."""
        errors = {}
        if user_input is not None:
            if not (topic := user_input.get(CONF_FORWARD_TOPIC, "").strip()):
                return self.async_create_entry(data={})
            if not await async_mqtt_is_ready(self.hass):
                errors["base"] = "mqtt_missing"
            elif not _can_publish_to(topic):
                errors[CONF_FORWARD_TOPIC] = "invalid_forward_topic"
            else:
                return self.async_create_entry(data={CONF_FORWARD_TOPIC: topic})
        schema = self.add_suggested_values_to_schema(_SCHEMA, user_input or self.config_entry.options)
        return self.async_show_form(step_id="stick", data_schema=schema, errors=errors, last_step=True)
