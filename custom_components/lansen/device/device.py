"""A device that the user has added: turns its tracker's events into states, repairs and registry entries."""

from collections.abc import Callable, Mapping, Set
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
from ..tracking.ledger import Ledger
from ..tracking.ledgers import Ledgers
from ..tracking.reception import DAY
from ..tracking.tracker import Tracker
from ..tracking.values import Values
from ..wmbus.layout import Readings
from ..wmbus.transport import Header
from .key import KeyGuard
from .repairs import Issues
from .storage import URGENT, Storage

# Published like the name of a reading
ENTITIES = "entities"  # it may need other entities
METERS = "meters"  # its ledgers or its rates may have changed

_REPORTED_EVERY = 300  # seconds within which a steady value is written again, so that helpers see it live


def default_title(serial: str, model: str | None = None) -> str:
    """Return the title of a device that the user has not named."""
    return f"{model or MANUFACTURER} {serial}"


class Device(Publisher):
    """Publishes the name of each reading that changes. `rssi` and `last_seen` are among its readings."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        tracker: Tracker,
        ledgers: Ledgers,
        storage: Storage,
        converter_key: Callable[[Header], str | None],
    ) -> None:
        super().__init__()
        self.hass, self._storage, self._converter_key = hass, storage, converter_key
        self.entry, self.tracker, self._ledgers = entry, tracker, ledgers
        self.serial, self.available = tracker.serial, tracker.available
        self.guard = KeyGuard(hass, entry, tracker.reader)
        self.issues = Issues(hass, entry, self.serial)
        self.entity_keys: dict[str, set[str]] = {}  # of the entities that each platform has been given
        self._reported_at = 0.0
        self._meter_shape = self._shape_of_meters()
        self.with_statistics: dict[str, SensorEntity] = {}  # its enabled sensors with statistics, by key
        # What the entities show. During an upload, the tracker is ahead of it.
        self.readings: Readings = dict(tracker.values.readings)
        if tracker.signal.measured:
            self.readings["rssi"] = tracker.signal.rssi
        if tracker.reader.model:
            self.readings["last_seen"] = tracker.last_seen

    @property
    def values(self) -> Values:
        """Its newest readings, with their units."""
        return self.tracker.values

    @property
    def ledgers(self) -> Mapping[str, Ledger]:
        """Those of its meters and totals by name, also of the meters that are switched off."""
        return self._ledgers.of(self.serial)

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
        return self.tracker.silence.learned_timeout(self.tracker.heard)

    @callback
    def start(self, has_record: bool) -> None:
        """Register the device. If it has entities but no stored record, report that as a loss."""
        if not has_record and er.async_entries_for_config_entry(er.async_get(self.hass), self.entry.entry_id):
            self._storage.report_loss()
        self._register()
        self._review_validity()

    @callback
    def stop(self) -> None:
        """Delete its repairs about refused telegrams and invalid values."""
        self.issues.review(inf)
        self.issues.invalid_values(has_lasted=False)

    @callback
    def handle(self, event: events.Event) -> None:
        """Act on what its tracker reports."""
        match event:
            case events.Updated():
                self._show(event)
            case events.AvailabilityChanged(available=available):
                self.available = available
                self.publish()
            case events.Counted():
                self.show_meters()
            case events.Aged():
                self.publish([METERS])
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
    def show_meters(self) -> None:
        """Show what its ledgers say now, and add or remove the sensors that they call for."""
        if self._meter_shape != (shape := self._shape_of_meters()):
            self._meter_shape = shape
            self.publish([ENTITIES])
        if self.available:
            self.publish([METERS])

    def _shape_of_meters(self) -> list[tuple[str, bool, bool, int]]:
        return [
            (name, each.present.is_on, bool(each.correction), each.revision)
            for name, each in self.ledgers.items()
        ]

    def _show(self, event: events.Updated) -> None:
        known = len(self.readings)
        names: Set[str] = event.readings.keys()
        self.readings |= event.readings
        if not self.available:
            names = names & {"last_seen"}
        elif (
            "last_seen" in names
            and abs(time() - self._reported_at) + 1.1 * self.tracker.period > _REPORTED_EVERY
        ):
            self._reported_at, names = time(), names | (self.readings.keys() - {"rssi"})
        self.publish(names)
        self._review_validity()
        if len(self.readings) > known:
            self._storage.changed(self.serial, URGENT)
            self.publish([ENTITIES])

    def _review_validity(self) -> None:
        since = self.values.invalid_since
        self.issues.invalid_values(has_lasted=since is not None and self.tracker.heard - since >= DAY)

    def _take_converters_key(self, header: Header) -> None:
        if not self.entry.data.get(CONF_KEY) and (key := self._converter_key(header)):
            self.hass.config_entries.async_update_entry(self.entry, data={**self.entry.data, CONF_KEY: key})
            self.hass.config_entries.async_schedule_reload(self.entry.entry_id)

    def _register(self) -> None:
        model = self.tracker.reader.model
        if model and self.entry.title == default_title(self.serial):
            self.hass.config_entries.async_update_entry(self.entry, title=default_title(self.serial, model))
        software, hardware = map(self.values.readings.get, ("software_version", "hardware_version"))
        dr.async_get(self.hass).async_get_or_create(
            config_entry_id=self.entry.entry_id,
            identifiers={(DOMAIN, self.serial)},
            name=self.entry.title,
            manufacturer=None if "-" in self.serial else MANUFACTURER,
            model=model,
            serial_number=self.serial,
            sw_version=None if software is None else str(software),
            hw_version=None if hardware is None else str(hardware),
        )
