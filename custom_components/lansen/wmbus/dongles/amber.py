"""Würth (Amber) Metis-I and Metis-II, whose commands start with FF.

A setting in the stick decides whether a frame comes inside a command, or bare ("transparent output").
"""

import re
from functools import reduce
from operator import xor

from . import header
from .base import T1, T1_AND_C1, Dialogue, Event, Notice, Reply, Request, UnsupportedStickError, require
from .raw import RawWithRssi
from .scanner import WAIT

_RECEIVED, _SET_MODE, _GET_SETTINGS, _SERIAL_NUMBER, _FIRMWARE = 0x03, 0x04, 0x0A, 0x0B, 0x0C
_REPLY = 0x80
_SETTINGS_REPLY = _REPLY | _GET_SETTINGS  # address, count, values
_SHORTEST = 5
# The checksum is weak, so a message must also have a length that suits it.
_LENGTHS = {
    _RECEIVED: range(10, 256),
    _REPLY | _SET_MODE: range(1, 2),
    _SETTINGS_REPLY: range(2, 0x83),
    _REPLY | _SERIAL_NUMBER: range(4, 5),
    _REPLY | _FIRMWARE: range(3, 4),
}
_ANY_COMMAND = b"\xff[%b]" % bytes(_LENGTHS)
_ANY_REPLY = b"\xff[%b]" % bytes(command for command in _LENGTHS if command & _REPLY)
_COMMAND_START = re.compile(_ANY_COMMAND)
_TRANSPARENT_START = re.compile(_ANY_REPLY + b"|" + header.L_AND_C)

_COMMAND_OUTPUT, _AES, _AUTO_SLEEP, _APPEND_RSSI, _POWER_UP_MODE = 0x05, 0x0B, 0x3F, 0x45, 0x46
_OFF = (0x00, 0xFF)  # FF is flash that was never written
_T1, _T1_AND_C1 = 0x08, 0x09


def _request(command: int, payload: bytes = b"", tries: int = 4) -> Request:
    message = bytes((0xFF, command, len(payload))) + payload
    return Request(message + bytes((reduce(xor, message),)), _REPLY | command, tries=tries)


def _settings(payload: bytes) -> bytes | None:
    """Return the values of a settings reply, if they start at address 0 and hold all that is needed."""
    return payload[2:] if payload[0] == 0 and len(payload) - 2 > _POWER_UP_MODE else None


class Amber(RawWithRssi):
    """The AMB8465-M and AMB8665-M, with whichever output their flash selects."""

    title = "Würth Metis (Amber)"
    maker = "Würth Elektronik"
    baudrate = 9600
    greeting = _request(_SERIAL_NUMBER)
    _checked_start = _COMMAND_START
    _start = re.compile(_ANY_COMMAND + b"|" + header.L_AND_C)  # until its settings are known
    _dbm = tuple(((raw ^ 0x80) - 128) / 2 - 74 for raw in range(256))
    _mode = _T1_AND_C1
    _power_up_mode: int | None = None
    _settings_asked = False  # if not, what looks like the settings may be bytes of a cut frame

    def _take(self, at: int, events: list[Event], settled: bool) -> int:
        buffer = self._buffer
        command = buffer[at + 1]
        if command not in _LENGTHS:
            return super()._take(at, events, settled)
        if len(buffer) < at + _SHORTEST:
            return WAIT
        length = buffer[at + 2]
        if length not in _LENGTHS[command] or (command == _SETTINGS_REPLY and buffer[at + 4] != length - 2):
            return at + 1
        end = at + length + 4
        if len(buffer) < end:
            return WAIT
        good = not reduce(xor, buffer[at:end])
        if command == _RECEIVED:
            # One in 256 has the right checksum by chance, be it a cut frame or noise.
            if good and (at == self._expected or header.PLAUSIBLE.match(buffer, at + 2)):
                true_end = self._true_end(at, end, settled, lead=2)
                if true_end == end:
                    self._heard(buffer[at + 2 : end - 1], events)
                    self._expected = end
                if true_end in (end, WAIT):
                    return true_end
            events.append(Notice.BAD_FRAME)
        elif good:
            payload = buffer[at + 3 : end - 1]
            if command == _SETTINGS_REPLY and self._settings_asked and (settings := _settings(payload)):
                self._learn(settings, events)
            events.append(Reply(command, payload))
            self._expected = end
            return end
        # Skip a damaged command's length too. Until the settings are known, it could start a bare frame.
        return at + 3 if command == _RECEIVED and length != 0xFF else at + 1

    def _learn(self, settings: bytes, events: list[Event]) -> None:
        self._start = _TRANSPARENT_START if settings[_COMMAND_OUTPUT] in _OFF else _COMMAND_START
        self._learn_rssi(settings[_APPEND_RSSI] not in _OFF, events)

    def set_up(self) -> Dialogue[None]:
        self._settings_asked = True
        settings = _settings((yield from require(_request(_GET_SETTINGS, b"\x00\x80"))))
        self._settings_asked = False
        if settings is None:
            raise UnsupportedStickError("it does not tell its settings")
        for address, name in ((_AES, "AES decryption"), (_AUTO_SLEEP, "automatic sleep")):
            if settings[address] not in _OFF:
                raise UnsupportedStickError(f"{name} is on in its flash; turn it off with Würth's tool")
        self._power_up_mode = settings[_POWER_UP_MODE]
        if self.firmware is None and (version := (yield _request(_FIRMWARE, tries=1))):
            self.firmware = ".".join(map(str, version))
        for mode in (_T1_AND_C1, _T1):
            if (yield from require(_request(_SET_MODE, bytes((mode,))))) == b"\x00":
                self._mode, self.modes = mode, T1 if mode == _T1 else T1_AND_C1
                return
        raise UnsupportedStickError("it refuses to receive T1")

    def check(self) -> Dialogue[bool]:
        # The present mode cannot be read. So it is set again, unless a restart would bring the same mode.
        if self._power_up_mode == self._mode:
            return (yield self.greeting) is not None
        return (yield _request(_SET_MODE, bytes((self._mode,)))) == b"\x00"
