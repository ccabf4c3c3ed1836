"""A device that the user has added: turns its tracker's events into states, repairs and registry entries."""

from collections.abc import Callable
from fractions import Fraction
from math import inf
from time import time

from homeassistant.components.sensor import SensorEntity
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from ..const import CONF_KEY, CONF_MEDIUM, DOMAIN, MANUFACTURER
from ..helpers.publisher import Publisher
from ..tracking import events
from ..tracking.meter import corrections_of, meters_of
from ..tracking.values import Values
from ..wmbus.layout import Readings
from ..wmbus.transport import Header
from .key import KeyGuard
from .record import DeviceRecord
from .repairs import Issues
from .storage import Storage

NEW_READINGS = "new readings"  # published like a reading's name


def default_title(serial: str, model: str | None = None) -> str:
    """Return the title of a device that the user has not named."""
    return f"{model or MANUFACTURER} {serial}"


class Device(Publisher):
    """Publishes the name of each reading that changes. `rssi` and `last_seen` are among its readings."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        record: DeviceRecord,
        storage: Storage,
        converter_key: Callable[[Header], str | None],
    ) -> None:
        super().__init__()
        self._hass, self._storage, self._converter_key = hass, storage, converter_key
        self.entry, self.record, self.tracker = entry, record, record.tracker
        tracker = self.tracker
        self.serial, self.available = tracker.serial, tracker.available
        self.guard = KeyGuard(hass, entry, record)
        self.issues = Issues(hass, entry, self.serial)
        self.meters = meters_of(entry.options)
        self.corrections = corrections_of(entry.options)
        self.with_statistics: dict[str, SensorEntity] = {}  # its enabled sensors with statistics, by key
        # What the entities show. During an upload, the tracker is ahead of it.
        self.readings: Readings = dict(tracker.values.readings)
        if tracker.signal.measured:
            self.readings["rssi"] = tracker.signal.rssi
        if tracker.reader.model:
            self.readings["last_seen"] = tracker.last_seen

    @property
    def values(self) -> Values:
        """Its newest readings, with their units and counters."""
        return self.tracker.values

    @property
    def medium(self) -> str | None:
        """What it measures: as its telegrams say, or else as the user has."""
        return self.tracker.reader.medium or self.entry.options.get(CONF_MEDIUM)

    @property
    def names(self) -> list[str]:
        """The names of all readings that it has had. `rssi` and `last_seen` come last."""
        return sorted(self.readings, key=lambda name: (name == "last_seen", name == "rssi"))

    @property
    def learned_timeout(self) -> float:
        """The seconds after which it is unavailable, unless the user has chosen a time."""
        return self.tracker.silence.learned_timeout(self.tracker.schedule)

    @callback
    def start(self) -> None:
        """Register the device. If it has entities but no stored record, report that as a loss."""
        was_empty, self.record.was_empty = self.record.was_empty, False
        if was_empty and er.async_entries_for_config_entry(er.async_get(self._hass), self.entry.entry_id):
            self._storage.report_loss()
        self._register()

    @callback
    def stop(self) -> None:
        """Delete its repairs about refused telegrams."""
        self.issues.review(inf)

    @callback
    def handle(self, event: events.Event) -> None:
        """Act on what its tracker reports."""
        match event:
            case events.Updated():
                self._show(event)
            case events.AvailabilityChanged(available=available):
                self.available = available
                self.publish()
            case events.Identified():
                self._register()
            case events.CountSet(name=name):
                self.issues.count_set(event, self.values.units.get(name, ""))
            case events.CountReturned(name=name):
                self.issues.count_returned(name)
            case events.KeyWorked():
                self.guard.note_success()
            case events.KeyFailed(reception=reception, fingerprint=fingerprint):
                self.guard.note_failure(reception, fingerprint)
                self._take_converters_key(reception.header)
            case events.PlainRefused():
                self.issues.plain_refused(time())
            case events.OtherDeviceRefused(model=model):
                self.issues.other_device_refused(model, time())

    @callback
    def recover_counter(self, name: str, stored: dict[str, str]) -> None:
        """Take a counter's state from an entity, if the store had none."""
        if self.values.recover(name, stored):
            self._storage.changed(self.serial, urgent=True)
            self.readings[name] = self.values.readings[name]
            self.publish([name])

    @callback
    def move_total(self, name: str, total: Fraction) -> None:
        """Let a total go on from that of the counter that this one replaces. It shows after a reload."""
        self.values.move_total(name, total, self.tracker.last_seen or 0)
        self.tracker.history.forget(name)
        self._storage.changed(self.serial, urgent=True)

    def _show(self, event: events.Updated) -> None:
        known = len(self.readings)
        self.readings |= event.readings
        if self.available:
            self.publish(event.readings)
        elif "last_seen" in event.readings:
            self.publish(["last_seen"])
        if len(self.readings) > known:
            self._storage.changed(self.serial, urgent=True)
            self.publish([NEW_READINGS])

    def _take_converters_key(self, header: Header) -> None:
        if not self.entry.data.get(CONF_KEY) and (key := self._converter_key(header)):
            self._hass.config_entries.async_update_entry(self.entry, data={**self.entry.data, CONF_KEY: key})
            self._hass.config_entries.async_schedule_reload(self.entry.entry_id)

    def _register(self) -> None:
        model = self.tracker.reader.model
        if model and self.entry.title == default_title(self.serial):
            self._hass.config_entries.async_update_entry(self.entry, title=default_title(self.serial, model))
        software, hardware = map(self.values.readings.get, ("software_version", "hardware_version"))
        dr.async_get(self._hass).async_get_or_create(
            config_entry_id=self.entry.entry_id,
            identifiers={(DOMAIN, self.serial)},
            name=self.entry.title,
            manufacturer=None if "-" in self.serial else MANUFACTURER,
            model=model,
            serial_number=self.serial,
            sw_version=None if software is None else str(software),
            hw_version=None if hardware is None else str(hardware),
        )
