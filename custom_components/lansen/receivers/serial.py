"""A stick as a receiver: its port is opened again for as long as it fails."""

import asyncio
import logging
from time import time

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DEVICE, CONF_MODEL
from homeassistant.core import HomeAssistant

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

    async def _async_run(self) -> None:
        data = self.entry.data
        while True:
            try:
                await listen(
                    data[CONF_DEVICE],
                    data[CONF_MODEL],
                    data.get(CONF_BAUDRATE),
                    on_ready=self._on_ready,
                    on_frame=self._on_frame,
                    on_bad_frame=self._count_bad,
                )
            except PortError as error:
                self._down(error.reason, str(error))
            except Exception as error:
                # Reception must outlive a fault of ours or a library's. The error's text may quote the URL.
                self._down("connection_lost", f"unexpected {type(error).__name__}")
            await asyncio.sleep(_RETRY)

    def _on_ready(self, stick: StickInfo) -> None:
        self._register(DONGLES[stick.model].title, stick.firmware)
        self._up()

    def _on_frame(self, frame: bytes, rssi: float | None) -> None:
        now = time()
        if frame[2:4] != LANSEN:
            self._count(now)
            if self._forwarder:
                self._forwarder.put(frame)
            return
        self._source.name = self.entry.title
        try:
            self._deliver(Reception(read_header(frame), frame, self._source, rssi, now))
        except TelegramError as error:
            _LOGGER.debug("Dropped a telegram of %s: %s", error.serial, error)
            # Nothing else shows a header that cannot be read.
            self._count_bad(f"{error}: {frame[:_HEADERS].hex().upper()}")
