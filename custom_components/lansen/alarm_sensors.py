"""A meter's Leak, Burst and Standstill sensors, and the event that tells of each alarm once."""

from functools import partial
from typing import Any

from homeassistant.components.binary_sensor import BinarySensorEntity, BinarySensorEntityDescription
from homeassistant.components.binary_sensor.const import BinarySensorDeviceClass
from homeassistant.const import ATTR_DEVICE_ID, ATTR_ENTITY_ID, Platform
from homeassistant.core import CoreState, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.start import async_at_started
from homeassistant.util import dt as dt_util

from .const import DOMAIN
from .device.device import METERS, Device
from .entity import DeviceEntity, Wanted
from .tracking.alarms import Alarm, Alarms, Episode, limits_of
from .tracking.meter import input_of

EVENT_ALARM = f"{DOMAIN}_alarm"


class MeterAlarms:
    """Keeps one view for each of a device's meters, which that meter's sensors share."""

    def __init__(self) -> None:
        self._views: dict[str, Alarms] = {}

    def wanted(self, device: Device) -> Wanted:
        """Yield the sensors of the alarms that are not turned off, and give the views their limits."""
        known, self._views = self._views, {}
        for name, ledger in device.ledgers.items():
            limits = limits_of(name, device.medium, ledger.limits)
            if limits and ledger.present.is_on and input_of(name) in device.readings:
                view = known.get(name)
                view = self._views[name] = view if view and view.ledger is ledger else Alarms(ledger, limits)
                view.limits = limits
                for alarm in limits:
                    yield f"{name}_{alarm}", partial(AlarmSensor, device, self, name, alarm)

    def view_of(self, name: str, alarm: Alarm) -> Alarms | None:
        """Return a meter's view, unless the alarm has just been turned off."""
        view = self._views.get(name)
        return view if view and alarm in view.limits else None


class AlarmSensor(DeviceEntity, BinarySensorEntity):
    """Writes a state only when that has changed. An alarm that is over when it is heard of is shown once."""

    def __init__(self, device: Device, meters: MeterAlarms, meter: str, alarm: Alarm) -> None:
        key, problem = f"{meter}_{alarm}", BinarySensorDeviceClass.PROBLEM
        super().__init__(
            device, BinarySensorEntityDescription(key=key, translation_key=key, device_class=problem)
        )
        self._listens_to, self._meters, self._meter, self._alarm = METERS, meters, meter, alarm
        self._shown: tuple[bool, bool | None, Episode | None] = (False, None, None)

    async def async_added_to_hass(self) -> None:
        """Start with the present state. News waits until automations listen."""
        await super().async_added_to_hass()
        if view := self._meters.view_of(self._meter, self._alarm):
            view.update()
            self._shown = self._present(view)
        # A device may have gone silent before its upload came, and then only this is published.
        self.async_on_remove(self._device.subscribe("last_seen", self._on_last_seen))
        if self.hass.state is not CoreState.running:
            self.async_on_remove(async_at_started(self.hass, callback(lambda _: self._on_change())))
        elif view and view.has_news(self._alarm):
            # No state can be written until Home Assistant has finished adding the entity.
            self.async_on_remove(self.hass.loop.call_soon(self._on_change).cancel)

    @property
    def available(self) -> bool:
        return self._shown[0]

    @property
    def is_on(self) -> bool | None:
        return self._shown[1]

    @property
    def extra_state_attributes(self) -> dict[str, Any] | None:
        episode = self._shown[2]
        return _attributes(episode) if episode else None

    @callback
    def _on_last_seen(self) -> None:
        if not self._device.available:
            self._on_change()

    @callback
    def _on_change(self) -> None:
        if (view := self._meters.view_of(self._meter, self._alarm)) is None:
            return
        view.update()
        for episode in view.take_news(self._alarm) if self.hass.state is CoreState.running else ():
            if (shown := self._shown[2]) and shown.since != episode.since:
                self._show((True, False, None))
            self._show((True, True, episode))
            self._announce(episode)
            if episode.until:
                self._show((True, False, None))
        self._show(self._present(view))

    def _present(self, view: Alarms) -> tuple[bool, bool | None, Episode | None]:
        return self._device.available, view.is_on(self._alarm), view.episode(self._alarm)

    def _show(self, state: tuple[bool, bool | None, Episode | None]) -> None:
        if state != self._shown:
            self._shown = state
            self.async_write_ha_state()

    def _announce(self, episode: Episode) -> None:
        meter_id = f"{self._device.serial}_{self._meter}"
        data = {
            ATTR_ENTITY_ID: self.entity_id,
            ATTR_DEVICE_ID: self.device_entry and self.device_entry.id,
            "alarm": self._alarm.value,
            "meter": er.async_get(self.hass).async_get_entity_id(Platform.SENSOR, DOMAIN, meter_id),
        }
        self.hass.bus.async_fire(EVENT_ALARM, data | _attributes(episode))


def _attributes(episode: Episode) -> dict[str, Any]:
    times = {"since": episode.since, "until": episode.until}
    given = {
        name: time and dt_util.utc_from_timestamp(round(time)).isoformat() for name, time in times.items()
    }
    return {
        name: value for name, value in (given | {"litres_per_hour": episode.litres_per_hour}).items() if value
    }
