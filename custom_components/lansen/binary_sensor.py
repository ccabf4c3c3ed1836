"""Binary sensors."""

from functools import partial

from homeassistant.components.binary_sensor import BinarySensorEntity, BinarySensorEntityDescription
from homeassistant.components.binary_sensor.const import BinarySensorDeviceClass
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .alarm_sensors import MeterAlarms
from .device import Device
from .entity import DeviceEntity, ReceiverEntity, Wanted, async_keep_entities
from .hub import LansenConfigEntry
from .wmbus.products import GW5

PARALLEL_UPDATES = 0

_IS_MAINS: dict[object, bool] = {5.0: True, 3.6: False}  # by a GW5's battery voltage, which is a constant

_diagnostic = partial(BinarySensorEntityDescription, entity_category=EntityCategory.DIAGNOSTIC)

BINARY_SENSORS = {
    description.key: description
    for description in (
        BinarySensorEntityDescription(key="open", device_class=BinarySensorDeviceClass.OPENING),
        BinarySensorEntityDescription(key="smoke", device_class=BinarySensorDeviceClass.SMOKE),
        _diagnostic(key="low_battery", device_class=BinarySensorDeviceClass.BATTERY),
        _diagnostic(key="tamper", device_class=BinarySensorDeviceClass.TAMPER),
        *(
            _diagnostic(key=key, translation_key=key, device_class=BinarySensorDeviceClass.RUNNING)
            for key in ("listening", "testing")
        ),
        *(
            _diagnostic(key=key, translation_key=key, device_class=BinarySensorDeviceClass.PROBLEM)
            for key in (
                "fault",
                "detector_missing",
                "end_of_life",
                "co2_error",
                "not_activated",
                "not_calibrated",
            )
        ),
    )
}
MAINS = _diagnostic(key="mains", translation_key="mains", device_class=BinarySensorDeviceClass.POWER)
CONNECTED = _diagnostic(
    key="connected", translation_key="connected", device_class=BinarySensorDeviceClass.CONNECTIVITY
)


async def async_setup_entry(
    hass: HomeAssistant, entry: LansenConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add an entry's binary sensors."""
    member = entry.runtime_data
    if isinstance(member, Device):
        async_keep_entities(
            member, Platform.BINARY_SENSOR, async_add_entities, partial(_wanted, MeterAlarms())
        )
    else:
        async_add_entities([ConnectedSensor(member, CONNECTED)])


def _wanted(alarms: MeterAlarms, device: Device) -> Wanted:
    for name in device.names:
        if name in BINARY_SENSORS:
            yield name, partial(FlagSensor, device, BINARY_SENSORS[name])
    if device.tracker.reader.model == GW5.model and "battery_voltage" in device.readings:
        yield MAINS.key, partial(MainsSensor, device)
    yield from alarms.wanted(device)


class FlagSensor(DeviceEntity, BinarySensorEntity):
    """A reading that is true or false."""

    @property
    def is_on(self) -> bool | None:
        value = self._device.readings[self._listens_to]
        return None if value is None else bool(value)


class MainsSensor(DeviceEntity, BinarySensorEntity):
    """Whether a gateway is the version for mains, or the one with a battery."""

    def __init__(self, device: Device) -> None:
        super().__init__(device, MAINS)
        self._listens_to = "battery_voltage"

    @property
    def is_on(self) -> bool | None:
        return _IS_MAINS.get(self._device.readings[self._listens_to])


class ConnectedSensor(ReceiverEntity, BinarySensorEntity):
    """Whether a receiver has its stick or its broker."""

    @property
    def is_on(self) -> bool:
        return self._receiver.connected
