"""Sensors."""

from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import Any

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN, Platform, UnitOfVolume
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.restore_state import RestoredExtraData, RestoreEntity
from homeassistant.helpers.typing import StateType
from homeassistant.util import dt as dt_util

from .derived_sensors import RateSensor, ReceptionSensor
from .device.device import METERS, Device
from .device.resume import backup_of
from .entity import DeviceEntity, LansenSensor, ReceiverEntity, Wanted, async_keep_entities
from .gateway_sensors import async_add_upload_sensors, disable_idle
from .hub import LansenConfigEntry
from .sensor_descriptions import BY_MEDIUM, METER_CLASSES, OWN_RATES, RECEIVER_SENSORS, SENSORS
from .statistics.running_sums import running_sums
from .tracking.ledger import Ledger
from .tracking.meter import Kind, input_of, is_total, to_decimal, unit_of

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: LansenConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add an entry's sensors."""
    member = entry.runtime_data
    if isinstance(member, Device):
        async_keep_entities(member, Platform.SENSOR, async_add_entities, partial(disable_idle, _wanted))
        async_add_upload_sensors(member, async_add_entities)
    else:
        async_add_entities(ReceiverSensor(member, description) for description in RECEIVER_SENSORS.values())


def _wanted(device: Device) -> Wanted:
    for name in device.names:
        if (description := SENSORS.get(name)) is None:
            continue
        if name in OWN_RATES:
            yield from _of_meter(device, BY_MEDIUM.get(device.medium or "", {}).get(name, description))
        elif description.state_class is SensorStateClass.TOTAL_INCREASING:
            yield name, partial(CountSensor, device, description)
        else:
            yield name, partial(_CLASSES.get(name, ReadingSensor), device, description)
        if name == "last_seen":
            yield "reception", partial(ReceptionSensor, device)
        for key in device.ledgers:
            if not is_total(key) and input_of(key) == name:
                yield from _of_meter(device, _pulse_meter(key))


def _pulse_meter(key: str) -> SensorEntityDescription:
    return SensorEntityDescription(
        key=key,
        translation_key=key,
        device_class=METER_CLASSES[Kind(key.partition("_")[0])],
        state_class=SensorStateClass.TOTAL_INCREASING,
        suggested_display_precision=3 if unit_of(key) == UnitOfVolume.CUBIC_METERS else 2,
    )


def _of_meter(device: Device, description: SensorEntityDescription) -> Wanted:
    key = description.key
    if (ledger := device.ledgers.get(key)) and not ledger.present.is_on:
        return
    yield key, partial(MeterSensor, device, description)
    if OWN_RATES.get(key) not in device.readings:
        yield f"{key}_rate", partial(RateSensor, device, description)
    if ledger and ledger.correction:
        yield f"{key}_dial", partial(DialSensor, device, description)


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
        self.async_write_ha_state()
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


class _CountBackup(DeviceEntity, RestoreEntity):
    """Has Home Assistant keep a copy of its newest count, so that a lost store loses no total."""

    _input: str

    @property
    def extra_restore_state_data(self) -> RestoredExtraData | None:
        counts = self._device.tracker.counts.get(self._input)
        backup = counts and backup_of(counts)
        return RestoredExtraData({"unique_id": self.unique_id, "counter": backup}) if backup else None


class CountSensor(_CountBackup, ReadingSensor):
    """A count as the device keeps it."""

    def __init__(self, device: Device, description: SensorEntityDescription) -> None:
        super().__init__(device, description)
        self._input = description.key


class MeterSensor(_CountBackup, _WithPast):
    """Pulses in the meter's unit, or a total that the device sends with a unit. It never falls or jumps."""

    def __init__(self, device: Device, description: SensorEntityDescription) -> None:
        super().__init__(device, description)
        self._listens_to, self._meter = METERS, description.key.removesuffix("_dial")
        self._input, self._attr_native_unit_of_measurement = input_of(self._meter), unit_of(self._meter)

    @property
    def native_value(self) -> Decimal | float | None:
        ledger = self._device.ledgers.get(self._meter)
        if ledger is None or not (ledger.is_resumed or self._device.values.readings[self._input] is not None):
            return None
        return self._value_of(ledger)

    def _value_of(self, ledger: Ledger) -> Decimal | float | None:
        if ledger.shown is None:
            return None
        if is_total(self._meter) and (counts := ledger.counts) and counts.step.denominator > 1:
            return float(ledger.shown)
        return to_decimal(ledger.shown)


class DialSensor(MeterSensor):
    """What the dial shows, once a correction has made that differ from the meter's sensor."""

    def __init__(self, device: Device, meter: SensorEntityDescription) -> None:
        key = f"{meter.key}_dial"
        super().__init__(device, replace(meter, key=key, translation_key=key, state_class=None))

    def _value_of(self, ledger: Ledger) -> Decimal | None:
        return None if (dial := ledger.dial) is None else to_decimal(dial)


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
