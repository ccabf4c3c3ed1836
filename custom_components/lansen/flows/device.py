"""Steps that add a device or change its key."""

from collections.abc import Mapping
from typing import Any

import probatio
from homeassistant.config_entries import (
    SOURCE_IMPORT,
    SOURCE_RECONFIGURE,
    ConfigFlow,
    ConfigFlowResult,
    FlowType,
)
from homeassistant.core import callback
from homeassistant.helpers import selector

from ..const import CONF_KEY, CONF_SERIAL
from ..device import Device, default_title
from ..discovery import Card
from ..helpers.markdown import escape
from ..hub import HUB, LansenConfigEntry
from ..wmbus.identity import InvalidSerialError, parse_serial
from .keys import RefusedKeyError, device_data, has_working_key, prove_key
from .options import has_questions

_TEXT = selector.TextSelector(selector.TextSelectorConfig(autocomplete="off"))
_KEY = probatio.Schema({probatio.Required(CONF_KEY): _TEXT})
_OPTIONAL_KEY = probatio.Schema({probatio.Optional(CONF_KEY): _TEXT})
_DEVICE = probatio.Schema({probatio.Required(CONF_SERIAL): _TEXT, probatio.Optional(CONF_KEY): _TEXT})


class DeviceSteps(ConfigFlow):
    """The steps for one device. A key is a secret, so a form that is shown again does not fill it in."""

    _card: Card | None = None
    _unchecked: dict[str, Any]  # the form whose key waits for a confirmation

    async def async_step_device(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Add a device by its serial, whether it has been heard or not."""
        errors, placeholders, suggested = {}, {}, {}
        if user_input is not None:
            suggested = {CONF_SERIAL: user_input[CONF_SERIAL]}
            try:
                serial = parse_serial(user_input[CONF_SERIAL])
                await self.async_set_unique_id(serial, raise_on_progress=False)
                self._abort_if_unique_id_configured()
                return self._create(serial, user_input)
            except InvalidSerialError:
                errors[CONF_SERIAL] = "invalid_serial"
            except RefusedKeyError as error:
                errors[CONF_KEY], placeholders = error.reason, error.placeholders
            # While this flow holds the serial as its unique id, the device could get no discovery card.
            await self.async_set_unique_id(None)
        schema = self.add_suggested_values_to_schema(_DEVICE, suggested)
        return self.async_show_form(
            step_id="device", data_schema=schema, errors=errors, description_placeholders=placeholders
        )

    async def async_step_integration_discovery(self, discovery_info: Card) -> ConfigFlowResult:  # type: ignore[override]
        """Show a device's card."""
        self._card = card = discovery_info
        await self.async_set_unique_id(card.serial)
        self._abort_if_unique_id_configured()
        self.context["title_placeholders"] = card.title
        return await self.async_step_discovery_confirm()

    async def async_step_discovery_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Add a discovered device, with its key if it needs one."""
        assert self._card
        if self._card.preview.needs_key:
            self.hass.data[HUB].discovery.try_converter_key(self._card)
        preview, errors = self._card.preview, {}
        placeholders = {"model": preview.model, "serial": preview.serial, "values": preview.values}
        needs_key = preview.needs_key
        if user_input is not None:
            try:
                return self._create(preview.serial, user_input)
            except RefusedKeyError as error:
                errors[CONF_KEY], needs_key = error.reason, True
                placeholders |= error.placeholders
        if needs_key:
            return self.async_show_form(
                step_id="discovery_key",
                data_schema=_KEY,
                errors=errors,
                description_placeholders=placeholders,
            )
        return self.async_show_form(step_id="discovery_confirm", description_placeholders=placeholders)

    async_step_discovery_key = async_step_discovery_confirm

    async def async_step_reauth(self, entry_data: Mapping[str, Any]) -> ConfigFlowResult:
        """Ask for the key of a device whose telegrams do not decrypt."""
        return await self.async_step_reauth_confirm()

    async def async_step_reauth_confirm(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Check the new key against recent telegrams, and store it."""
        return self._change_key(self._get_reauth_entry(), "reauth_confirm", _KEY, user_input)

    async def async_step_change_key(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Change or remove a key."""
        return self._change_key(self._get_reconfigure_entry(), "change_key", _OPTIONAL_KEY, user_input)

    async def async_step_replace_key(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Give up a key that works. The new one is checked again, since a telegram may have come by now."""
        entry = self._get_reconfigure_entry()
        confirmed = user_input is not None
        return self._change_key(entry, "change_key", _OPTIONAL_KEY, self._unchecked, confirmed=confirmed)

    async def async_on_create_entry(self, result: ConfigFlowResult) -> ConfigFlowResult:
        """Open a new counter's options, which ask what it measures. A key file's devices skip this."""
        entry = result["result"]
        device = getattr(entry, "runtime_data", None)
        if isinstance(device, Device) and self.source != SOURCE_IMPORT and has_questions(device):
            # The frontend starts a new options flow instead of this one, so nothing can be passed to it.
            form = await self.hass.config_entries.options.async_init(entry.entry_id)
            result["next_flow"] = (FlowType.OPTIONS_FLOW, form["flow_id"])
        return result

    @callback
    def async_remove(self) -> None:
        """Free the card's place for another device."""
        if self._card:
            self._card.on_close(self._card)

    def _create(self, serial: str, user_input: dict[str, Any]) -> ConfigFlowResult:
        key = prove_key(self.hass, serial, user_input.get(CONF_KEY, "")).key
        model = self._card.preview.model if self._card and not self._card.preview.needs_key else None
        return self.async_create_entry(title=default_title(serial, model), data=device_data(key))

    def _change_key(
        self,
        entry: LansenConfigEntry,
        step_id: str,
        schema: probatio.Schema,
        user_input: dict[str, Any] | None,
        *,
        confirmed: bool = False,
    ) -> ConfigFlowResult:
        assert entry.unique_id
        errors, placeholders = {}, {"name": escape(entry.title), "serial": entry.unique_id}
        if user_input is not None:
            try:
                key, is_checked = prove_key(self.hass, entry.unique_id, user_input.get(CONF_KEY, ""))
            except RefusedKeyError as error:
                errors[CONF_KEY] = error.reason
                placeholders |= error.placeholders
            else:
                is_safe = (
                    is_checked or key == entry.data.get(CONF_KEY) or not has_working_key(self.hass, entry)
                )
                if self.source == SOURCE_RECONFIGURE and not (is_safe or confirmed):
                    self._unchecked = user_input
                    return self.async_show_form(step_id="replace_key", description_placeholders=placeholders)
                return self.async_update_reload_and_abort(entry, data=device_data(key))
        return self.async_show_form(
            step_id=step_id, data_schema=schema, errors=errors, description_placeholders=placeholders
        )
