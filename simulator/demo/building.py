"""The 24 flats of the sample site file, behind two gateways that have stored their past."""

import random
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import batched
from math import sin

from custom_components.lansen.wmbus.keys import KeyRow, MeterRow, read_key_file

from ..broker import Broker
from ..devices import G2P, OP, OTH, Device
from ..gateway import GW5
from ..support import ROOT
from .house import share_of_day

SITE_FILE = ROOT / "docs" / "site.csv"
DAYS = 31  # that the gateways have stored
INTERVAL = 30  # seconds between live telegrams

LEAKING, LEAK = "Flat 14 cold water", 18  # litres an hour
COLD_FLAT, COLD_BELOW = "Flat 5", 18  # °C
LOW_BATTERY = "Flat 9 thermometer"

_HOUR = timedelta(hours=1)
_LEAKS_FOR, _COLD_FOR = 30 * _HOUR, 60 * _HOUR
# Older telegrams are an hour apart, which keeps the start short. A leak shows only in closer ones.
_CLOSE_FOR, _CLOSE = 36 * _HOUR, timedelta(minutes=10)
_BEFORE_THE_HOUR = timedelta(minutes=2)
_PACKETS_IN_A_MESSAGE = 100  # so that a month fits in the broker's queue
_UNTRACKED = 0.06  # the share that passes the main meter beyond the flats' use
_LITRES_A_DRAW = 9


@dataclass
class Meter:
    """A pulse input, with the counts that it has sent. Its row's dial goes with the last stored one."""

    row: MeterRow
    device: Device
    reading: str
    daily: float  # litres
    litres: float = 0
    sent: list[tuple[datetime, int]] = field(default_factory=list)
    at_import: int = 0

    def __post_init__(self) -> None:
        assert self.row.constant
        assert self.row.unit == "l_per_pulse"
        self._litres_a_pulse = self.row.constant
        self._start = getattr(self.device, self.reading)

    def run(self, litres: float, time: datetime) -> None:
        self.litres += litres
        pulses = int(self.litres / float(self._litres_a_pulse))
        setattr(self.device, self.reading, self._start + pulses)
        self.sent.append((time, pulses))

    def dial_at(self, time: datetime) -> Decimal:
        """Return what the meter truly showed at a full hour, in m³."""
        assert self.row.dial is not None
        _, pulses = self.sent[bisect_right(self.sent, time, key=lambda each: each[0]) - 1]
        return self.row.dial + (pulses - self.at_import) * self._litres_a_pulse / 1000


class Building:
    """Make it before the site file is imported, and upload after that. Its gateways keep UTC."""

    def __init__(self, broker: Broker, days: float = DAYS) -> None:
        self._broker, self._random = broker, random.Random(24)
        self.gateways = GW5("00400001"), GW5("00400002")
        self.meters: list[Meter] = []
        self.cold_hours: set[datetime] = set()
        self._rows = {row.serial: row for row in read_key_file(SITE_FILE.read_bytes()).rows}
        self.devices = [self._device(row) for row in self._rows.values()]
        self._signal = {device.serial: self._random.randint(-102, -62) for device in self.devices}
        # By what share of its interval each sends before the others. It stays within the same hour.
        self._early = {device.serial: self._random.uniform(0, 0.7) for device in self.devices}
        self.started = datetime.now(UTC).replace(microsecond=0)
        self._time = self.started - timedelta(days=days)
        self._stored = [packet for time in self._stored_times() for packet in self._send(time)]
        for meter in self.meters:
            meter.at_import = meter.sent[-1][1]

    def _device(self, row: KeyRow) -> Device:
        if not row.meters:
            return OTH(row.serial, row.key, low_battery=row.name == LOW_BATTERY)
        if len(row.meters) == 1:
            self.main = Meter(row.meters[0], OP(row.serial, row.key), "pulses", 0)
            self.meters.append(self.main)
            return self.main.device
        device, daily = G2P(row.serial, row.key), self._random.uniform(70, 260)
        cold, hot = row.meters
        self.meters += Meter(cold, device, "pulses_1", daily), Meter(hot, device, "pulses_2", daily * 0.55)
        return device

    def _stored_times(self) -> Iterator[datetime]:
        time = self._time.replace(minute=0, second=0) + _HOUR - _BEFORE_THE_HOUR
        while time < self.started:
            if time > self._time:
                yield time
            time += _CLOSE if time > self.started - _CLOSE_FOR else _HOUR

    def _send(self, time: datetime) -> Iterator[tuple[GW5, bytes]]:
        """Let the time pass, and yield what the gateways hear at its end."""
        passed, self._time, is_live = time - self._time, time, time >= self.started
        self._use_water(passed / _HOUR, time)
        for device in self.devices:
            if isinstance(device, OTH):
                self._set_climate(device, time)
            frame, rssi = device.frame(), self._signal[device.serial]
            # Weak ones lose telegrams, but not an hour's last, so that every reading is measured.
            may_be_lost = not is_live and (time + _BEFORE_THE_HOUR).minute and self.started - time > _CLOSE
            if not (may_be_lost and self._random.random() < (-85 - rssi) / 50):
                gateway = self.gateways[self._rows[device.serial].floor in ("Floor 3", "Floor 4")]
                heard = time if is_live else time - passed * self._early[device.serial]
                yield gateway, gateway.forward(frame, rssi, heard.replace(tzinfo=None))

    def _use_water(self, hours: float, time: datetime) -> None:
        total = 0.0
        for meter in self.meters:
            if meter is not self.main:
                busy = 1 + 0.5 * sin(time.toordinal() * meter.daily)  # some days more than others
                draws = busy * meter.daily * share_of_day(time.hour) * hours / _LITRES_A_DRAW
                # Everyone sleeps for some hours, or each flat would seem to leak.
                draws = 0 if 1 <= time.hour <= 3 else int(draws + self._random.random())
                litres = sum(self._random.expovariate(1 / _LITRES_A_DRAW) for _ in range(draws))
                if meter.row.name == LEAKING and time > self.started - _LEAKS_FOR:
                    litres += LEAK * hours
                meter.run(litres, time)
                total += litres
        self.main.run(total * (1 + _UNTRACKED), time)

    def _set_climate(self, device: OTH, time: datetime) -> None:
        hour, number = time.replace(minute=0, second=0, microsecond=0), int(device.serial)
        swing = sin(time.timestamp() / 13_751 + number)  # once a day
        device.temperature = round(20.2 + number * 7 % 23 / 10 + 0.6 * swing, 2)
        device.humidity = round(34 + number * 5 % 17 - 3 * swing, 1)
        is_unheated = self._rows[device.serial].room == COLD_FLAT and self.started - hour < _COLD_FOR
        if is_unheated and hour.hour < 7 and hour + 2 * _HOUR < self.started:
            device.temperature = round(16.4 + 0.6 * swing, 2)
            self.cold_hours.add(hour)

    def publish_status(self) -> None:
        for gateway in self.gateways:
            now = datetime.now(UTC).replace(tzinfo=None)
            self._broker.publish(gateway.status_topic, gateway.status_packet(now))

    def upload(self) -> None:
        """Let the gateways upload what they have stored."""
        self._publish(self._stored)

    def transmit(self) -> None:
        """Let each device send one telegram."""
        self.publish_status()
        self._publish(list(self._send(datetime.now(UTC).replace(microsecond=0))))

    def _publish(self, packets: list[tuple[GW5, bytes]]) -> None:
        for gateway in self.gateways:
            own = (packet for sender, packet in packets if sender is gateway)
            messages = map(b"".join, batched(own, _PACKETS_IN_A_MESSAGE, strict=False))
            self._broker.publish(gateway.data_topic, *messages)
