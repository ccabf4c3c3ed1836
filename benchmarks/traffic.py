"""The devices that the benchmarks hear, and what they send."""

from collections.abc import Iterable, Mapping, Sequence
from hashlib import sha256
from random import Random
from typing import NamedTuple

from custom_components.lansen.wmbus.link import HEADER_SIZE
from simulator.devices import EVOC, G2P, OP, OTH, Device

PRODUCTS: tuple[type[Device], ...] = (OP, OTH, EVOC, G2P)
INTERVALS: dict[type[Device], int] = {OP: 300, G2P: 300, OTH: 90, EVOC: 90}  # seconds, as delivered

_FIRST_SERIAL = 10_000_000
_KAMSTRUP = b"\x2d\x2c"
_SIGNAL, _JITTER = -70, 2  # dBm, dB
_random = Random(0)


class Sent(NamedTuple):
    """A telegram, and a state that it changes."""

    frame: bytes
    rssi: int
    unique_id: str
    value: float


def fleet(size: int, products: Sequence[type[Device]] = PRODUCTS) -> list[Device]:
    """Return devices of the products in turn, each with a key of its own."""
    serials = (str(_FIRST_SERIAL + number) for number in range(size))
    return [
        products[number % len(products)](serial, sha256(serial.encode()).hexdigest()[:32].upper())
        for number, serial in enumerate(serials)
    ]


def key_file(devices: Iterable[Device]) -> bytes:
    """Return a CSV file that names the devices."""
    rows = (f"{device.serial},{device.key},Room {number}\n" for number, device in enumerate(devices, 1))
    return ("Serial,Key,Name\n" + "".join(rows)).encode()


def send(device: Device) -> Sent:
    """Return a device's next telegram. Its first reading always changes, so that a loss shows."""
    name, before = next(iter(device.readings.items()))
    while device.readings[name] == before:
        device.advance()
    rssi = _SIGNAL + _random.randint(-_JITTER, _JITTER)
    return Sent(device.frame(), rssi, f"{device.serial}_{name}", device.readings[name])


def schedule(
    devices: Sequence[Device], intervals: Mapping[type[Device], int], start: int, end: int
) -> list[tuple[float, int]]:
    """Return when which device sends between two times, in order. They are spread evenly."""
    return sorted(
        (due, number)
        for number, interval in enumerate(intervals[type(device)] for device in devices)
        for turn in range(start // interval, end // interval + 1)
        if start <= (due := (turn + number / len(devices)) * interval) < end
    )


def readings(devices: Iterable[Device]) -> dict[str, float]:
    """Return what the devices last sent, by unique id."""
    return {f"{device.serial}_{name}": value for device in devices for name, value in device.readings.items()}


def by_another_maker(frame: bytes) -> bytes:
    """Return a frame of the same size that is not Lansen's."""
    return frame[:2] + _KAMSTRUP + frame[4:]


def under_serial(frame: bytes, serial: int) -> bytes:
    """Return a frame as if another device had sent it."""
    return frame[:4] + bytes.fromhex(f"{serial:08}")[::-1] + frame[HEADER_SIZE - 2 :]
