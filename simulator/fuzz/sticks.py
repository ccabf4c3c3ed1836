"""The sticks' parsers and dialogues as a target.

An input's first byte picks the variant, and its second the size of the reads. The other bytes, from the
fourth on, replace one of the stick's answers during set-up, and the third byte says which. If there is no
such answer, they are sent after the set-up.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import reduce
from itertools import count
from operator import xor
from random import Random
from typing import Any

from fastcrc import crc16

from custom_components.lansen.wmbus.dongles import DONGLES
from custom_components.lansen.wmbus.dongles.base import (
    Dialogue,
    Dongle,
    Event,
    Frame,
    NoAnswerError,
    Reply,
    UnsupportedStickError,
)
from custom_components.lansen.wmbus.dongles.lines import MAX_LINE
from custom_components.lansen.wmbus.envelopes import MAX_ENVELOPE
from custom_components.lansen.wmbus.errors import TelegramError
from custom_components.lansen.wmbus.link import HEADER_SIZE, to_frame
from custom_components.lansen.wmbus.transport import read_header
from simulator.sticks import STICKS, lansen
from simulator.sticks.firmware import Firmware

from .mutation import mutate, samples

_VARIANTS: tuple[tuple[str, dict[str, Any]], ...] = (
    *((model, {}) for model in STICKS),
    ("amber", {"rssi": True}),
    ("amber", {"command_output": True}),
    ("amber", {"command_output": True, "rssi": True}),
    ("cul", {"format_b": True}),
    ("rc1180", {"rssi": True}),
    ("lansen", {"repeated": True}),
    ("hex", {"crcs": True}),
)
_AFTER_SET_UP = 255
_GOOD_FRAME = bytes.fromhex("194433306700010014007A070000002F2F0EFD3A665544332211")


def _with_x25(data: bytes) -> bytes:
    return data + crc16.ibm_sdlc(data).to_bytes(2, "little")


def _mutate_inside(random: Random, model: str, message: bytes) -> bytes:
    """Damage a message's payload, and make its length and checksum fit again."""
    if model == "im871a":
        payload = mutate(random, message[4:-2], [message])[:255]
        return b"\xa5" + _with_x25(message[1:3] + bytes((len(payload),)) + payload)
    if model == "iu891a":
        inside = _with_x25(message[1:3] + mutate(random, message[3:-3], [message]))
        return b"\xc0" + inside.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"
    if model == "amber":
        payload = mutate(random, message[3:-1], [message])[:255]
        inside = message[:2] + bytes((len(payload),)) + payload
        return inside + bytes((reduce(xor, inside),))
    if model == "lansen":
        body = message.replace(b"\x7d\x5e", b"\x7e").replace(b"\x7d\x5d", b"\x7d")[3:-3]
        return lansen.envelope(lansen.TELEGRAM, mutate(random, body, [message])[: lansen.MAX_BODY])
    return mutate(random, message, [message])


def _feed(dongle: Dongle, data: bytes, size: int) -> list[Event]:
    events: list[Event] = []
    for at in range(0, len(data), size):
        events += dongle.feed(data[at : at + size])
        assert dongle.pending <= (MAX_ENVELOPE if b'"model"' in data else MAX_LINE)
    return events + dongle.settle() + dongle.idle()


def _talk(dialogue: Dialogue[Any], dongle: Dongle, answer: Callable[[bytes], bytes], size: int) -> None:
    with suppress(StopIteration):
        request = next(dialogue)
        while True:
            data = answer(request.data)
            events = [
                event for at in range(0, len(data), size) for event in dongle.feed(data[at : at + size])
            ]
            replies = {
                event.kind: event.payload for event in events + dongle.settle() if isinstance(event, Reply)
            }
            dongle.idle()
            request = dialogue.send(None if request.reply is None else replies.get(request.reply))


def _set_up(variant: int, size: int, turn: int, forged: bytes) -> tuple[Dongle, Firmware, list[bytes]]:
    model, options = _VARIANTS[variant]
    dongle, stick, turns = DONGLES[model](), STICKS[model](**options), count()
    answers: list[bytes] = []

    def answer(request: bytes) -> bytes:
        answers.append(stick.receive(request))
        return forged if next(turns) == turn else answers[-1]

    try:
        _talk(dongle.set_up(), dongle, answer, size)
        _talk(dongle.check(), dongle, answer, size)
    finally:
        assert stick.flash_writes == 0
    return dongle, stick, answers


class Sticks:
    """Every output format of every model."""

    _variants: Sequence[int] = range(len(_VARIANTS))

    def __init__(self) -> None:
        self._ready = [_set_up(variant, 256, _AFTER_SET_UP, b"")[1:] for variant in range(len(_VARIANTS))]
        self._frames: list[bytes] = []
        for data, _ in samples():
            with suppress(TelegramError):
                self._frames.append(to_frame(data))

    def _message(self, random: Random, variant: int) -> bytes:
        stick, answers = self._ready[variant]
        frame = random.choice(self._frames)
        if random.random() < 0.3:
            body = mutate(random, frame[1:], self._frames)[:250]
            frame = bytes((len(body),)) + body
        message = random.choice(answers) if answers and random.random() < 0.2 else stick.encode(frame, -60)
        return _mutate_inside(random, _VARIANTS[variant][0], message) if random.random() < 0.2 else message

    def make(self, random: Random) -> bytes:
        variant, size = random.choice(self._variants), random.choice((0, 2, 15, 63, 255, 255))
        _, answers = self._ready[variant]
        if answers and random.random() < 0.3:
            turn = random.randrange(len(answers))
            return bytes((variant, size, turn)) + _mutate_inside(random, _VARIANTS[variant][0], answers[turn])
        messages = [self._message(random, variant) for _ in range(random.randint(1, 4))]
        return bytes((variant, size, _AFTER_SET_UP)) + mutate(random, b"".join(messages), messages)

    def check(self, data: bytes) -> str:
        variant, size, turn, rest = data[0], data[1] + 1, data[2], data[3:]
        if turn != _AFTER_SET_UP:
            try:
                _set_up(variant, size, turn, rest)
            except NoAnswerError, UnsupportedStickError:
                return "stick refused"
            return "stick set up"
        dongle, stick, _ = _set_up(variant, 256, turn, b"")
        frames = [event.data for event in _feed(dongle, rest, size) if isinstance(event, Frame)]
        for frame in frames:
            assert frame[0] == len(frame) - 1 >= HEADER_SIZE
            with suppress(TelegramError):
                read_header(frame)
        # Whatever came before, a frame after a pause is heard.
        later = _feed(dongle, stick.encode(_GOOD_FRAME, -60), size)
        assert [event.data for event in later if isinstance(event, Frame)][-1:] == [_GOOD_FRAME]
        return "frames" if frames else "no frames"


class LansenReceiver(Sticks):
    """Lansen's own receiver alone."""

    _variants = tuple(n for n, (model, _) in enumerate(_VARIANTS) if model == "lansen")
