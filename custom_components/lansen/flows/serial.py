"""Steps that add a stick, or change its port or model."""

import os
import re
from typing import Any

import probatio
from homeassistant.components import usb
from homeassistant.config_entries import SOURCE_RECONFIGURE, ConfigFlow, ConfigFlowResult
from homeassistant.const import CONF_DEVICE, CONF_MODEL, CONF_TYPE
from homeassistant.data_entry_flow import AbortFlow
from homeassistant.helpers import selector
from homeassistant.helpers.service_info.usb import UsbServiceInfo

from ..const import CONF_BAUDRATE, DOMAIN, EntryType
from ..helpers.markdown import escape
from ..hub import LansenConfigEntry
from ..receivers.port import AUTO, PortError, StickInfo, probe, with_scheme
from ..wmbus.dongles import DONGLES
from ..wmbus.dongles.base import T1, T1_AND_C1

_SCHEMA = probatio.Schema(
    {
        probatio.Required(CONF_DEVICE): selector.SerialPortSelector(),
        probatio.Required(CONF_MODEL, default=AUTO): selector.SelectSelector(
            selector.SelectSelectorConfig(
                options=[AUTO, *DONGLES],
                translation_key=CONF_MODEL,
                mode=selector.SelectSelectorMode.DROPDOWN,
            )
        ),
        probatio.Optional(CONF_BAUDRATE): selector.NumberSelector(
            selector.NumberSelectorConfig(min=300, max=4_000_000, mode=selector.NumberSelectorMode.BOX)
        ),
    }
)
# The USB vendor ids in manifest.json. They tell the model, so a discovered stick needs no detection.
_MODEL_BY_VENDOR = {"10C4": "im871a", "04B4": "iu891a", "0403": "amber", "03EB": "cul"}


def _model_of(info: UsbServiceInfo) -> str:
    # A nanoCUL has the same USB chip as an Amber.
    return "cul" if "cul" in (info.description or "").lower() else _MODEL_BY_VENDOR[info.vid]


def _limit_of(stick: StickInfo) -> str | None:
    """Return the key of the text that says which devices a stick cannot hear."""
    if stick.other_band:
        return "other_band"
    return "t1_only" if stick.modes == T1 else None


async def _probe_for(entry: LansenConfigEntry, port: str, model: str, baudrate: int | None) -> StickInfo:
    """Try a stick that takes another's place. The form offered the old model, which it may not be."""
    try:
        return await probe(port, model, baudrate)
    except PortError as error:
        if error.reason != "no_answer" or model != entry.data[CONF_MODEL]:
            raise
    return await probe(port, AUTO, None if baudrate == entry.data.get(CONF_BAUDRATE) else baudrate)


def _is_among(port: str, others: list[str]) -> bool:
    return os.path.realpath(port) in map(os.path.realpath, others)


class SerialSteps(ConfigFlow):
    """Nothing is sent to a port before the user has chosen or confirmed it."""

    _usb: UsbServiceInfo

    async def async_step_serial(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask for the port, and try the stick on it."""
        entry = self._get_reconfigure_entry() if self.source == SOURCE_RECONFIGURE else None
        errors = {}
        if user_input is not None:
            port = with_scheme(user_input[CONF_DEVICE].strip())
            baudrate = int(user_input.get(CONF_BAUDRATE, 0)) or None
            try:
                if entry:
                    return await self._async_move(entry, port, user_input[CONF_MODEL], baudrate)
                return await self._async_add(port, user_input[CONF_MODEL], baudrate)
            except PortError as error:
                errors["base"] = error.reason
        schema = self.add_suggested_values_to_schema(_SCHEMA, user_input or (entry.data if entry else None))
        return self.async_show_form(step_id="serial", data_schema=schema, errors=errors)

    async def async_step_usb(self, discovery_info: UsbServiceInfo) -> ConfigFlowResult:
        """Offer a stick that was recognised by its USB descriptors."""
        self._usb = info = discovery_info
        await self.async_set_unique_id(f"{info.vid}:{info.pid}_{info.serial_number or info.device}")
        self._abort_if_unique_id_configured()
        await self._async_abort_if_taken(info.device)
        self.context["title_placeholders"] = {"name": DONGLES[_model_of(info)].title}
        return await self.async_step_usb_confirm()

    async def async_step_usb_confirm(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask before the port is opened."""
        model, errors = _model_of(self._usb), {}
        if user_input is not None:
            try:
                return await self._async_add(self._usb.device, model, None)
            except PortError as error:
                errors["base"] = error.reason
        placeholders = {"name": DONGLES[model].title, "port": escape(self._usb.device)}
        return self.async_show_form(
            step_id="usb_confirm", errors=errors, description_placeholders=placeholders
        )

    async def _async_add(self, port: str, model: str, baudrate: int | None) -> ConfigFlowResult:
        await self._async_abort_if_taken(port)
        stick = await probe(port, model, baudrate)
        data = await self._async_data(port, stick, baudrate)
        self._withdraw_cards(port, data[CONF_DEVICE])
        remark = _limit_of(stick) or ("t1_and_c1" if stick.modes == T1_AND_C1 else None)
        return self.async_create_entry(title=self._title(stick.model), data=data, description=remark)

    async def _async_move(
        self, entry: LansenConfigEntry, port: str, model: str, baudrate: int | None
    ) -> ConfigFlowResult:
        await self._async_abort_if_taken(port, entry)
        # The running receiver may have this port open.
        await self.hass.config_entries.async_unload(entry.entry_id)
        try:
            stick = await _probe_for(entry, port, model, baudrate)
            data = await self._async_data(port, stick, baudrate)
        except BaseException:
            self.hass.config_entries.async_schedule_reload(entry.entry_id)
            raise
        self._withdraw_cards(port, data[CONF_DEVICE])
        title, old_model = entry.title, entry.data[CONF_MODEL]
        if data[CONF_MODEL] != old_model and re.sub(r" \d+$", "", title) == DONGLES[old_model].title:
            title = self._title(data[CONF_MODEL], entry)
        # The unique id identifies a USB stick, and another port may have another stick.
        unique_id = entry.unique_id if data[CONF_DEVICE] == entry.data[CONF_DEVICE] else None
        reason = _limit_of(stick) or "reconfigure_successful"
        return self.async_update_reload_and_abort(
            entry, unique_id=unique_id, title=title, data=data, reason=reason
        )

    async def _async_data(self, port: str, stick: StickInfo, baudrate: int | None) -> dict[str, Any]:
        """Return the entry's data. It has a baud rate only if the user chose it, or it is unusual."""
        stable_port = await self.hass.async_add_executor_job(usb.get_serial_by_id, port)
        data = {CONF_TYPE: EntryType.SERIAL, CONF_DEVICE: stable_port, CONF_MODEL: stick.model}
        is_usual = baudrate != stick.baudrate and stick.baudrate == DONGLES[stick.model].baudrate
        return data if is_usual else {**data, CONF_BAUDRATE: stick.baudrate}

    def _withdraw_cards(self, *ports: str) -> None:
        flows = self.hass.config_entries.flow
        for flow in flows.async_progress_by_init_data_type(UsbServiceInfo, lambda info: info.device in ports):
            if flow["handler"] == DOMAIN and flow["flow_id"] != self.flow_id:
                flows.async_abort(flow["flow_id"])

    def _sticks(self, but: LansenConfigEntry | None) -> list[LansenConfigEntry]:
        entries = self._async_current_entries(include_ignore=False)
        return [entry for entry in entries if entry.data[CONF_TYPE] == EntryType.SERIAL and entry is not but]

    async def _async_abort_if_taken(self, port: str, but: LansenConfigEntry | None = None) -> None:
        ports = [entry.data[CONF_DEVICE] for entry in self._sticks(but)]
        if await self.hass.async_add_executor_job(_is_among, port, ports):
            raise AbortFlow("already_configured")

    def _title(self, model: str, but: LansenConfigEntry | None = None) -> str:
        """Return a title that no other stick has, since a signal sensor lists receivers by it."""
        taken = {entry.title for entry in self._sticks(but)}
        titles = (f"{DONGLES[model].title} {n if n > 1 else ''}".strip() for n in range(1, len(taken) + 2))
        return next(title for title in titles if title not in taken)
