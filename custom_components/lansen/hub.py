"""One hub for all receivers: it feeds the trackers, routes their events by serial, and keeps the timers."""

import asyncio
import logging
from collections.abc import Iterable
from datetime import datetime, timedelta
from time import monotonic, time
from typing import Any, Self

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_TIMEOUT, CONF_TYPE, EVENT_HOMEASSISTANT_FINAL_WRITE
from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.core import Event as BusEvent
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.event import async_call_later, async_track_time_interval
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey

from .const import CONF_KEY, CONF_MEDIUM, DOMAIN, EntryType
from .device import Device
from .device.key import decrypts
from .device.ledger_store import LedgerStore
from .device.migration import GATEWAYS
from .device.repairs import async_delete_lasting_issues, async_report_gateway, async_report_holes
from .device.storage import ROUTINE, SOON, URGENT, Storage
from .device.years import Years
from .discovery import Discovery
from .helpers.log_limit import LogLimit
from .helpers.recorder_backlog import RECORDER_PAUSE, recorder_is_behind
from .receivers.base import Receiver
from .receivers.mqtt import MqttReceiver
from .sensor_descriptions import MEASURED
from .statistics.history_store import HistoryStore
from .statistics.writer import HourWriter
from .tracking.events import (
    AvailabilityChanged,
    ClockSet,
    Counted,
    Event,
    GatewayChanged,
    Heard,
    Holes,
    Updated,
)
from .tracking.reception import Reception
from .tracking.site import Site
from .wmbus.identity import link_serial
from .wmbus.security import Key
from .wmbus.transport import Header

_LOGGER = logging.getLogger(__name__)

type LansenConfigEntry = ConfigEntry[Device | Receiver]

HUB: HassKey[Hub] = HassKey(DOMAIN)
UPLOADS = "uploads"  # published by a gateway's device when the times of its uploads may have changed

_SWEEP = timedelta(seconds=10)
_FLUSH = 1  # seconds between two flushes, while an upload lasts
# The event loop gets its turn after so many devices that have changed, or after so many seconds.
_CHANGED_IN_A_GO = 5
_SLICE = 0.02
_RECENT_LOSS = 120  # seconds before the end of an upload


class Hub:
    """Shared by all entries. Its timers run only while at least one entry is loaded."""

    def __init__(self, hass: HomeAssistant, storage: Storage) -> None:
        self._hass, self.storage = hass, storage
        self.devices: dict[str, Device] = {}  # those whose entry is loaded
        self.receivers: list[Receiver] = []
        self._by_radio: dict[str, set[str]] = {}  # a converter and its meters share a link serial
        self._silence_log = LogLimit(50)
        self._stop_sweeping: CALLBACK_TYPE | None = None
        self._cancel_flush: CALLBACK_TYPE | None = None
        self._flushing = asyncio.Lock()  # the final flush waits for one that is under way
        self._open_site()
        hass.bus.async_listen_once(EVENT_HOMEASSISTANT_FINAL_WRITE, self._async_final_write)

    def _open_site(self) -> None:
        hass, storage = self._hass, self.storage
        self.site = Site(dt_util.get_default_time_zone(), MEASURED, storage.read(GATEWAYS), storage.clock)
        self.ledger_store = LedgerStore(hass, storage, self.site.ledgers)
        self.years = Years(hass, storage, self.site.ledgers, self.ledger_store.changed)
        self.discovery = Discovery(hass, self.site, self.converter_key)
        self.history_store = HistoryStore(hass, self.site)
        self.hour_writer = HourWriter(hass, self.site, self.devices, self.ledger_store.changed)
        self._unrecorded: set[str] = set()  # added devices that had nothing stored, until their entry starts
        storage.clock_source = self.site.clock.as_stored
        storage.open(GATEWAYS, self.site.stored_gateways)

    @classmethod
    async def async_create(cls, hass: HomeAssistant) -> Self:
        """Return a hub that tracks all added devices, since a receiver may start before their entries."""
        storage = Storage(hass)
        await storage.async_load()
        hub = cls(hass, storage)
        entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False)
        devices = [entry for entry in entries if entry.data[CONF_TYPE] == EntryType.DEVICE]
        await hub.ledger_store.async_load(devices, hub.now())
        await hub._async_dispatch_all(hub._track(entry) for entry in devices if not entry.disabled_by)
        await hub.history_store.async_load()
        for serial, gateway in hub.site.gateways.items():
            async_report_gateway(hass, serial, gateway)
        return hub

    def now(self) -> float:
        """Return the time by which counts and entries are dated."""
        return self.site.advance(time())

    def options_of(self, entry: LansenConfigEntry) -> dict[str, Any]:
        """Return an entry's options as they should be stored."""
        if entry.data[CONF_TYPE] != EntryType.DEVICE:
            return dict(entry.options)
        self.ledger_store.open(entry, self.now())
        return self.ledger_store.options_of(entry)

    @callback
    def start_device(self, entry: LansenConfigEntry) -> Device:
        """Make the `Device` of an entry that is being set up."""
        assert entry.unique_id
        self._start_sweeping()
        serial, events = entry.unique_id, self._track(entry)
        # A device that was deleted gets its meters back.
        self._hass.config_entries.async_update_entry(entry, options=self.options_of(entry))
        tracker, ledgers = self.site.trackers[serial], self.site.ledgers
        device = self.devices[serial] = Device(
            self._hass, entry, tracker, ledgers, self.storage, self.converter_key
        )
        self._by_radio.setdefault(link_serial(serial), set()).add(serial)
        device.start(has_record=serial not in self._unrecorded)
        self._unrecorded.discard(serial)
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

    async def async_forget(self, entry: LansenConfigEntry) -> None:
        """Drop what is known of a deleted device or receiver."""
        if entry.data.get(CONF_TYPE) == EntryType.DEVICE and (serial := entry.unique_id):
            if self.site.is_added(serial):
                self._stop_tracking(serial)
            self.storage.forget(serial)
            self.years.forget(serial, self.now())
            self.ledger_store.forget(serial)
            async_delete_lasting_issues(self._hass, serial)
        elif CONF_TYPE in entry.data:
            others = self._hass.config_entries.async_entries(DOMAIN, include_ignore=False)
            has_mqtt = any(other is not entry and other.data[CONF_TYPE] == EntryType.MQTT for other in others)
            gateways = () if has_mqtt else self.site.gateways
            await self._async_dispatch_all(self.site.forget_sources({entry.entry_id, *gateways}))
            self.storage.changed(GATEWAYS, URGENT)
        if self._stop_sweeping is None:
            await self.storage.async_save()

    async def async_remove_all(self) -> None:
        """Delete all that is stored, and each repair, since the last entry has been deleted."""
        await self.years.async_remove()
        await self.storage.async_remove()
        await self.history_store.async_remove()
        for domain, issue_id in list(ir.async_get(self._hass).issues):
            if domain == DOMAIN:
                ir.async_delete_issue(self._hass, DOMAIN, issue_id)
        self._open_site()

    @callback
    def apply_entries(self) -> None:
        """Store and show what `site.ledgers` has been given. No device is reloaded."""
        for serial in self.ledger_store.store_settings():
            events: list[Event] = [Counted(serial, has_risen=False)]
            if self.site.is_added(serial):
                self.site.trackers[serial].inputs.refresh()
                self.site.trackers[serial].show(events)
            self._dispatch(events)

    @callback
    def receive(self, reception: Reception) -> None:
        """Take a telegram from a receiver. One that turns out to be malformed raises."""
        self._dispatch(self.site.receive(reception, time()))
        if reception.source.is_gateway:
            self.storage.changed(GATEWAYS)
            if not self._cancel_flush:
                self._flush()

    def is_live(self, reception: Reception) -> bool:
        """Tell whether a gateway's packet is sure not to have been stored."""
        return self.site.intake.is_live(reception)

    @callback
    def _flush(self, _: datetime | None = None) -> None:
        if self._cancel_flush:
            self._cancel_flush()
            self._cancel_flush = None
        if self.site.is_uploading and self._stop_sweeping:
            job = HassJob(self._flush, cancel_on_shutdown=True)
            self._cancel_flush = async_call_later(self._hass, _FLUSH, job)
            if not self._flushing.locked():
                self._hass.async_create_task(self._async_flush(), "Lansen flush")

    def recent(self, serial: str) -> list[Reception]:
        """Return the last few telegrams under a serial, whether it has been added or not."""
        tracker = self.site.trackers.get(serial)
        return tracker.recent.receptions if tracker else []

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
        is_new = not self.site.is_added(serial)  # otherwise only its settings may have changed
        stored = self.storage.read(serial) if is_new else {}
        if is_new and not stored.get("model"):
            self._unrecorded.add(serial)
        self.ledger_store.open(entry, self.now())
        self.discovery.release(serial)
        key, medium = Key(digits) if digits else None, entry.options.get(CONF_MEDIUM)
        events = self.site.add(serial, time(), key, minutes and minutes * 60, stored, medium)
        self.storage.open(serial, self.site.trackers[serial].as_stored)
        return events

    def _stop_tracking(self, serial: str) -> None:
        self.storage.close(serial)
        self.site.remove(serial)
        self.discovery.let_wait(self.site.trackers[serial])

    def _dispatch(self, events: list[Event]) -> None:
        for event in events:
            serial, device = event.serial, self.devices.get(event.serial)
            match event:
                case Updated() if self.site.is_added(serial):
                    self.storage.changed(serial, self._save_within(serial))
                case Counted():
                    self.ledger_store.changed(serial, self._save_within(serial))
                    if event.has_risen:
                        self.storage.note_rise(serial)
                    if self.site.ledgers.changed_settings:
                        self.ledger_store.store_settings()
                case Heard() if (tracker := self.site.trackers.get(serial)) and not tracker.is_added:
                    self.discovery.hear(tracker)
                case Holes():
                    was_lost = any(
                        time() - each.last_lost < _RECENT_LOSS
                        for each in self.receivers
                        if isinstance(each, MqttReceiver)
                    )
                    async_report_holes(self._hass, event, was_lost)
                case ClockSet():
                    self._save_all()
                case GatewayChanged():
                    self.storage.changed(GATEWAYS)
                    async_report_gateway(self._hass, serial, self.site.gateways.get(serial))
                case AvailabilityChanged() if device and event.available != device.available:
                    if self._silence_log.allows():
                        _LOGGER.info(
                            "Device %s %s", serial, "is heard" if event.available else "has gone silent"
                        )
            if device:
                device.handle(event)

    def _save_all(self) -> None:
        self.storage.changed(GATEWAYS, URGENT)
        for serial in self.site.ledgers.counts:
            self.ledger_store.changed(serial)
        for serial in filter(self.site.is_added, self.site.trackers):
            self.storage.changed(serial)

    def _save_within(self, serial: str) -> float:
        """What an upload has brought does not come again, and neither does the first count after a jump."""
        if self._flushing.locked():
            return SOON
        tracker = self.site.trackers.get(serial)
        return (
            URGENT
            if tracker and any(counts.has_just_jumped for counts in tracker.counts.values())
            else ROUTINE
        )

    async def _async_dispatch_all(self, batches: Iterable[list[Event]]) -> None:
        entities = er.async_get(self._hass).entities
        changed, known, until = 0, len(entities), monotonic() + _SLICE
        for events in batches:
            self._dispatch(events)
            changed += bool(events)
            if changed >= _CHANGED_IN_A_GO or monotonic() > until:
                # A new entity is several events for the recorder. Those that exist are shown without delay.
                may_pause = len(entities) > known and not self._hass.is_stopping
                await asyncio.sleep(RECORDER_PAUSE if may_pause and recorder_is_behind(self._hass) else 0)
                changed, known, until = 0, len(entities), monotonic() + _SLICE

    async def _async_flush(self, final: bool = False) -> None:
        async with self._flushing:
            may_end = not any(receiver.is_busy for receiver in self.receivers)
            await self._async_dispatch_all(self.site.flush(time(), may_end, final))
        self._show_uploads()
        if not final and not self.site.is_uploading:
            self._write_history()

    def _show_uploads(self) -> None:
        for serial in self.site.gateways.keys() & self.devices.keys():
            self.devices[serial].publish([UPLOADS])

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
            self.hour_writer.stop()
            await self.async_save()
            self.discovery.withdraw_all()
            self.storage.stop()

    async def async_save(self) -> None:
        """End all uploads, and write all that is stored."""
        await self._async_flush(final=True)
        await self.storage.async_save()
        await self.history_store.async_save()

    @callback
    def _sweep(self, _: datetime) -> None:
        self.site.intake.zone = self.site.ledgers.zone = dt_util.get_default_time_zone()
        if not self._flushing.locked():  # an upload that is being taken may bring any device
            self.review_devices()
        now = time()
        for device in self.devices.values():
            device.issues.review(now)
        for receiver in self.receivers:
            receiver.review(now)
        self.discovery.review(now)
        self.years.review(now)
        self._show_uploads()
        self._write_history()

    async def _async_final_write(self, _: BusEvent) -> None:
        if self._stop_sweeping:
            await self.async_save()
