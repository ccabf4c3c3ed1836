"""What a gateway's keeper asks: when it last uploaded, and when it should next."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial

from homeassistant.components.sensor import SensorDeviceClass, SensorEntityDescription
from homeassistant.const import EntityCategory
from homeassistant.core import callback
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .device import Device
from .entity import DeviceEntity, LansenSensor, Wanted
from .hub import HUB, UPLOADS
from .tracking.gateway import Gateway
from .tracking.schedule import next_upload
from .wmbus.products import GW5

_LIVE_STEP = 15 * 60  # while packets are forwarded at once, Last upload moves on in such steps


@callback
def async_add_upload_sensors(device: Device, add: AddConfigEntryEntitiesCallback) -> None:
    """Add them once the device has published as a gateway. Heard by radio only, they could have no value."""
    is_added = False

    @callback
    def update() -> None:
        nonlocal is_added
        if not is_added and device.serial in device.hass.data[HUB].site.gateways:
            is_added = True
            add([LastUploadSensor(device, "last_upload"), NextUploadSensor(device, "next_upload")])

    update()
    device.entry.async_on_unload(device.subscribe(UPLOADS, update))


def disable_idle(wanted: Callable[[Device], Wanted], device: Device) -> Wanted:
    """Have those of a new gateway's sensors start disabled that would never say anything."""
    idle = set()
    if device.tracker.reader.model == GW5.model:
        idle = {"battery_voltage"} if device.tracker.signal.receivers else {"battery_voltage", "reception"}
    return ((key, partial(_disabled, make) if key in idle else make) for key, make in wanted(device))


def _disabled(make: Callable[[], Entity]) -> Entity:
    entity = make()
    entity.entity_description = replace(entity.entity_description, entity_registry_enabled_default=False)
    return entity


class _UploadSensor(DeviceEntity, LansenSensor):
    """Writes a state only if its time has changed, and not in the midst of an upload."""

    def __init__(self, device: Device, key: str) -> None:
        description = SensorEntityDescription(
            key=key,
            translation_key=key,
            device_class=SensorDeviceClass.TIMESTAMP,
            entity_category=EntityCategory.DIAGNOSTIC,
        )
        super().__init__(device, description)
        self._listens_to, self._site = UPLOADS, device.hass.data[HUB].site
        self._time = 0
        self._time = self._next_time()

    @property
    def available(self) -> bool:
        """When it last came, and when it should have, matter most once it is silent."""
        return True

    @property
    def native_value(self) -> datetime | None:
        return dt_util.utc_from_timestamp(self._time) if self._time else None

    def _time_of(self, gateway: Gateway) -> float | None:
        raise NotImplementedError

    def _next_time(self) -> int:
        gateway = self._site.gateways.get(self._device.serial)
        time = gateway and self._time_of(gateway)
        return round(time - self._site.clock.skew) if time else 0

    @callback
    def _on_change(self) -> None:
        if (
            self._device.serial not in self._site.intake.uploading
            and (time := self._next_time()) != self._time
        ):
            self._time = time
            self.async_write_ha_state()


class LastUploadSensor(_UploadSensor):
    """When it last delivered."""

    def _time_of(self, gateway: Gateway) -> float:
        clock, last = self._site.clock, gateway.last_upload
        shown = self._time + clock.skew
        goes_on = gateway.is_forwarding and clock.now - last < _LIVE_STEP
        return shown if goes_on and 0 < last - shown < _LIVE_STEP else last


class NextUploadSensor(_UploadSensor):
    """When it should deliver next. The time is in the past once it is late."""

    def _time_of(self, gateway: Gateway) -> float | None:
        due = next_upload(gateway, self._device.readings, self._site.intake.zone)
        # Live packets that follow an upload do not put off the next.
        shown = self._time + self._site.clock.skew
        return shown if due and gateway.is_forwarding and 0 < due - shown < _LIVE_STEP else due
