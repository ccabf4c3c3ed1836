"""A device's options: what its inputs measure, what their dials show, and how long it may be silent."""

from fractions import Fraction
from typing import Any

import probatio
from homeassistant.config_entries import ConfigFlowResult, OptionsFlow
from homeassistant.const import CONF_TIMEOUT, UnitOfTime
from homeassistant.helpers import selector

from ..const import CONF_CONSTANT, CONF_DIAL, CONF_MEDIUM, CONF_UNIT
from ..device import Device
from ..device.settings import LARGEST, MEDIA, NO_KIND, MeterSettings
from ..hub import HUB
from ..tracking.meter import UNITS_OF, Kind, meter_name, to_decimal


def _number(least: float, most: float, unit: str | None = None) -> selector.NumberSelector:
    config = selector.NumberSelectorConfig(
        min=least, max=most, step="any", mode=selector.NumberSelectorMode.BOX
    )
    if unit:
        config["unit_of_measurement"] = unit
    return selector.NumberSelector(config)


def _choice(options: list[str], translation_key: str) -> selector.SelectSelector:
    return selector.SelectSelector(
        selector.SelectSelectorConfig(
            options=options, translation_key=translation_key, mode=selector.SelectSelectorMode.DROPDOWN
        )
    )


def _reading(dial: Fraction, unit: str) -> str:
    return f"{to_decimal(dial):f} {unit}"


class DeviceOptionsFlow(OptionsFlow):
    """Nothing is saved before the last step."""

    _settings: MeterSettings
    _options: dict[str, Any]
    _to_ask: list[tuple[str, Kind]]

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask what each input measures. This step also opens after a counter has been added."""
        device = getattr(self.config_entry, "runtime_data", None)
        if not isinstance(device, Device):
            return self.async_abort(reason="not_loaded")
        self._settings = settings = MeterSettings(device)
        self._options = dict(self.config_entry.options)
        errors = {} if user_input is None else self._set_totals(user_input)
        if user_input is not None and not errors:
            self._options[CONF_TIMEOUT] = user_input.get(CONF_TIMEOUT)
            self._set_kinds(user_input)
            return await self.async_step_meter()

        fields = self._input_fields()
        fields[probatio.Optional(CONF_TIMEOUT)] = _number(1, 366 * 1440, UnitOfTime.MINUTES)
        placeholders = {
            f"{name}_dial": _reading(settings.dial(name), device.values.units[name])
            for name in settings.totals
        }
        placeholders["minutes"] = str(round(device.learned_timeout / 60))
        return self.async_show_form(
            step_id="init",
            data_schema=self.add_suggested_values_to_schema(
                probatio.Schema(fields), user_input or self.config_entry.options
            ),
            errors=errors,
            description_placeholders=placeholders,
            last_step=not settings.pulse_inputs,
        )

    async def async_step_meter(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask for one meter's constant and dial."""
        errors = {} if user_input is None else self._set_meter(*self._to_ask[0], user_input)
        if user_input is not None and not errors:
            del self._to_ask[0]
        if not self._to_ask:
            return await self._async_save()

        pulse_input, kind = self._to_ask[0]
        name = meter_name(pulse_input, kind)
        meter = ledger.present if (ledger := self._settings.device.ledgers.get(name)) else None
        units = UNITS_OF[kind]
        fields = {
            probatio.Required(CONF_CONSTANT): _number(0, LARGEST),
            probatio.Required(CONF_UNIT, default=(meter and meter.unit) or units[0]): _choice(
                [*units], "unit"
            ),
            probatio.Optional(CONF_DIAL): _number(0, LARGEST, kind.unit),
        }
        # The dial stays empty. The meter counts on while the form is open, so a value would soon be too low.
        # A new meter's constant is suggested as "", because the browser would otherwise fill in 0.
        suggested = (
            user_input
            if errors
            else {CONF_CONSTANT: float(meter.constant) if meter and meter.constant else ""}
        )
        return self.async_show_form(
            step_id="meter",
            data_schema=self.add_suggested_values_to_schema(probatio.Schema(fields), suggested),
            errors=errors,
            description_placeholders={
                "input": pulse_input.partition("_")[2] or "1",
                "dial": _reading(self._settings.dial(name), kind.unit),
            },
            last_step=len(self._to_ask) == 1,
        )

    def _input_fields(self) -> dict[Any, Any]:
        settings, kinds = self._settings, _choice([NO_KIND, *Kind], "kind")
        fields: dict[Any, Any] = {
            probatio.Required(name, default=settings.kind_of(name) or NO_KIND): kinds
            for name in settings.pulse_inputs
        }
        if settings.lacks_medium:
            media = _choice([NO_KIND, *MEDIA], "medium")
            fields[probatio.Required(CONF_MEDIUM, default=settings.medium or NO_KIND)] = media
        for name in settings.totals:
            fields[probatio.Optional(f"{name}_dial")] = _number(
                0, LARGEST, settings.device.values.units[name]
            )
        return fields

    def _set_kinds(self, user_input: dict[str, Any]) -> None:
        self._to_ask = []
        for name in self._settings.pulse_inputs:
            if (kind := user_input.get(name)) == NO_KIND:
                self._settings.switch_off_others(name, None)
            elif kind:
                self._to_ask.append((name, Kind(kind)))

    def _set_totals(self, user_input: dict[str, Any]) -> dict[str, str]:
        """Return the form's errors."""
        settings = self._settings
        errors: dict[str, str] = {}
        if CONF_MEDIUM in user_input:
            settings.medium = None if user_input[CONF_MEDIUM] == NO_KIND else user_input[CONF_MEDIUM]
        for name in settings.totals:
            dial = user_input.get(f"{name}_dial")
            if dial is not None:
                settings.set_total_dial(name, dial)
        return errors

    def _set_meter(self, pulse_input: str, kind: Kind, user_input: dict[str, Any]) -> dict[str, str]:
        """Return the form's errors."""
        constant, dial = user_input[CONF_CONSTANT], user_input.get(CONF_DIAL)
        if not (errors := self._settings.errors_of(constant)):
            self._settings.set_meter(pulse_input, kind, constant, user_input[CONF_UNIT], dial)
        return errors

    async def _async_save(self) -> ConfigFlowResult:
        hub, entry = self.hass.data[HUB], self.config_entry
        self._settings.commit(hub.site.ledgers, hub.now())
        hub.apply_entries()
        ours = {CONF_TIMEOUT: self._options[CONF_TIMEOUT], CONF_MEDIUM: self._settings.medium}
        options = {name: value for name, value in (entry.options | ours).items() if value is not None}
        if self.hass.config_entries.async_update_entry(entry, options=options):
            self.hass.config_entries.async_schedule_reload(entry.entry_id)
        return self.async_create_entry(data=options)
