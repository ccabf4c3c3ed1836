"""The receiver for a stick. It opens the port again after any failure, and when the stick has gone quiet."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from time import time

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DEVICE, CONF_MODEL
from homeassistant.core import HomeAssistant, callback

from ..const import CONF_BAUDRATE, CONF_FORWARD_TOPIC
from ..tracking.reception import Reception, Source
from ..wmbus.dongles import DONGLES
from ..wmbus.dongles.base import Dongle
from ..wmbus.errors import TelegramError
from ..wmbus.link import LANSEN
from ..wmbus.transport import read_header
from .base import Receiver, Sink
from .forward import Forwarder
from .port import PortError, StickInfo, listen, redact

_LOGGER = logging.getLogger(__name__)

_RETRY = 2
_HEADERS = 23  # bytes of the link header and a long transport header


class SerialReceiver(Receiver):
    """A stick on a port or URL."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, sink: Sink) -> None:
        super().__init__(hass, entry, sink, redact(entry.data[CONF_DEVICE]))
        self._source = Source(entry.entry_id, entry.title)
        topic = entry.options.get(CONF_FORWARD_TOPIC)
        self._forwarder = Forwarder(hass, topic) if topic else None
        self.is_reopening = False  # because the stick has gone quiet; it still counts as connected
        self._deadline: asyncio.Timeout | None = None

    async def async_start(self) -> None:
        """Start listening, and forwarding until the entry is unloaded."""
        if self._forwarder:
            self.entry.async_create_background_task(
                self._hass, self._forwarder.async_run(), "Lansen forwarder"
            )
        await super().async_start()

    @property
    def _maker(self) -> str:
        return DONGLES.get(self.entry.data[CONF_MODEL], Dongle).maker

    @callback
    def review(self, now: float) -> None:
        """Also open the port again, if the stick has been quiet for unusually long."""
        if self._deadline and self.connected and not self.is_reopening and self.health.should_reopen():
            _LOGGER.debug("Receiver %r has gone quiet, so its port is opened again", self.entry.title)
            self.is_reopening = True
            self._deadline.reschedule(0)
        super().review(now)

    @asynccontextmanager
    async def _until_quiet(self) -> AsyncIterator[None]:
        """Run the block until `review` finds the stick quiet, and cancels it through `_deadline`."""
        deadline = asyncio.timeout(None)
        try:
            async with deadline as self._deadline:
                yield
        except TimeoutError:
            if not deadline.expired():
                raise
        finally:
            self._deadline = None

    async def _async_run(self) -> None:
        data = self.entry.data
        while True:
            try:
                async with self._until_quiet():
                    await listen(
                        data[CONF_DEVICE],
                        data[CONF_MODEL],
                        data.get(CONF_BAUDRATE),
                        on_ready=self._on_ready,
                        on_frame=self._on_frame,
                        on_bad_frame=self._count_bad,
                        on_cut=self.health.heard_cut,
                        on_unread=self.health.unread_bytes,
                    )
                continue  # the port works, so there is nothing to wait for
            except PortError as error:
                self._down(error.reason, str(error))
            except Exception as error:
                # A bug must not end reception. Only the type is reported, since the text may quote the URL.
                self._down("connection_lost", f"unexpected {type(error).__name__}")
            self.is_reopening = False
            await asyncio.sleep(_RETRY)

    def _on_ready(self, stick: StickInfo) -> None:
        self._register(DONGLES[stick.model].title, stick.firmware, stick.hears)
        self.is_reopening = False
        self._up()

    def _on_frame(self, frame: bytes, rssi: float | None) -> None:
        now, sender = time(), frame[2:8]
        if frame[2:4] != LANSEN:
            self.health.heard(sender)
            self._count(now)
            if self._forwarder:
                self._forwarder.put(frame)
            return
        self._source.name = self.entry.title
        try:
            self._deliver(Reception(read_header(frame), frame, self._source, rssi, now), sender)
        except TelegramError as error:
            _LOGGER.debug("Dropped a telegram of %s: %s", error.serial, error)
            # The header goes into the diagnostics, which would otherwise have no trace of this telegram.
            self._count_bad(f"{error}: {frame[:_HEADERS].hex().upper()}")
            self.health.unread_message(frame)
