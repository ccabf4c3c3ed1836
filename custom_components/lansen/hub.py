"""One hub for all receivers: it routes telegrams by serial, and keeps the one timer."""

import asyncio
from collections.abc import Mapping
from datetime import datetime, timedelta
from time import time
from typing import Any, Self

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EVENT_HOMEASSISTANT_FINAL_WRITE
from homeassistant.core import CALLBACK_TYPE, Event, HomeAssistant, callback
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.util.hass_dict import HassKey

from .const import CONF_KEY, DOMAIN
from .device import Device
from .device.key import decrypts
from .device.remains import remains_of
from .device.storage import Storage
from .discovery import Discovery
from .ration import Ration
from .receivers.base import Receiver
from .receivers.gateway import Gateways
from .reception import Reception
from .wmbus.identity import link_serial
from .wmbus.transport import Header

type LansenConfigEntry = ConfigEntry[Device | Receiver]

HUB: HassKey[Hub] = HassKey(DOMAIN)

_SWEEP = timedelta(seconds=10)
_REVIEWED_IN_A_GO = 25
_GATEWAYS = "gateways"


class Hub:
    """It has no timer while no entry is loaded."""

    def __init__(self, hass: HomeAssistant, storage: Storage) -> None:
        self._hass = hass
        self.storage = storage
        self.devices: dict[str, Device] = {}
        self._by_radio: dict[str, set[str]] = {}  # a converter and its meters share a link serial
        self.receivers: list[Receiver] = []
        self.discovery = Discovery(hass, self.converter_key)
        self.gateways = Gateways(storage.read(_GATEWAYS)[0] or {}, lambda: storage.changed(_GATEWAYS))
        self.silence_log = Ration(50)
        self._reviewed_early = False
        self._stop_sweeping: CALLBACK_TYPE | None = None
        storage.open(_GATEWAYS, self.gateways.as_stored)
        hass.bus.async_listen_once(EVENT_HOMEASSISTANT_FINAL_WRITE, self._async_final_write)

    @classmethod
    async def async_create(cls, hass: HomeAssistant) -> Self:
        """Return a hub that has read the store."""
        storage = Storage(hass)
        await storage.async_load()
        return cls(hass, storage)

    async def async_join(self, member: Device | Receiver) -> None:
        """Start a device or a receiver."""
        if self._stop_sweeping is None:
            self._stop_sweeping = async_track_time_interval(
                self._hass, self._sweep, _SWEEP, name="Lansen sweep", cancel_on_shutdown=True
            )
        if isinstance(member, Device):
            self.devices[member.serial] = member
            self._by_radio.setdefault(link_serial(member.serial), set()).add(member.serial)
            silence = self.discovery.silence_of(member.serial)
            member.start(self.discovery.take(member.serial), silence)
        else:
            self.receivers.append(member)
            await member.async_start()

    async def async_leave(self, member: Device | Receiver) -> None:
        """Undo `async_join`."""
        if isinstance(member, Device):
            del self.devices[member.serial]
            self._by_radio[link_serial(member.serial)].remove(member.serial)
            member.stop()
            # They prove a new key, give values after a reload, and bring back the card of a deleted device.
            self.discovery.keep(member.recent)
        else:
            self.receivers.remove(member)
            await member.async_stop()
        if not self.devices and not self.receivers and self._stop_sweeping:
            self._stop_sweeping()
            self._stop_sweeping = None
            self.discovery.withdraw_all()
            await self.storage.async_save()

    async def async_forget(self, serial: str, options: Mapping[str, Any]) -> None:
        """Drop what is stored of a removed device."""
        self.storage.forget(serial, remains_of(options, self.storage.read(serial)[0] or {}))
        if self._stop_sweeping is None:
            await self.storage.async_save()

    @callback
    def receive(self, reception: Reception) -> None:
        """Route a telegram. One that turns out to be malformed raises."""
        device = self.devices.get(reception.header.serial)
        if device is None:
            self.discovery.hear(reception)
        else:
            device.receive(reception)

    def recent(self, serial: str) -> list[Reception]:
        """Return the last few telegrams under a serial, whether it has been added or not."""
        device = self.devices.get(serial)
        return list(device.recent if device else self.discovery.recent(serial))

    def converter_key(self, header: Header) -> str | None:
        """Return the key that opens a meter's telegram, if its converter or a fellow meter has it."""
        if not header.product.behind_converter:
            return None
        fellows = self._by_radio.get(link_serial(header.serial), ())
        keys = {self.devices[serial].entry.data.get(CONF_KEY) for serial in fellows}
        return next((key for key in keys if key and decrypts(header, key)), None)

    @callback
    def review_after_upload(self) -> None:
        """Review at once if telegrams have turned out to be older. An upload in drips waits for the sweep."""
        if self.gateways.shifted and not self._reviewed_early:
            self._reviewed_early = True
            self.review_devices()

    @callback
    def review_devices(self) -> None:
        """Have each device check for silence."""
        self.gateways.shifted = False
        self._hass.async_create_task(self._async_review_devices(), "Lansen review")

    async def _async_review_devices(self) -> None:
        # When a gateway fails, all its devices fall silent at once, and each writes all its states.
        for count, serial in enumerate(list(self.devices), 1):
            if device := self.devices.get(serial):
                device.review(time())
            if not count % _REVIEWED_IN_A_GO:
                await asyncio.sleep(0)

    @callback
    def _sweep(self, _: datetime) -> None:
        self._reviewed_early = False
        self.review_devices()
        now = time()
        for receiver in self.receivers:
            receiver.review(now)
        self.discovery.review(now)

    async def _async_final_write(self, _: Event) -> None:
        await self.storage.async_save(final=True)
