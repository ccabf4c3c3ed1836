"""Gateways as a receiver, through Home Assistant's MQTT integration."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from time import monotonic, time
from typing import TYPE_CHECKING

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.importlib import async_import_module

from ..const import CONF_TOPIC, MANUFACTURER
from ..wmbus.cut import cut_telegram
from ..wmbus.dongles.base import ANY_MAKER
from ..wmbus.envelopes import OtherModelError
from ..wmbus.errors import ForeignError, TelegramError
from ..wmbus.gateway import split_message
from .base import Receiver, Sink
from .messages import Message, MessageQueue, reception_of
from .topics import default_title, is_gateway_topic, plain_title

if TYPE_CHECKING:
    from homeassistant.components.mqtt.models import ReceiveMessage

_LOGGER = logging.getLogger(__name__)

MAX_MESSAGE = 2_000_000  # bytes; by default, Mosquitto 2.1 disconnects a gateway that sends more

_MAX_QUEUED = 64 * 1024 * 1024
_SLICE = 0.01  # seconds of work before the event loop gets its turn
_GATHER = 0.03  # seconds between two slices, at most, in which more messages are taken
_RETRY = 2


async def async_mqtt_is_ready(hass: HomeAssistant) -> bool:
    """Tell whether the MQTT integration is set up. It is optional, and so imported only then."""
    if not hass.config_entries.async_has_entries("mqtt", include_ignore=False, include_disabled=False):
        return False
    mqtt = await async_import_module(hass, "homeassistant.components.mqtt")
    return bool(await mqtt.async_wait_for_mqtt_client(hass))


class _Subscription:
    """Relays messages until it is ended.

    Unsubscribing is not enough: once the MQTT integration has been reloaded, Home Assistant 2026.10 and
    2026.11 unsubscribe on the old client, and the new one goes on delivering.
    """

    def __init__(self, on_message: Callable[[ReceiveMessage], None]) -> None:
        self._on_message: Callable[[ReceiveMessage], None] | None = on_message

    @callback
    def relay(self, message: ReceiveMessage) -> None:
        if self._on_message:
            self._on_message(message)

    def end(self) -> None:
        self._on_message = None


class MqttReceiver(Receiver):
    """Messages wait in a queue, since a gateway may upload a week's telegrams at once."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, sink: Sink) -> None:
        super().__init__(hass, entry, sink, entry.data[CONF_TOPIC])
        self.last_lost = 0.0  # when the connection to the broker was last found to be down
        self._queue = MessageQueue()
        self._work: Iterator[None] | None = None

    async def async_start(self) -> None:
        """Start listening. A title that is still that of release 1.0.0 is replaced."""
        if self.entry.title == plain_title(self.address):
            self._hass.config_entries.async_update_entry(self.entry, title=default_title(self.address))
        await super().async_start()

    @property
    def _maker(self) -> str:
        return MANUFACTURER if is_gateway_topic(self.address) else ANY_MAKER

    async def _async_run(self) -> None:
        self._register("MQTT")
        while True:
            try:
                if await async_mqtt_is_ready(self._hass):
                    await self._async_listen()
            except HomeAssistantError:
                _LOGGER.debug("Cannot subscribe", exc_info=True)
            self._down("mqtt_missing", "the MQTT integration is not set up")
            await asyncio.sleep(_RETRY)

    async def _async_listen(self) -> None:
        """Listen until the MQTT integration is unloaded."""
        from homeassistant.components import mqtt

        hass = self._hass
        subscription = _Subscription(self._on_message)
        unsubscribe = await mqtt.async_subscribe(hass, self.address, subscription.relay, qos=1, encoding=None)
        stop_watching = mqtt.async_subscribe_connection_status(hass, self._on_connection)
        try:
            if not mqtt.is_connected(hass):
                await asyncio.sleep(_RETRY)  # it may only just have started
            while hass.config_entries.async_loaded_entries("mqtt"):
                self._on_connection(mqtt.is_connected(hass))
                await asyncio.sleep(_RETRY)
        finally:
            subscription.end()
            stop_watching()
            unsubscribe()

    @callback
    def _on_connection(self, connected: bool) -> None:
        if not connected:
            self.last_lost = time()
            self._down("broker_lost", "the MQTT broker cannot be reached")
        elif not self.connected:
            self._up()

    @callback
    def _on_message(self, message: ReceiveMessage) -> None:
        payload = message.payload
        assert not isinstance(payload, str)
        received = Message(bytes(payload), message.topic, message.retain, time())
        if len(payload) > MAX_MESSAGE:
            self._drop(received, f"a message of {len(payload)} bytes is too large")
            return
        self._queue.put(received)
        if self._work is None:
            self._work, self.is_busy = self._read_queue(), True
            self.entry.async_create_task(self._hass, self._async_work(self._work), eager_start=False)
        # The queue is full. Reading now delays the broker, but loses no telegram.
        while self._queue.size > _MAX_QUEUED:
            next(self._work)

    async def _async_work(self, work: Iterator[None]) -> None:
        try:
            await self._async_gather()
            until = monotonic() + _SLICE
            for _ in work:
                if monotonic() > until:
                    await self._async_gather()
                    self._queue.bring_forward(self._is_live)
                    until = monotonic() + _SLICE
        finally:
            self._work, self.is_busy = None, False

    async def _async_gather(self) -> None:
        """Give the event loop its turn, and more turns while each brings a message.

        Home Assistant's client takes one message from the broker in a turn. Unless it gets most of the time,
        an upload piles up in the broker, where a live telegram cannot overtake it.
        """
        size, until = -1, monotonic() + _GATHER
        while self._queue.size > size and monotonic() < until:
            size = self._queue.size
            await asyncio.sleep(0)

    def _read_queue(self) -> Iterator[None]:
        """Read a packet at each step."""
        while message := self._queue.take():
            try:
                for data in split_message(message.payload):
                    self._read(data, message)
                    yield
            except TelegramError as error:
                self._drop(message, str(error))
                yield

    def _read(self, data: bytes, message: Message) -> None:
        try:
            self._deliver(reception_of(data, message))
        except ForeignError:
            self.health.heard()
            self._count(message.received)
        except OtherModelError:
            pass  # rtl_433 publishes all that it hears on one topic
        except TelegramError as error:
            _LOGGER.debug("Dropped a packet of %s: %s", error.serial, error)
            self._drop(message, str(error))
            if not message.retained and (cut := cut_telegram(data)):
                self.health.heard_cut(cut)

    def _drop(self, message: Message, cause: str) -> None:
        self._count_bad(cause)
        # Retained messages say nothing of what is being published now.
        if not message.retained:
            self.health.unread_message(message.payload, message.topic, cause)

    def _is_live(self, message: Message) -> bool:
        try:
            reception = reception_of(next(split_message(message.payload), b""), message)
        except TelegramError:
            return False
        return reception.source.is_gateway and self._sink.is_live(reception)

    async def async_stop(self) -> None:
        """Stop listening, and drop the messages that are still queued."""
        self._queue.clear()
        await super().async_stop()
