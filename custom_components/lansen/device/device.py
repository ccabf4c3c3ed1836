"""A device that the user has added: from its receptions to what its entities show."""

import logging
from collections import deque
from contextlib import suppress
from time import time
from typing import TYPE_CHECKING, Any

from homeassistant.const import CONF_TIMEOUT
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from ..const import CONF_KEY, DOMAIN, MANUFACTURER
from ..publisher import Publisher
from ..reception import Reception
from ..wmbus.errors import TelegramError
from ..wmbus.products import GW5, REPEATER, medium_of
from ..wmbus.telegram import Telegram
from .damage import DamageGuard
from .key import KeyGuard
from .meter import meters_of
from .order import Order, Verdict, fingerprint_of
from .signal import Signal
from .silence import Silence
from .values import Values

if TYPE_CHECKING:
    from ..hub import Hub, LansenConfigEntry

_LOGGER = logging.getLogger(__name__)

NEW_READINGS = "new readings"  # published like a reading's name

_VERSIONS = frozenset(("software_version", "hardware_version"))
_MISSING_TIMEOUTS = 4
_RARE = 3600


def default_title(serial: str, model: str | None = None) -> str:
    """Return the title of a device that the user has not named."""
    return f"{model or MANUFACTURER} {serial}"


class Device(Publisher):
    """Publishes the names of readings, `rssi` and `last_seen`."""

    def __init__(self, hass: HomeAssistant, entry: LansenConfigEntry, hub: Hub) -> None:
        super().__init__()
        assert entry.unique_id
        self._hass, self._hub, self.entry, self.serial = hass, hub, entry, entry.unique_id
        record, interrupted = hub.storage.read(self.serial)
        stored = record or {}
        minutes = entry.options.get(CONF_TIMEOUT)
        self.model: str | None = stored.get("model")
        self.medium: str | None = stored.get("medium")
        self.guard = KeyGuard(hass, entry, stored.get("proof"))
        self._damage = DamageGuard()
        self.order = Order(stored.get("order"))
        self.silence = Silence(minutes and minutes * 60, stored.get("silence"))
        self.signal = Signal(stored.get("signal"))
        self.values = Values(stored.get("values"), interrupted)
        self.meters = meters_of(entry.options)
        self.retired: dict[str, str] = stored.get("retired", {})  # where its meters stood when it was deleted
        self.recent: deque[Reception] = deque(maxlen=3)  # but for copies, and whether they were read or not
        self.available = self._is_alive(time())

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        return {
            "model": self.model,
            "medium": self.medium,
            "proof": self.guard.proof,
            "order": self.order.as_stored(),
            "silence": self.silence.as_stored(),
            "signal": self.signal.as_stored(),
            "values": self.values.as_stored(),
            "retired": self.retired,
        }

    @property
    def last_seen(self) -> float:
        """When the newest telegram was heard, or 0."""
        return self.order.newest.heard if self.order.newest else 0

    @property
    def names(self) -> list[str]:
        """All that it has had a value for."""
        names = [*self.values.readings, *["rssi"] * self.signal.measured]
        return [*names, "last_seen"] if self.model else names

    @callback
    def start(self, receptions: list[Reception], silence: Silence | None = None) -> None:
        """Appear in the device registry, be stored, and catch up with what was heard before."""
        storage = self._hub.storage
        lost = self.model is None and er.async_entries_for_config_entry(
            er.async_get(self._hass), self.entry.entry_id
        )
        if lost:
            storage.report_loss()
        storage.open(self.serial, self.as_stored)
        self._register()
        if silence and self.order.newest is None:
            silence.chosen, self.silence = self.silence.chosen, silence
        self.values.catching_up = not lost  # otherwise its entities will bring the counters' history
        for reception in receptions:
            if self.order.knows(fingerprint_of(reception.header)):
                continue  # it was taken before a reload
            with suppress(TelegramError):
                self.receive(reception)
        self.values.catching_up = False
        self.recent = deque(receptions, self.recent.maxlen)
        self.review(time())

    @callback
    def stop(self) -> None:
        """Undo `start`."""
        self._hub.storage.close(self.serial)
        self.guard.withdraw_repair()

    @callback
    def receive(self, reception: Reception) -> None:
        """Take a telegram that bears this device's serial. One that is malformed raises."""
        order, interval = self.order, self.silence.interval
        fingerprint = fingerprint_of(reception.header)
        verdict = order.judge(reception, fingerprint, interval)
        if verdict is Verdict.COPY:
            measured = self.signal.measured
            if not reception.is_status and self.signal.hear(reception, interval):
                self._show(["rssi"], self.signal.measured != measured)
            return
        if verdict is Verdict.LATE:
            return
        self.recent.append(reception)
        if (telegram := self._open(reception, fingerprint)) is None:
            return
        if telegram.encrypted and telegram.layout is not self.values.layout:
            self._damage.check(telegram.layout, self.values.layout, fingerprint)
        # A stored telegram's access number may fit by chance, and its count would pass for a reset.
        in_doubt = self.available and order.is_in_doubt(reception)
        if verdict is Verdict.BEHIND or (
            in_doubt and self.values.would_fall(telegram.layout, telegram.readings)
        ):
            order.hold(reception)
            return
        if verdict is Verdict.RESTART and (held := order.held):
            if reception.header.repeated and order.newest and not order.newest.repeated:
                self.values.catching_up = False  # they may be late repeats, so their counts are guarded
            held_fingerprint = fingerprint_of(held.header)
            if earlier := self._open(held, held_fingerprint):
                self._accept(held, held_fingerprint, earlier)
        self._accept(reception, fingerprint, telegram)

    @callback
    def review(self, now: float) -> None:
        """Notice silence."""
        newest = self.order.newest
        if newest is None:
            return
        if not newest.sure and newest.stamp:
            heard = self._hub.gateways.heard(newest.stamp)
            if heard is not None and heard < newest.heard - 1:
                self.order.newest = newest._replace(heard=heard)
                self._hub.storage.changed(self.serial)
                self.publish(["last_seen"])
        if self.available and not self._is_alive(now):
            self._set_available(False)

    @callback
    def recover_counter(self, name: str, stored: dict[str, str]) -> None:
        """Take a counter's state from an entity, if the store had none."""
        if self.values.recover(name, stored):
            self._hub.storage.changed(self.serial, urgent=True)
            self.publish([name])

    def _open(self, reception: Reception, fingerprint: int) -> Telegram | None:
        # A GW5's key is for its radio. Its status over MQTT is always plain, and the broker vouches for it.
        plain_allowed = reception.is_status and self.model in (None, GW5.model, REPEATER.model)
        telegram = self.guard.open(reception, fingerprint, plain_allowed)
        if telegram is None and self.guard.key is None and (key := self._hub.converter_key(reception.header)):
            self._hass.config_entries.async_update_entry(self.entry, data={**self.entry.data, CONF_KEY: key})
            self._hass.config_entries.async_schedule_reload(self.entry.entry_id)
        return telegram

    def _accept(self, reception: Reception, fingerprint: int, telegram: Telegram) -> None:
        values, silence = self.values, self.silence
        known, same_layout = len(values.readings) + self.signal.measured, telegram.layout is values.layout
        heard = self.order.accept(reception, fingerprint, silence.interval)
        silence.learn(reception, heard)
        changed = values.update(telegram.layout, telegram.readings, heard)
        # A GW5 may send some of its records only over MQTT, twice a day.
        if values.missing and self.model != GW5.model:
            changed += values.expire(heard - _MISSING_TIMEOUTS * silence.timeout)
        if not same_layout or not _VERSIONS.isdisjoint(changed):
            self._identify(reception, telegram)
        if not reception.is_status and self.signal.hear(reception, silence.interval):
            changed.append("rssi")
        changed.append("last_seen")

        if self.available != self._is_alive(reception.received):
            self._set_available(not self.available)
            changed = []
        self._show(changed, len(values.readings) + self.signal.measured > known)

    def _show(self, changed: list[str], new_readings: bool) -> None:
        urgent, rare = new_readings or self.values.must_be_saved, self.silence.interval > _RARE
        self._hub.storage.changed(self.serial, urgent, rare)
        self.values.must_be_saved = False
        if new_readings:
            changed.append(NEW_READINGS)
        self.publish(changed)

    def _is_alive(self, now: float) -> bool:
        return now - self.last_seen < self.silence.timeout

    def _set_available(self, available: bool) -> None:
        self.available = available
        if self.last_seen and self._hub.silence_log.take():
            _LOGGER.info("Device %s %s", self.serial, "is heard" if available else "has gone silent")
        self.publish()

    def _identify(self, reception: Reception, telegram: Telegram) -> None:
        product = telegram.layout.product
        # Without its modem's records, a GW5 passes for a repeater.
        if product is not REPEATER or self.model != GW5.model:
            self.model = product.model
        if product.has_meter_id:
            self.medium = medium_of(reception.header.address)
        if self.entry.title == default_title(self.serial):
            self._hass.config_entries.async_update_entry(
                self.entry, title=default_title(self.serial, self.model)
            )
        self._register()

    def _register(self) -> None:
        software, hardware = map(self.values.readings.get, ("software_version", "hardware_version"))
        dr.async_get(self._hass).async_get_or_create(
            config_entry_id=self.entry.entry_id,
            identifiers={(DOMAIN, self.serial)},
            name=self.entry.title,
            manufacturer=None if "-" in self.serial else MANUFACTURER,
            model=self.model,
            serial_number=self.serial,
            sw_version=None if software is None else str(software),
            hw_version=None if hardware is None else str(hardware),
        )
