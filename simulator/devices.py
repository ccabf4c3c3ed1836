"""Simulated Lansen devices, with the record layouts of Lansen's data format documents."""

import random
from abc import ABC, abstractmethod
from collections import deque
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from statistics import fmean
from typing import ClassVar

from custom_components.lansen.wmbus.security import Key
from custom_components.lansen.wmbus.transport import write_address, write_frame
from custom_components.lansen.wmbus.values import write_bcd, write_time_f

_TELEGRAMS_AN_HOUR = 40


def record(head: str, value: int | bytes, size: int = 2) -> bytes:
    """Return a record: its DIF and VIF bytes, given in hex, and an integer or ready-made data."""
    data = value if isinstance(value, bytes) else value.to_bytes(size, "little", signed=value < 0)
    return bytes.fromhex(head) + data


def local_time() -> datetime:
    """Return the time as a device's clock has it: with no zone."""
    return datetime.now().astimezone().replace(tzinfo=None)


@dataclass
class Device(ABC):
    """A device's attributes are named after its readings, and hold what its latest frame said."""

    model: ClassVar[str]
    version: ClassVar[int]
    device_type: ClassVar[int]

    serial: str
    key: str | None = field(default=None, repr=False)
    _: KW_ONLY
    access_number: int = 0
    low_battery: bool = False

    def __post_init__(self) -> None:
        self._random = random.Random(self.serial)

    @property
    def address(self) -> bytes:
        return write_address(self.serial, self.version, self.device_type)

    @property
    def label(self) -> str:
        return f"LAS.{self.serial}.{self.device_type:02X}.{self.version:02X}"

    @property
    def status(self) -> int:
        return 0x04 * self.low_battery

    @property
    def meter_address(self) -> bytes | None:
        """The address in the long header, if it sends one."""
        return None

    @property
    @abstractmethod
    def readings(self) -> dict[str, float]:
        """Its main readings, by name."""

    @abstractmethod
    def records(self) -> bytes:
        """Return its present values as records."""

    @abstractmethod
    def advance(self) -> None:
        """Let its values change as they might between two telegrams."""

    def frame(self) -> bytes:
        """Return a new frame with the values as they are."""
        self.access_number = (self.access_number + 1) % 256
        return write_frame(
            self.address,
            self.records(),
            self.access_number,
            meter=self.meter_address,
            status=self.status,
            key=Key(self.key) if self.key else None,
        )

    def next_frame(self) -> bytes:
        """Return a new frame with new values."""
        self.advance()
        return self.frame()


@dataclass(kw_only=True)
class OP(Device):
    """The O-P pulse counter."""

    model, version, device_type = "O-P", 0x0A, 0x37

    pulses: int = 48_210

    @property
    def meter_address(self) -> bytes:
        return write_address(self.serial, 0x28, 0x00)

    @property
    def readings(self) -> dict[str, float]:
        return {"pulses": self.pulses}

    def records(self) -> bytes:
        clock = record("046D", write_time_f(local_time()))
        return clock + record("04FD3A", self.pulses, 4) + record("02FD0F", 59)

    def advance(self) -> None:
        self.pulses = (self.pulses + self._random.randint(1, 3)) % 2**32


@dataclass(kw_only=True)
class G2P(Device):
    """The G2-P pulse counter, which has two inputs."""

    model, version, device_type = "G2-P", 0x14, 0x00

    pulses_1: int = 152_340
    pulses_2: int = 7_865
    tamper: bool = False

    @property
    def status(self) -> int:
        return super().status | 0x48 * self.tamper

    @property
    def readings(self) -> dict[str, float]:
        return {"pulses_1": self.pulses_1, "pulses_2": self.pulses_2}

    def records(self) -> bytes:
        return record("0EFD3A", write_bcd(self.pulses_1, 6)) + record("8E40FD3A", write_bcd(self.pulses_2, 6))

    def advance(self) -> None:
        self.pulses_1 = (self.pulses_1 + self._random.randint(1, 4)) % 10**12
        self.pulses_2 = (self.pulses_2 + self._random.randint(1, 2)) % 10**12


@dataclass(kw_only=True)
class OTH(Device):
    """The O-TH temperature and humidity sensor."""

    model, version, device_type = "O-TH", 0x3C, 0x1B

    temperature: float = 6.4
    humidity: float = 78.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._past: dict[str, deque[int]] = {}

    @property
    def readings(self) -> dict[str, float]:
        return {"temperature": self.temperature, "humidity": self.humidity}

    def records(self) -> bytes:
        temperature, humidity = round(self.temperature * 100), round(self.humidity * 10)
        return self._triple("65", temperature) + self._triple("FB1A", humidity)

    def advance(self) -> None:
        self.temperature = round(self._wander(self.temperature, 0.08, -30, 50), 2)
        self.humidity = round(self._wander(self.humidity, 0.4, 10, 99), 1)

    def _wander(self, value: float, step: float, lowest: float, highest: float) -> float:
        return min(highest, max(lowest, value + self._random.uniform(-step, step)))

    def _triple(self, vif: str, value: int) -> bytes:
        """Return a value with its averages of an hour and of a day."""
        past = self._past.setdefault(vif, deque(maxlen=24 * _TELEGRAMS_AN_HOUR))
        past.append(value)
        hour, day = round(fmean(list(past)[-_TELEGRAMS_AN_HOUR:])), round(fmean(past))
        return record(f"02{vif}", value) + record(f"42{vif}", hour) + record(f"8201{vif}", day)


@dataclass(kw_only=True)
class EVOC(OTH):
    """The E-VOC air quality sensor."""

    model, version, device_type = "E-VOC", 0x01, 0x2B

    temperature: float = 21.6
    humidity: float = 41.0
    voc: int = 140

    @property
    def readings(self) -> dict[str, float]:
        return super().readings | {"voc": self.voc}

    def records(self) -> bytes:
        return super().records() + self._triple("FD3A", self.voc) + record("02FD0F", 4)

    def advance(self) -> None:
        super().advance()
        self.voc = round(self._wander(self.voc, 6, 20, 2000))
