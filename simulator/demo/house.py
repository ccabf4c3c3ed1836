"""One device of each product, and the receivers that hear them."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import batched

from ..broker import Broker
from ..devices import EVOC, G2P, OP, OTH, Device, local_time
from ..gateway import GW5
from ..sticks import Stick

INTERVAL = 10
DAILY_WATER, DAILY_ELECTRICITY = 0.35, 14  # m³ and kWh
LITRES_A_PULSE, PULSES_A_KWH = 0.1, 1000

_STORED_FOR, _STORED_EVERY = timedelta(days=7), timedelta(minutes=5)
_PACKETS_IN_A_MESSAGE = 12  # so that the week fits in the broker's queue
# How much a household uses in each hour of the day, relative to the others.
_PROFILE = (2, 1, 1, 1, 1, 2, 7, 10, 6, 3, 3, 4, 5, 3, 3, 4, 6, 10, 12, 9, 7, 6, 5, 3)


def hourly_use(daily: float, time: datetime) -> float:
    """Return what a household might use in the hour of a local time."""
    return daily * _PROFILE[time.hour] / sum(_PROFILE) * random.uniform(0.6, 1.4)


class House:
    """The stick hears every device, unless there is a broker: then only the GW5 hears the cellar."""

    def __init__(self, stick: Stick | None, broker: Broker | None) -> None:
        self._stick, self._broker = stick, broker
        self.water = OP("00210001", "A1B2C3D4E5F60718293A4B5C6D7E8F90")
        self.electricity = G2P("00210002")
        self.outdoors = OTH("00210003")
        self.air = EVOC("00210004", "00112233445566778899AABBCCDDEEFF")
        self.gateway = GW5("00210005")
        self.devices: tuple[Device, ...] = (
            self.water,
            self.electricity,
            self.outdoors,
            self.air,
            self.gateway,
        )
        self._stored = list(self._stored_week()) if broker else []

    @property
    def has_stored_telegrams(self) -> bool:
        return bool(self._stored)

    def _stored_week(self) -> Iterator[bytes]:
        """Yield what the GW5 has stored before the demo starts."""
        now, share = local_time(), _STORED_EVERY / timedelta(hours=1)
        for step in range(_STORED_FOR // _STORED_EVERY):
            time = now - _STORED_FOR + step * _STORED_EVERY
            self.water.pulses += round(hourly_use(DAILY_WATER, time) * share * 1000 / LITRES_A_PULSE)
            self.electricity.pulses_1 += round(hourly_use(DAILY_ELECTRICITY, time) * share * PULSES_A_KWH)
            for frame in (self.water.frame(), self.electricity.frame(), self.outdoors.next_frame()):
                yield self.gateway.forward(frame, heard_at=time)

    def upload(self) -> None:
        """Let the GW5 upload what it has stored."""
        if self._broker:
            messages = map(b"".join, batched(self._stored, _PACKETS_IN_A_MESSAGE, strict=False))
            self._broker.publish(self.gateway.data_topic, *messages)

    def transmit(self) -> None:
        """Let each device send one telegram."""
        forwarded = []
        for number, device in enumerate(self.devices):
            frame = device.next_frame()
            rssi = -58 - 6 * number + random.randint(-2, 2)
            in_cellar = device in (self.water, self.electricity, self.gateway)
            if self._stick and not (self._broker and in_cellar):
                self._stick.hear(frame, rssi)
            if device is not self.gateway:
                forwarded.append(self.gateway.forward(frame, rssi - 12))
        if self._broker:
            self.publish_status()
            self._broker.publish(self.gateway.data_topic, *forwarded)

    def publish_status(self) -> None:
        if self._broker:
            self._broker.publish(self.gateway.status_topic, self.gateway.status_packet())

    @contextmanager
    def on_air(self) -> Iterator[None]:
        """Transmit now, and then at the interval."""
        stopped = threading.Event()

        def repeat() -> None:
            while not stopped.wait(INTERVAL):
                self.transmit()

        self.transmit()
        thread = threading.Thread(target=repeat, name="simulated house")
        thread.start()
        try:
            yield
        finally:
            stopped.set()
            thread.join()
