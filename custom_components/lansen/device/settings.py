"""Changes a device's meters, for both the options form and the action.

A pulse input sends a raw count, which a meter turns into water, gas or energy. A total is a volume, an
energy or a mass that the device sends with its unit. The dial is what the physical meter shows.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from time import time
from typing import Any

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ..const import (
    CONF_CONSTANT,
    CONF_CORRECTIONS,
    CONF_DIAL,
    CONF_MEDIUM,
    CONF_METERS,
    CONF_TAKEN_OVER,
    DOMAIN,
)
from ..sensor_descriptions import TOTALS
from ..tracking.meter import PULSE_INPUTS, Kind, Meter, corrections_of, meter_name, meters_of
from .device import Device

NO_KIND = "none"
MEDIA = (Kind.WATER, Kind.GAS)
LARGEST = 10**12  # of a constant or a dial
# What follows a meter's name in the keys of its sensors.
SENSOR_ENDINGS = ("", "_dial", "_rate")


def _exact(number: float) -> Fraction:
    # The shortest text of a float is the decimal that was typed.
    return Fraction(str(number))


class MeterSettings:
    """A draft of the settings. It takes effect when the result of `as_options` is stored."""

    def __init__(self, device: Device) -> None:
        self.device = device
        options, counters = device.entry.options, device.values.counters
        self.pulse_inputs = [name for name in PULSE_INPUTS if name in counters]
        self.totals = [name for name in TOTALS if name in counters]
        self.meters = meters_of(options)
        self.medium: str | None = options.get(CONF_MEDIUM)
        self._corrections = corrections_of(options)
        self._taken_over: dict[str, float] = dict(options.get(CONF_TAKEN_OVER, {}))
        self._dial_was_given: set[str] = set()

    @property
    def lacks_medium(self) -> bool:
        """Whether the device sends a volume and does not say of what."""
        return "volume" in self.totals and self.device.tracker.reader.medium is None

    def kind_of(self, pulse_input: str) -> Kind | None:
        """Return what a pulse input measures."""
        active = (meter for meter in self.meters.values() if meter.active and meter.input == pulse_input)
        return next((Kind(meter.kind) for meter in active), None)

    def meter_dial(self, pulse_input: str, kind: Kind) -> Fraction:
        """Return what a meter's dial should show now. It applies if the user enters no other reading."""
        name = meter_name(pulse_input, kind)
        if meter := self.meters.get(name):
            return meter.dial(self.device.values.total(pulse_input)) or Fraction(0)
        return Fraction(self.device.record.retired.get(name, 0))

    def total_dial(self, name: str) -> Fraction:
        """Return what the dial of a total shows."""
        return self.device.values.total(name) + self._corrections.get(name, 0)

    def errors_of(self, name: str, constant: float | None, dial: float | None) -> dict[str, str]:
        """Return why an input cannot take these values, by field."""
        errors, device = {}, self.device
        if constant is not None and not constant > 0:
            errors[CONF_CONSTANT] = "not_positive"
        # A dial needs an up-to-date count. Pulses that are on the dial but arrive later would count twice.
        if dial is not None and not (device.available and device.values.is_settled(name)):
            errors[CONF_DIAL] = "count_unsure"
        return errors

    def switch_off_others(self, pulse_input: str, kind: Kind | None) -> None:
        """Switch off the meters of an input that are not of this kind."""
        for name, meter in self.meters.items():
            if meter.input == pulse_input and meter.kind != kind:
                self.meters[name] = meter.switched_off(self.device.values.total(pulse_input))

    def set_meter(self, pulse_input: str, kind: Kind, constant: float, unit: str, dial: float | None) -> None:
        """Set up or correct the meter of a pulse input."""
        self.switch_off_others(pulse_input, kind)
        name, total = meter_name(pulse_input, kind), self.device.values.total(pulse_input)
        reading = None if dial is None else _exact(dial)
        base = self.device.record.retired.get(name, str(reading or 0))
        meter = self.meters.get(name) or Meter(pulse_input, kind.value, str(constant), unit, str(total), base)
        self.meters[name] = meter.corrected(total, str(constant), unit, reading)
        if dial is not None:
            self._dial_was_given.add(name)

    def set_total_dial(self, name: str, dial: float) -> None:
        """Note what a total's dial shows. That changes the corrected dial's sensor, not the total's."""
        self._corrections[name] = _exact(dial) - self.device.values.total(name)
        self._dial_was_given.add(name)

    def go_on_from(self, name: str, value: Fraction, dial: Fraction) -> None:
        """Continue from the value of a replaced meter, and from its dial unless the user has entered one.

        A total is changed at once and not only in the draft, so the device's entry must not be loaded.
        """
        values, self._taken_over[name] = self.device.values, time()
        if meter := self.meters.get(name):
            if name in self._dial_was_given:
                dial = self.meter_dial(meter.input, Kind(meter.kind))
            anchor, base, correction = map(str, (values.total(meter.input), value, dial - value))
            self.meters[name] = Meter(
                meter.input, meter.kind, meter.constant, meter.unit, anchor, base, correction
            )
        else:
            if name in self._dial_was_given:
                dial = self.total_dial(name)
            self.device.move_total(name, value)
            self._corrections[name] = dial - values.total(name)

    def as_options(self, others: Mapping[str, Any]) -> dict[str, Any]:
        """Return an entry's options with these settings in them. Empty ones are left out."""
        ours = {
            CONF_METERS: {name: meter.as_option() for name, meter in self.meters.items()},
            CONF_MEDIUM: self.medium,
            CONF_TAKEN_OVER: self._taken_over,
            CONF_CORRECTIONS: {name: str(amount) for name, amount in self._corrections.items() if amount},
        }
        return {name: value for name, value in {**others, **ours}.items() if value}

    @callback
    def update_registry(self, hass: HomeAssistant) -> None:
        """Remove the sensors that these settings have no use for. Call this before storing the options."""
        unused = [f"{name}_dial" for name in self.totals if not self._corrections.get(name)]
        for name, meter in self.meters.items():
            if not meter.active:
                unused += [name + ending for ending in SENSOR_ENDINGS]
            elif not meter.has_dial_sensor:
                unused.append(f"{name}_dial")
        registry = er.async_get(hass)
        for entity_id in self._entity_ids(registry, unused):
            registry.async_remove(entity_id)
        if self.medium != self.device.entry.options.get(CONF_MEDIUM):
            # Water flows in L/min and gas in m³/h. Home Assistant would go on converting to the old unit.
            for entity_id in self._entity_ids(registry, ["volume_rate", "volume_backward_rate"]):
                registry.async_update_entity(entity_id, unit_of_measurement=None)

    def _entity_ids(self, registry: er.EntityRegistry, keys: list[str]) -> Iterator[str]:
        unique_ids = (f"{self.device.serial}_{key}" for key in keys)
        return filter(None, (registry.async_get_entity_id(Platform.SENSOR, DOMAIN, it) for it in unique_ids))
