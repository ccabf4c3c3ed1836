"""One device of each product, and the receivers that hear them."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ..broker import Broker
from ..devices import EVOC, G2P, OP, OTH, Device
from ..gateway import GW5
from ..sticks import Stick

INTERVAL = 10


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
