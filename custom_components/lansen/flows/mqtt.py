"""The step that adds an MQTT receiver, or changes its topic."""

from typing import Any

import probatio
from homeassistant.config_entries import SOURCE_RECONFIGURE, ConfigFlow, ConfigFlowResult
from homeassistant.const import CONF_TYPE
from homeassistant.helpers import selector

from ..const import CONF_TOPIC, EntryType
from ..receivers.mqtt import async_mqtt_is_ready
from ..receivers.topics import DEFAULT_TOPIC, default_title, plain_title

_SCHEMA = probatio.Schema({probatio.Required(CONF_TOPIC, default=DEFAULT_TOPIC): selector.TextSelector()})


class MqttSteps(ConfigFlow):
    """The broker is that of Home Assistant's MQTT integration."""

    async def async_step_mqtt(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:  # type: ignore[override]
        """Handle the menu's MQTT choice. This name is usually MQTT discovery's, which we do not use."""
        return await self.async_ask_for_topic(user_input)

    async def async_ask_for_topic(self, user_input: dict[str, Any] | None) -> ConfigFlowResult:
        """Ask for the topic of a new receiver, or of the one that is being reconfigured."""
        if not await async_mqtt_is_ready(self.hass):
            return self.async_abort(reason="mqtt_missing")
        from homeassistant.components.mqtt.util import valid_subscribe_topic

        entry = self._get_reconfigure_entry() if self.source == SOURCE_RECONFIGURE else None
        errors = {}
        if user_input is not None:
            try:
                topic = valid_subscribe_topic(user_input[CONF_TOPIC].strip())
            except probatio.Invalid:
                errors[CONF_TOPIC] = "invalid_topic"
            else:
                data = {CONF_TYPE: EntryType.MQTT, CONF_TOPIC: topic}
                self._async_abort_entries_match(data)
                if entry is None:
                    return self.async_create_entry(title=default_title(topic), data=data)
                old = entry.data[CONF_TOPIC]
                is_renamed = entry.title not in (default_title(old), plain_title(old))
                title = entry.title if is_renamed else default_title(topic)
                return self.async_update_reload_and_abort(entry, title=title, data=data)
        schema = self.add_suggested_values_to_schema(_SCHEMA, user_input or (entry.data if entry else None))
        return self.async_show_form(step_id="mqtt", data_schema=schema, errors=errors)
