"""Publishes other makers' frames over MQTT, for a program such as wmbusmeters that cannot share the stick."""

import asyncio
import logging
from collections import deque

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError

_LOGGER = logging.getLogger(__name__)

MAX_WAITING = 1000


class Forwarder:
    """Publishes one frame at a time, so that a slow broker fills only this bounded queue.

    Only sticks forward. That rules out a loop through an MQTT receiver that subscribes to the same topic.
    """

    def __init__(self, hass: HomeAssistant, topic: str) -> None:
        self._hass, self._topic = hass, topic
        self._waiting: deque[bytes] = deque(maxlen=MAX_WAITING)
        self._has_frames = asyncio.Event()

    def put(self, frame: bytes) -> None:
        """Queue a frame. When the queue is full, the oldest is dropped."""
        self._waiting.append(frame)
        self._has_frames.set()

    async def async_run(self) -> None:
        """Publish until cancelled."""
        while True:
            await self._has_frames.wait()
            # The MQTT integration is optional, and so imported only once it is loaded.
            if self._hass.config_entries.async_loaded_entries("mqtt"):
                await self._async_publish_waiting()
            # What could not be published is dropped. Sent later, it would be mistaken for a new reading.
            self._waiting.clear()
            self._has_frames.clear()

    async def _async_publish_waiting(self) -> None:
        from homeassistant.components import mqtt

        try:
            while self._waiting and mqtt.is_connected(self._hass):
                payload = self._waiting.popleft().hex().upper()
                # With a higher QoS, the client would keep every frame until the broker is back.
                await mqtt.async_publish(self._hass, self._topic, payload, qos=0, retain=False)
        except HomeAssistantError as error:
            _LOGGER.debug("Cannot forward a frame: %s", error)
