"""What all receivers share: counting what they hear, and reporting their health."""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections import OrderedDict, deque
from contextlib import suppress
from time import time
from typing import Protocol

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..helpers.log_limit import LogLimit
from ..helpers.markdown import escape
from ..helpers.publisher import Publisher
from ..tracking.reception import Reception
from ..wmbus.errors import TelegramError
from .health import Health

_LOGGER = logging.getLogger(__name__)

_FIRST_TRY = 5  # how long setting up an entry waits for its link
_TALLY = 60  # seconds between two updates of its figures
_HEARD_WITHIN = 3600
_MAX_HEARD = 10_000
_SHOWN_AT_ONCE = 10  # the count of so few devices is updated at once, to agree with their cards
_FIGURES = ("last_telegram", "telegram_rate", "devices_heard", "bad_frames")


class Sink(Protocol):
    """Where a receiver hands its telegrams."""

    def receive(self, reception: Reception) -> None:
        """Take a telegram. One that turns out to be malformed raises."""

    def is_live(self, reception: Reception) -> bool:
        """Tell whether a gateway's packet is sure not to have been stored."""


class Receiver(Publisher, ABC):
    """Publishes `connected` at once, and its figures once a minute."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, sink: Sink, address: str) -> None:
        super().__init__()
        self._hass, self._sink, self.entry, self.address = hass, sink, entry, address
        self.health = Health()
        self.is_busy = False  # telegrams wait in its queue
        self.firmware: str | None = None
        self.last_telegram: float | None = None
        self.telegram_rate: float | None = None
        self.telegrams = self.bad_frames = 0
        self.errors: deque[str] = deque(maxlen=10)
        self.recent: deque[Reception] = deque(maxlen=10)
        self.unread: deque[Reception] = deque(maxlen=10)  # malformed ones, which soon leave `recent`
        self._heard = OrderedDict[str, float]()
        self._tallied = 0
        self._tallied_at = time()
        self._model = ""
        self._issue_id: str | None = None
        self._log = LogLimit(10)
        self._loss_logged = False
        self._tried = asyncio.Event()
        self._task: asyncio.Task[None] | None = None

    @property
    def connected(self) -> bool:
        """Whether its port or its broker is connected."""
        return self.health.connected

    @property
    def failure(self) -> str | None:
        """Why it is not connected."""
        return self.health.failure

    @property
    def devices_heard(self) -> int:
        """How many Lansen devices it has heard in the last hour."""
        return len(self._heard)

    @property
    @abstractmethod
    def _maker(self) -> str:
        """The manufacturer on its device page."""

    @abstractmethod
    async def _async_run(self) -> None:
        """Keep the link up until cancelled."""

    async def async_start(self) -> None:
        """Start listening."""
        self._register()
        self._task = self.entry.async_create_background_task(self._hass, self._async_run(), "Lansen receiver")
        with suppress(TimeoutError):
            async with asyncio.timeout(_FIRST_TRY):
                await self._tried.wait()

    async def async_stop(self) -> None:
        """Stop listening, and wait until the link is closed."""
        assert self._task
        self._task.cancel()
        await asyncio.wait((self._task,))
        self._replace_issue(None)

    @callback
    def review(self, now: float) -> None:
        """Publish the figures when they are due, and report its health."""
        elapsed = now - self._tallied_at
        if not 0 <= elapsed < _TALLY - 1:
            self.telegram_rate = (
                round((self.telegrams - self._tallied) * 60 / elapsed, 1) if elapsed > 0 else None
            )
            self._tallied, self._tallied_at = self.telegrams, now
            while self._heard and now - next(iter(self._heard.values())) > _HEARD_WITHIN:
                self._heard.popitem(last=False)
            self.publish(_FIGURES)
        elif self.telegram_rate is None:
            # In its first minute, update more often: the user is watching.
            self.publish(["devices_heard", "bad_frames"])
        self._report()

    def _report(self) -> None:
        """Show the one repair that fits, and log the end of an outage."""
        fault = self.health.review(f"{self._model} {self.firmware or ''}")
        if self._loss_logged and self.health.lost_at is None:
            self._loss_logged = False
            _LOGGER.info("Receiver %r is back", self.entry.title)
        if fault is None:
            self._replace_issue(None)
            return
        # Each kind has an id of its own, so that ignoring one does not hide the next.
        issue_id = f"{'receiver' if fault.is_link_lost else fault.translation_key}_{self.entry.entry_id}"
        self._replace_issue(issue_id)
        names = {"name": escape(self.entry.title), "address": escape(self.address)}
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            issue_id,
            is_fixable=False,
            severity=ir.IssueSeverity.ERROR if fault.is_link_lost else ir.IssueSeverity.WARNING,
            translation_key=fault.translation_key,
            translation_placeholders={**names, **fault.placeholders},
        )

    def _replace_issue(self, issue_id: str | None) -> None:
        if self._issue_id and self._issue_id != issue_id:
            ir.async_delete_issue(self._hass, DOMAIN, self._issue_id)
        self._issue_id = issue_id

    def _register(
        self, model: str | None = None, firmware: str | None = None, hears: str | None = None
    ) -> None:
        registry = dr.async_get(self._hass)
        device = registry.async_get_or_create(
            config_entry_id=self.entry.entry_id,
            identifiers={(DOMAIN, self.entry.entry_id)},
            name=self.entry.title,
            manufacturer=self._maker,
        )
        if model:
            self._model, self.firmware = model, firmware
            registry.async_update_device(device.id, model=model, sw_version=firmware, model_id=hears)

    def _up(self) -> None:
        self.health.link_up()
        self._report()
        self._tried.set()
        self.publish(["connected"])

    def _down(self, reason: str, message: str) -> None:
        if self._hass.is_stopping:
            return
        self._report()  # the link that ends here may have ended an outage
        was_connected, former = self.connected, self.failure
        # Only the log tells what is wrong with a stick that cannot be used.
        if self.health.link_down(reason) or (reason == "unsupported_stick" and reason != former):
            logged = self._log.allows()  # a link that flaps must not fill the log
            self._loss_logged |= logged
            level = logging.WARNING if logged else logging.DEBUG
            _LOGGER.log(level, "Receiver %r is not receiving: %s", self.entry.title, message)
        self._tried.set()
        if was_connected:
            self.publish(["connected"])

    def _count(self, now: float) -> None:
        """Count a telegram of any maker."""
        first, self.last_telegram = self.last_telegram is None, now
        self.telegrams += 1
        if first:
            self.publish(["last_telegram"])

    def _count_bad(self, cause: object = "the stick's framing or checksum is wrong") -> None:
        self.bad_frames += 1
        self.errors.append(str(cause))

    def _deliver(self, reception: Reception, sender: bytes = b"") -> None:
        """Hand a Lansen telegram on. One that turns out to be malformed raises."""
        self.recent.append(reception)
        try:
            self._sink.receive(reception)
        except TelegramError:
            self.unread.append(reception)
            raise
        heard, serial = self._heard, reception.header.serial
        self.health.heard(sender, serial)
        is_new = serial not in heard
        heard[serial] = reception.received
        heard.move_to_end(serial)
        if is_new and self.telegram_rate is None and len(heard) <= _SHOWN_AT_ONCE:
            self.publish(["devices_heard"])
        if len(heard) > _MAX_HEARD:
            heard.popitem(last=False)
        self._count(reception.received)
