"""The readers of envelopes as targets: over MQTT, and on a serial line."""

import json
from abc import ABC, abstractmethod
from random import Random

from custom_components.lansen.wmbus.dongles import DONGLES
from custom_components.lansen.wmbus.dongles.base import Frame
from custom_components.lansen.wmbus.envelopes import read_envelope
from custom_components.lansen.wmbus.errors import TelegramError
from custom_components.lansen.wmbus.gateway import split_message
from custom_components.lansen.wmbus.link import HEADER_SIZE, to_format_a

from .mutation import mutate
from .telegrams import Telegrams, check_packet

_ODD_VALUES: tuple[object, ...] = (
    None,
    True,
    -71.5,
    0,
    10**400,
    -(10**400),
    float("nan"),
    "",
    "0x",
    "\ud800",
    [],
    {"frame": 1},
)
_PIECES = (b";0x", b";;", b"T1;1;1;", b'{"frame":', b'"model":', b"}{", b"[" * 64, b"\\u", b"-9e999", b"\r\n")


class _Envelopes(ABC):
    """Messages of one or more envelopes. The frames, the fields and the text may each be damaged."""

    def __init__(self) -> None:
        self._telegrams = Telegrams()

    @abstractmethod
    def _wrap(self, random: Random, frame: bytes) -> str:
        """Return an envelope for a frame."""

    def make(self, random: Random) -> bytes:
        frames = (self._telegrams.make(random) or b"\0" for _ in range(random.choice((1, 1, 1, 3))))
        message = "\n".join(self._wrap(random, frame) for frame in frames).encode()
        return mutate(random, message, [message, *_PIECES]) if random.random() < 0.4 else message

    def check(self, data: bytes) -> str:
        for model in ("rtl_wmbus", "hex"):
            for event in DONGLES[model]().feed(data + b"\n"):
                if isinstance(event, Frame):
                    _check_frame(*event)
        try:
            packets = list(split_message(data))
        except TelegramError as error:
            return error.code
        outcomes = [check_packet(packet) for packet in packets]
        for packet in packets:
            try:
                _check_frame(*read_envelope(packet))
            except TelegramError:
                continue
        return outcomes[-1]


def _check_frame(frame: bytes, rssi: float | None) -> None:
    assert frame[0] == len(frame) - 1 >= HEADER_SIZE
    assert rssi is None or -160 <= rssi < 0


def _to_json(random: Random, fields: dict[str, object]) -> str:
    if random.random() < 0.2:
        fields[random.choice(list(fields))] = random.choice(_ODD_VALUES)
    return json.dumps(fields, indent=random.choice((None, None, 1)))


class RtlWmbusLines(_Envelopes):
    """The lines of rtl_wmbus, and of the ESPHome firmware."""

    def _wrap(self, random: Random, frame: bytes) -> str:
        start = random.choice(("T1;1;1", "C1;1;1", "C1;1;1", "rla;S1;1;1", "T1;0;1", "T1;1;0"))
        levels = random.choice(("42;37;00010067", f"{random.randint(-200, 9)};;"))
        return f"{start};2026-03-02 12:00:00.000;{levels}" + f";0x{frame.hex()}" * random.choice((1, 1, 2))


class EspHomeJson(_Envelopes):
    """The JSON of SzczepanLeon's firmware."""

    def _wrap(self, random: Random, frame: bytes) -> str:
        return _to_json(random, {"mode": "T", "rssi": random.randint(-200, 9), "frame": frame.hex().upper()})


class Rtl433Json(_Envelopes):
    """The JSON of rtl_433, with the length fields of its releases."""

    def _wrap(self, random: Random, frame: bytes) -> str:
        change, crc = random.choice(((0, b""), (2, b""), (4, b""), (-2, to_format_a(frame)[-2:])))
        data = bytes(((frame[0] + change) % 256,)) + frame[1:] + crc
        return _to_json(random, {"model": "Wireless-MBus", "mode": "C", "data": data.hex(), "rssi": -3.6})
