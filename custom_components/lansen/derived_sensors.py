"""Sensors that are worked out from many telegrams: rates, and the share that is heard."""

from dataclasses import replace
from time import monotonic

from homeassistant.components.sensor import SensorEntityDescription
from homeassistant.core import callback

from .device.device import METERS, Device
from .entity import DeviceEntity, LansenSensor
from .sensor_descriptions import RATES, RECEPTION
from .tracking.reception import HOUR

_UNCHANGED = 0.005  # a rate that moves by a smaller share writes no state


class _DerivedSensor(DeviceEntity, LansenSensor):
    """Works out its value after each telegram, and writes a state only if that has changed."""

    _attr_native_value: float | None

    def __init__(self, device: Device, description: SensorEntityDescription) -> None:
        super().__init__(device, description)
        self._listens_to, self._was_available = "last_seen", device.available

    async def async_added_to_hass(self) -> None:
        """Start with a value, if there is one."""
        self._was_available, self._attr_native_value = self.available, None
        self._attr_native_value = self._next_value()
        await super().async_added_to_hass()

    def _next_value(self) -> float | None:
        raise NotImplementedError

    @callback
    def _on_change(self) -> None:
        state = (self.available, self._next_value())
        if state != (self._was_available, self._attr_native_value):
            self._was_available, self._attr_native_value = state
            self.async_write_ha_state()


class RateSensor(_DerivedSensor):
    """The flow or power of a total."""

    def __init__(self, device: Device, total: SensorEntityDescription) -> None:
        description, self._factor = RATES[total.device_class]
        key = f"{total.key}_rate"
        super().__init__(device, replace(description, key=key, translation_key=key))
        self._listens_to, self._meter = METERS, total.key

    def _next_value(self) -> float | None:
        ledger = self._device.ledgers.get(self._meter)
        if ledger is None or (per_second := self._device.tracker.rate(ledger.present.counter.name)) is None:
            return None
        value, shown = per_second * float(ledger.present.size) * self._factor, self._attr_native_value
        return shown if shown and abs(value - shown) < _UNCHANGED * shown else float(f"{value:.4g}")


class ReceptionSensor(_DerivedSensor):
    """The share of the last day's telegrams that were heard. Once known, it changes at most once an hour."""

    def __init__(self, device: Device) -> None:
        super().__init__(device, RECEPTION)
        self._computed_at = 0.0

    def _next_value(self) -> float | None:
        if self._attr_native_value is not None and monotonic() - self._computed_at < HOUR:
            return self._attr_native_value
        self._computed_at = monotonic()
        return self._device.tracker.heard_share.percent
