"""One hub for all receivers: it feeds the trackers, routes their events by serial, and keeps the timers."""

import asyncio
import logging
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from time import time
from typing import Any, Self

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_TIMEOUT, CONF_TYPE, EVENT_HOMEASSISTANT_FINAL_WRITE
from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.core import Event as BusEvent
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import async_call_later, async_track_time_interval
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey

from .const import CONF_KEY, DOMAIN, EntryType
from .device import Device
from .device.key import decrypts
from .device.record import DeviceRecord, record_after_deletion
from .device.repairs import async_delete_lasting_issues
from .device.statistics.history_store import HistoryStore
from .device.statistics.resume import async_booked_totals, resume_counters
from .device.statistics.writer import HourWriter
from .device.storage import Storage
from .discovery import Discovery
from .helpers.log_limit import LogLimit
from .helpers.recorder_backlog import RECORDER_PAUSE, recorder_is_behind
from .receivers.base import Receiver
from .sensor_descriptions import MEASURED
from .tracking.events import AvailabilityChanged, Event, Updated
from .tracking.reception import Reception
from .tracking.site import Site
from .wmbus.identity import link_serial
from .wmbus.security import Key
from .wmbus.transport import Header

_LOGGER = logging.getLogger(__name__)

type LansenConfigEntry = ConfigEntry[Device | Receiver]

HUB: HassKey[Hub] = HassKey(DOMAIN)

_SWEEP = timedelta(seconds=10)
_FLUSH = 2  # seconds between two flushes, while an upload lasts
# The event loop gets its turn after so many devices. One that has changed may add all its entities.
_CHANGED_IN_A_GO = 5
_VISITED_IN_A_GO = 200
_GATEWAYS = "gateways"


class Hub:
    """Shared by all entries. Its timers run only while at least one entry is loaded."""

    def __init__(self, hass: HomeAssistant, storage: Storage) -> None:
        self._hass = hass
        self.storage = storage
        self.site = Site(dt_util.get_default_time_zone(), MEASURED, storage.read(_GATEWAYS)[0], storage.clock)
        self.devices: dict[str, Device] = {}  # those whose entry is loaded
        self.receivers: list[Receiver] = []
        self.discovery = Discovery(hass, self.site, self.converter_key)
        self.history_store = HistoryStore(hass, self.site)
        self.hour_writer = HourWriter(hass, self.site, self.devices)
        self._records: dict[str, DeviceRecord] = {}
        self._by_radio: dict[str, set[str]] = {}  # a converter and its meters share a link serial
        self._silence_log = LogLimit(50)
        self._stop_sweeping: CALLBACK_TYPE | None = None
        self._cancel_flush: CALLBACK_TYPE | None = None
        self._flushing = asyncio.Lock()  # the final flush waits for one that is under way
        storage.clock_source = self.site.clock.as_stored
        storage.open(_GATEWAYS, self.site.gateways.as_stored)
        hass.bus.async_listen_once(EVENT_HOMEASSISTANT_FINAL_WRITE, self._async_final_write)

    @classmethod
    async def async_create(cls, hass: HomeAssistant) -> Self:
        """Return a hub that tracks all added devices, since a receiver may start before their entries."""
        storage = Storage(hass)
        await storage.async_load()
        hub = cls(hass, storage)
        entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False, include_disabled=False)
        devices = (entry for entry in entries if entry.data[CONF_TYPE] == EntryType.DEVICE)
        saved_at, booked = storage.clock[0] - storage.clock[1], await async_booked_totals(hass)

        def track(entry: LansenConfigEntry) -> list[Event]:
            assert entry.unique_id
            events, tracker = hub._track(entry), hub.site.trackers[entry.unique_id]
            resume_counters(tracker, entry.options, booked.get(tracker.serial, {}), saved_at)
            return events

        await hub._async_dispatch_all(map(track, devices))
        await hub.history_store.async_load()
        return hub

    @callback
    def start_device(self, entry: LansenConfigEntry) -> Device:
        """Make the `Device` of an entry that is being set up."""
        assert entry.unique_id
        self._start_sweeping()
        serial, events = entry.unique_id, self._track(entry)
        device = Device(self._hass, entry, self._records[serial], self.storage, self.converter_key)
        self.devices[serial] = device
        self._by_radio.setdefault(link_serial(serial), set()).add(serial)
        device.start()
        self._dispatch(events)
        return device

    async def async_stop_device(self, device: Device) -> None:
        """Undo `start_device`. Unless disabled, it is still tracked, so that a reload misses nothing."""
        del self.devices[device.serial]
        self._by_radio[link_serial(device.serial)].remove(device.serial)
        device.stop()
        if device.entry.disabled_by:
            self._stop_tracking(device.serial)
        await self._async_stop_if_unused()

    async def async_start_receiver(self, receiver: Receiver) -> None:
        """Start listening."""
        self._start_sweeping()
        self.receivers.append(receiver)
        await receiver.async_start()

    async def async_stop_receiver(self, receiver: Receiver) -> None:
        """Undo `async_start_receiver`."""
        self.receivers.remove(receiver)
        await receiver.async_stop()
        await self._async_stop_if_unused()

    async def async_forget(self, serial: str, options: Mapping[str, Any]) -> None:
        """Drop what is stored of a removed device."""
        values = None
        if record := self._records.get(serial):
            values = record.tracker.values
            self._stop_tracking(serial)
        self.storage.forget(
            serial, record_after_deletion(options, self.storage.read(serial)[0] or {}, values)
        )
        async_delete_lasting_issues(self._hass, serial)
        if self._stop_sweeping is None:
            await self.storage.async_save()

    @callback
    def receive(self, reception: Reception) -> None:
        """Take a telegram from a receiver. One that turns out to be malformed raises."""
        if reception.source.is_gateway:
            self.storage.changed(_GATEWAYS)
        self._dispatch(self.site.receive(reception, time()))
        if (serial := reception.header.serial) not in self._records:
            self.discovery.hear(self.site.trackers[serial])

    def is_live(self, reception: Reception) -> bool:
        """Tell whether a gateway's packet is sure not to have been stored."""
        return self.site.is_live(reception)

    @callback
    def flush(self) -> None:
        """Show what uploads have brought, unless more of them is queued."""
        # Receivers call this often during an upload, so it is left to the timer unless a value is due.
        if self.site.has_values_to_show or not self._cancel_flush:
            self._flush()

    @callback
    def _flush(self, _: datetime | None = None) -> None:
        if self._cancel_flush:
            self._cancel_flush()
            self._cancel_flush = None
        if self.site.is_uploading and self._stop_sweeping:
            job = HassJob(self._flush, cancel_on_shutdown=True)
            self._cancel_flush = async_call_later(self._hass, _FLUSH, job)
            if not self._flushing.locked() and not any(receiver.is_busy for receiver in self.receivers):
                self._hass.async_create_task(self._async_flush(), "Lansen flush")

    def recent(self, serial: str) -> list[Reception]:
        """Return the last few telegrams under a serial, whether it has been added or not."""
        tracker = self.site.trackers.get(serial)
        return tracker.kept.receptions if tracker else []

    def converter_key(self, header: Header) -> str | None:
        """Return the key that opens a meter's telegram, if its converter or a fellow meter has it."""
        if not header.product.behind_converter:
            return None
        fellows = self._by_radio.get(link_serial(header.serial), ())
        keys = {self.devices[serial].entry.data.get(CONF_KEY) for serial in fellows}
        return next((key for key in keys if key and decrypts(header, key)), None)

    @callback
    def review_devices(self) -> None:
        """Have each device checked for silence."""
        self._hass.async_create_task(self._async_dispatch_all(self.site.review(time())), "Lansen review")

    def _track(self, entry: LansenConfigEntry) -> list[Event]:
        serial, digits, minutes = entry.unique_id, entry.data.get(CONF_KEY), entry.options.get(CONF_TIMEOUT)
        assert serial
        is_new = serial not in self._records  # otherwise only its settings may have changed
        stored, interrupted = self.storage.read(serial) if is_new else (None, False)
        self.discovery.release(serial)
        key = Key(digits) if digits else None
        events = self.site.add(serial, time(), key, minutes and minutes * 60, stored, interrupted)
        if is_new:
            record = self._records[serial] = DeviceRecord(self.site.trackers[serial], stored or {})
            self.storage.open(serial, record.as_stored)
        return events

    def _stop_tracking(self, serial: str) -> None:
        self.storage.close(serial)
        del self._records[serial]
        self.site.remove(serial)
        self.discovery.let_wait(self.site.trackers[serial])

    def _dispatch(self, events: list[Event]) -> None:
        for event in events:
            if (record := self._records.get(event.serial)) is None:
                continue
            if isinstance(event, Updated):
                self.storage.changed(event.serial, event.must_be_saved, record.tracker.is_seldom_heard)
            if device := self.devices.get(event.serial):
                if isinstance(event, AvailabilityChanged) and event.available != device.available:
                    self._log_availability(event)
                device.handle(event)

    def _log_availability(self, event: AvailabilityChanged) -> None:
        if self._silence_log.allows():
            _LOGGER.info("Device %s %s", event.serial, "is heard" if event.available else "has gone silent")

    async def _async_dispatch_all(self, batches: Iterable[list[Event]]) -> None:
        entities = er.async_get(self._hass).entities
        changed, known = 0, len(entities)
        for visited, events in enumerate(batches, 1):
            self._dispatch(events)
            changed += bool(events)
            if changed >= _CHANGED_IN_A_GO or not visited % _VISITED_IN_A_GO:
                # A new entity is several events for the recorder. Those that exist are shown without delay.
                may_pause = len(entities) > known and not self._hass.is_stopping
                await asyncio.sleep(RECORDER_PAUSE if may_pause and recorder_is_behind(self._hass) else 0)
                changed, known = 0, len(entities)

    async def _async_flush(self, final: bool = False) -> None:
        async with self._flushing:
            await self._async_dispatch_all(self.site.flush(time(), final))
        if not final and not self.site.is_uploading:
            self._write_history()

    def _write_history(self) -> None:
        if not self._flushing.locked():
            self.hour_writer.review()
            self.history_store.review()

    def _start_sweeping(self) -> None:
        if self._stop_sweeping is None:
            self._stop_sweeping = async_track_time_interval(
                self._hass, self._sweep, _SWEEP, name="Lansen sweep", cancel_on_shutdown=True
            )

    async def _async_stop_if_unused(self) -> None:
        if not self.devices and not self.receivers and self._stop_sweeping:
            self._stop_sweeping()
            self._stop_sweeping = None
            self._flush()  # with no sweep, this only cancels its timer
            self.discovery.withdraw_all()
            self.hour_writer.stop()
            await self._async_flush(final=True)
            await self.storage.async_save()
            await self.history_store.async_save()

    @callback
    def _sweep(self, _: datetime) -> None:
        self.site.gateways.zone = dt_util.get_default_time_zone()
        self.review_devices()
        now = time()
        for device in self.devices.values():
            device.issues.review(now)
        for receiver in self.receivers:
            receiver.review(now)
        self.discovery.review(now)
        self._write_history()

    async def _async_final_write(self, _: BusEvent) -> None:
        await self._async_flush(final=True)
        await self.storage.async_save(final=True)
        await self.history_store.async_save()
