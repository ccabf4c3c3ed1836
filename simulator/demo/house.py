"""One device of each product, and the receivers that hear them."""

import random
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import batched
from math import cos, tau

from ..broker import Broker
from ..devices import EVOC, G2P, OP, OTH, Device, local_time
from ..gateway import GW5
from ..sticks import Stick

INTERVAL = 10
DAILY_WATER, DAILY_ELECTRICITY = 0.35, 14  # m³ and kWh
LITRES_A_PULSE, PULSES_A_KWH = 0.1, 1000
FROST = 0  # °C

_FROSTY_DAYS, _FROSTY_HOURS = (2, 3, 5), range(1, 7)  # days ago, and hours in UTC
_AT_REST = (2, 20), (3, 40)  # no water runs then, or the house would seem to leak
_STORED_FOR, _STORED_EVERY = timedelta(days=7), timedelta(minutes=5)
_PACKETS_IN_A_MESSAGE = 12  # so that the week fits in the broker's queue
# How much a household uses in each hour of the day, relative to the others.
_PROFILE = (2, 1, 1, 1, 1, 2, 7, 10, 6, 3, 3, 4, 5, 3, 3, 4, 6, 10, 12, 9, 7, 6, 5, 3)


def share_of_day(hour: int) -> float:
    """Return the share of a household's day that it uses in an hour."""
    return _PROFILE[hour] / sum(_PROFILE)


def hourly_use(daily: float, time: datetime) -> float:
    """Return what a household might use in the hour of a local time."""
    return daily * share_of_day(time.hour) * random.uniform(0.6, 1.4)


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
        self.cold_hours: set[datetime] = set()  # those of the stored week with frost outdoors
        self._stored = list(self._stored_week()) if broker else []

    @property
    def has_stored_telegrams(self) -> bool:
        return bool(self._stored)

    def _stored_week(self) -> Iterator[bytes]:
        """Yield what the GW5 has stored before the demo starts."""
        now, share = local_time(), _STORED_EVERY / timedelta(hours=1)
        for step in range(_STORED_FOR // _STORED_EVERY):
            time = now - _STORED_FOR + step * _STORED_EVERY
            if not _AT_REST[0] <= (time.hour, time.minute) < _AT_REST[1]:
                self.water.pulses += round(hourly_use(DAILY_WATER, time) * share * 1000 / LITRES_A_PULSE)
            self.electricity.pulses_1 += round(hourly_use(DAILY_ELECTRICITY, time) * share * PULSES_A_KWH)
            self._set_weather(time.astimezone(UTC), now.astimezone(UTC))
            for device in (self.water, self.electricity, self.outdoors):
                yield self.gateway.forward(device.frame(), heard_at=time)

    def _set_weather(self, time: datetime, now: datetime) -> None:
        self.outdoors.advance()
        self.outdoors.temperature = round(6 - 2 * cos((time.hour + time.minute / 60 - 3) * tau / 24), 2)
        if (now.date() - time.date()).days in _FROSTY_DAYS and time.hour in _FROSTY_HOURS:
            self.outdoors.temperature -= 8
            self.cold_hours.add(time.replace(minute=0, second=0, microsecond=0))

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
