"""Sensors."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN, UnitOfVolume
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.restore_state import RestoredExtraData, RestoreEntity
from homeassistant.helpers.typing import StateType
from homeassistant.util import dt as dt_util

from .derived_sensors import RateSensor, ReceptionSensor
from .device import Device
from .device.statistics.running_sums import running_sums
from .entity import DeviceEntity, LansenSensor, ReceiverEntity, async_add_as_heard
from .hub import LansenConfigEntry
from .sensor_descriptions import BY_MEDIUM, METER_CLASSES, OWN_RATES, RECEIVER_SENSORS, SENSORS
from .tracking.meter import Kind, Meter, to_decimal

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: LansenConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add an entry's sensors."""
    member = entry.runtime_data
    if isinstance(member, Device):
        async_add_as_heard(member, async_add_entities, partial(_sensors_of, member))
    else:
        async_add_entities(ReceiverSensor(member, description) for description in RECEIVER_SENSORS.values())


def _sensors_of(device: Device, name: str) -> Iterator[SensorEntity]:
    if (description := SENSORS.get(name)) is None:
        return
    description = BY_MEDIUM.get(device.medium or "", {}).get(name, description)
    is_counter = description.state_class is SensorStateClass.TOTAL_INCREASING
    yield (CounterSensor if is_counter else _CLASSES.get(name, ReadingSensor))(device, description)
    if name in OWN_RATES and OWN_RATES[name] not in device.readings:
        yield RateSensor(device, description, name)
    if correction := device.corrections.get(name):
        yield TotalDialSensor(device, description, correction)
    if name == "last_seen":
        yield ReceptionSensor(device)
    for key, meter in device.meters.items():
        if meter.input == name and meter.active:
            yield (sensor := MeterSensor(device, key, meter))
            yield RateSensor(device, sensor.entity_description, name, meter.pulse_size)
            if meter.has_dial_sensor:
                yield DialSensor(device, f"{key}_dial", meter)


def _moment(seconds: float | None) -> datetime | None:
    return dt_util.utc_from_timestamp(seconds) if seconds else None


class _Total(LansenSensor):
    """A sensor that may be a total. If so, its long-term sum goes on after a time without a value."""

    _has_value = False

    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        if self.state_class is SensorStateClass.TOTAL_INCREASING:
            self._note_value(self.available and self.native_value is not None)

    @callback
    def _on_change(self) -> None:
        self._write_state()
        if self.state_class is SensorStateClass.TOTAL_INCREASING:
            state = self.hass.states.get(self.entity_id)
            self._note_value(state is not None and state.state not in (STATE_UNAVAILABLE, STATE_UNKNOWN))

    def _note_value(self, has_value: bool) -> None:
        if has_value and not self._has_value:
            running_sums(self.hass).keep(self.entity_id)
        self._has_value = has_value


class _WithPast(DeviceEntity, _Total):
    """A sensor whose statistics, if it has any, get the hours of stored telegrams."""

    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        if self.state_class:
            self._device.with_statistics[self.entity_description.key] = self

    async def async_will_remove_from_hass(self) -> None:
        self._device.with_statistics.pop(self.entity_description.key, None)


class ReadingSensor(_WithPast):
    """A reading as it was sent."""

    def __init__(self, device: Device, description: SensorEntityDescription) -> None:
        super().__init__(device, description)
        unit = description.native_unit_of_measurement or device.values.units.get(description.key)
        self._attr_native_unit_of_measurement = unit

    @property
    def native_value(self) -> StateType:
        value = self._device.readings[self._listens_to]
        assert not isinstance(value, bytes)
        return ", ".join(value) or None if isinstance(value, list) else value


class DurationSensor(ReadingSensor):
    """The one kind of reading whose unit can differ from one telegram to the next."""

    @property
    def native_unit_of_measurement(self) -> str | None:
        return self._device.values.units.get(self._listens_to)


class _CounterBackup(DeviceEntity, RestoreEntity):
    """Keeps a second copy of its counter, so that a lost store does not make a meter start again."""

    @property
    def extra_restore_state_data(self) -> RestoredExtraData | None:
        if (counter := self._device.values.counters.get(self._listens_to)) is None:
            return None
        return RestoredExtraData({"unique_id": self.unique_id, "counter": counter.as_stored()})

    async def async_added_to_hass(self) -> None:
        """Give the copy to a device whose store had no counter, before the first state is written."""
        if from_before_deletion := self._device.record.retired_counters.pop(self._listens_to, None):
            self._device.recover_counter(self._listens_to, from_before_deletion)
        data = await self.async_get_last_extra_data()
        # A replacement may have been given this entity id.
        if data and (backup := data.as_dict()).get("unique_id") == self.unique_id:
            self._device.recover_counter(self._listens_to, backup["counter"])
        await super().async_added_to_hass()


class CounterSensor(_CounterBackup, ReadingSensor):
    """A count, or a total in the unit that the device sends."""


class MeterSensor(_CounterBackup, _WithPast):
    """Pulses in the meter's unit, for statistics. It never jumps."""

    _state_class: SensorStateClass | None = SensorStateClass.TOTAL_INCREASING
    _value_of = staticmethod(Meter.value)

    def __init__(self, device: Device, key: str, meter: Meter) -> None:
        kind = Kind(meter.kind)
        description = SensorEntityDescription(
            key=key,
            translation_key=key,
            device_class=METER_CLASSES[kind],
            state_class=self._state_class,
            native_unit_of_measurement=kind.unit,
            suggested_display_precision=3 if kind.unit == UnitOfVolume.CUBIC_METERS else 2,
        )
        super().__init__(device, description)
        self._listens_to, self._meter = meter.input, meter

    @property
    def native_value(self) -> Decimal | None:
        values = self._device.values
        if self._device.readings[self._listens_to] is None:
            return None
        value = self._value_of(self._meter, values.total(self._listens_to))
        return None if value is None else to_decimal(value)


class DialSensor(MeterSensor):
    """What the dial shows, once a correction has made that differ from the meter's sensor."""

    _state_class = None
    _value_of = staticmethod(Meter.dial)


class TotalDialSensor(DeviceEntity, LansenSensor):
    """As `DialSensor`, for a total that the device sends with a unit."""

    def __init__(self, device: Device, total: SensorEntityDescription, correction: Fraction) -> None:
        key = f"{total.key}_dial"
        super().__init__(device, replace(total, key=key, translation_key=key, state_class=None))
        self._attr_native_unit_of_measurement = device.values.units[total.key]
        self._listens_to, self._correction = total.key, correction

    @property
    def native_value(self) -> Decimal | None:
        if self._device.readings[self._listens_to] is None:
            return None
        return to_decimal(self._device.values.total(self._listens_to) + self._correction)


class SignalSensor(DeviceEntity, LansenSensor):
    """How well the best receiver hears a device, and how well each does."""

    _unrecorded_attributes = frozenset(("receivers",))

    @property
    def native_value(self) -> float | None:
        return self._device.tracker.signal.rssi

    @property
    def extra_state_attributes(self) -> dict[str, Any]:
        return {"receivers": self._device.tracker.signal.receivers}


class LastSeenSensor(DeviceEntity, LansenSensor):
    """When a device was last heard, which matters most when it is silent."""

    @property
    def available(self) -> bool:
        return True

    @property
    def native_value(self) -> datetime | None:
        return _moment(self._device.tracker.last_seen)


class ReceiverSensor(ReceiverEntity, _Total):
    """One of a receiver's figures."""

    @property
    def native_value(self) -> float | datetime | None:
        value: float | None = getattr(self._receiver, self._listens_to)
        return _moment(value) if self._listens_to == "last_telegram" else value


_CLASSES: dict[str, type[SignalSensor | LastSeenSensor | ReadingSensor]] = {
    "rssi": SignalSensor,
    "last_seen": LastSeenSensor,
    **{
        name: DurationSensor
        for name, description in SENSORS.items()
        if description.device_class is SensorDeviceClass.DURATION
        and not description.native_unit_of_measurement
    },
}
