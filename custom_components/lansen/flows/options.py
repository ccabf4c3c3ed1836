"""A device's options: which of its pulse inputs are meters, and how long it may be silent."""

from fractions import Fraction
from typing import Any

import probatio
from homeassistant.config_entries import ConfigFlowResult, OptionsFlowWithReload
from homeassistant.const import CONF_TIMEOUT, Platform, UnitOfTime
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import selector

from ..const import CONF_METERS, DOMAIN
from ..device import Device
from ..tracking.meter import PULSE_INPUTS, UNITS_OF, Kind, Meter, meter_name, to_decimal

CONF_CONSTANT = "constant"
CONF_DIAL = "dial"
CONF_UNIT = "unit"

_NONE = "none"
_LARGEST = 10**12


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


class DeviceOptionsFlow(OptionsFlowWithReload):
    """Nothing is saved before the last step."""

    _device: Device
    _options: dict[str, Any]
    _meters: dict[str, Meter]
    _to_ask: list[tuple[str, Kind]]

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask what each pulse input measures."""
        device = getattr(self.config_entry, "runtime_data", None)
        if not isinstance(device, Device):
            return self.async_abort(reason="not_loaded")
        self._device = device
        kinds = {name: _NONE for name in PULSE_INPUTS if name in device.values.counters}
        kinds |= {
            meter.input: meter.kind
            for meter in device.meters.values()
            if meter.active and meter.input in kinds
        }
        if user_input is None:
            kind = _choice([_NONE, *Kind], "kind")
            fields: dict[Any, Any] = {
                probatio.Required(name, default=now): kind for name, now in kinds.items()
            }
            fields[probatio.Optional(CONF_TIMEOUT)] = _number(1, 366 * 1440, UnitOfTime.MINUTES)
            return self.async_show_form(
                step_id="init",
                data_schema=self.add_suggested_values_to_schema(
                    probatio.Schema(fields), self.config_entry.options
                ),
                description_placeholders={"minutes": str(round(device.learned_timeout / 60))},
                last_step=not kinds,
            )

        self._options = {CONF_TIMEOUT: user_input[CONF_TIMEOUT]} if CONF_TIMEOUT in user_input else {}
        chosen = {name: user_input[name] for name in kinds if name in user_input}
        self._to_ask = [(name, Kind(kind)) for name, kind in chosen.items() if kind != _NONE]
        self._meters = {
            name: meter
            if chosen.get(meter.input, meter.kind) == meter.kind
            else meter.switched_off(device.values.total(meter.input))
            for name, meter in device.meters.items()
        }
        return await self.async_step_meter()

    async def async_step_meter(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask for one meter's constant and dial."""
        errors = {} if user_input is None else self._errors_of(self._to_ask[0][0], user_input)
        if user_input is not None and not errors:
            self._set_meter(*self._to_ask.pop(0), user_input)
        if not self._to_ask:
            return self._save()

        pulse_input, kind = self._to_ask[0]
        name = meter_name(pulse_input, kind)
        meter = self._meters.get(name)
        units = UNITS_OF[kind]
        schema = probatio.Schema(
            {
                probatio.Required(CONF_CONSTANT): _number(0, _LARGEST),
                probatio.Required(CONF_UNIT, default=meter.unit if meter else units[0]): _choice(
                    [*units], "unit"
                ),
                probatio.Optional(CONF_DIAL): _number(0, _LARGEST, kind.unit),
            }
        )
        # The dial is not filled in: by the time that the form is sent, that would set it back.
        # An empty constant is suggested, or the browser would fill in 0.
        suggested = user_input if errors else {CONF_CONSTANT: float(meter.constant) if meter else ""}
        retired = Fraction(self._device.record.retired.get(name, 0))
        dial = meter.dial(self._device.values.total(pulse_input)) if meter else retired
        return self.async_show_form(
            step_id="meter",
            data_schema=self.add_suggested_values_to_schema(schema, suggested),
            errors=errors,
            description_placeholders={
                "input": pulse_input.partition("_")[2] or "1",
                "dial": f"{to_decimal(dial or Fraction(0)):f} {kind.unit}",
            },
            last_step=len(self._to_ask) == 1,
        )

    def _errors_of(self, pulse_input: str, user_input: dict[str, Any]) -> dict[str, str]:
        errors, device = {}, self._device
        if user_input[CONF_CONSTANT] <= 0:
            errors[CONF_CONSTANT] = "not_positive"
        # Pulses that have yet to come are on the dial already, and would be added to it again.
        if CONF_DIAL in user_input and not (device.available and device.values.is_settled(pulse_input)):
            errors[CONF_DIAL] = "count_unsure"
        return errors

    def _set_meter(self, pulse_input: str, kind: Kind, user_input: dict[str, Any]) -> None:
        name, total = meter_name(pulse_input, kind), self._device.values.total(pulse_input)
        # The shortest text of a float is the decimal that was typed.
        constant, unit = str(user_input[CONF_CONSTANT]), user_input[CONF_UNIT]
        dial = Fraction(str(user_input[CONF_DIAL])) if CONF_DIAL in user_input else None
        base = self._device.record.retired.get(name, str(dial or 0))
        meter = self._meters.get(name) or Meter(pulse_input, kind.value, constant, unit, str(total), base)
        self._meters[name] = meter.corrected(total, constant, unit, dial)

    def _save(self) -> ConfigFlowResult:
        registry = er.async_get(self.hass)
        for name, meter in self._meters.items():
            gone = [name] * (not meter.active) + [f"{name}_dial"] * (not meter.has_dial_sensor)
            for key in gone:
                if entity_id := registry.async_get_entity_id(
                    Platform.SENSOR, DOMAIN, f"{self._device.serial}_{key}"
                ):
                    registry.async_remove(entity_id)
        meters = {name: meter.as_option() for name, meter in self._meters.items()}
        return self.async_create_entry(data=self._options | ({CONF_METERS: meters} if meters else {}))
