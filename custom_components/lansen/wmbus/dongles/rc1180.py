"""Radiocrafts RC1180-MBUS: bare frames, and a configuration mode with a prompt."""

import re

from .base import (
    T1,
    T1_AND_C1,
    Dialogue,
    Event,
    NoAnswerError,
    Reply,
    Request,
    UnsupportedStickError,
    require,
)
from .raw import RawWithRssi

_PROMPT = b">"
_ENTERING, _LISTING, _PROMPTING = range(3)  # the reply that is awaited
_MEMORY_SIZE = 256
_LEAVE = b"X"
# Outside configuration mode a byte starts a transmission, which the module drops after 2 s of silence.
_ENTER = Request(b"\x00", _ENTERING, timeout=2.2, tries=2)

_POWER_UP_MODE, _APPEND_RSSI, _PART_NUMBER = 0x03, 0x05, 0x61
_T1, _T1_AND_C = 0x01, 0x0A
_UNUSABLE = (
    (0x12, (0x00, 0x02), "it is set up as a meter or a repeater"),
    (0x36, (0x01, 0x04, 0x08, 0x0C), "its output format is not the plain frame"),
    (0x3D, (0x00,), "it passes installed meters only"),
    (0x3F, (0x01, 0x03), "decryption is on in its flash"),
)


class RC1180(RawWithRssi):
    """The RC1180-MBUS module on any carrier board."""

    title = "Radiocrafts RC1180"
    maker = "Radiocrafts"
    baudrate = 19200
    _dbm = tuple(-raw / 2 for raw in range(256))
    _awaited: int | None = None
    _keeps_mode = False

    def feed(self, data: bytes) -> list[Event]:
        if self._awaited == _PROMPTING:
            return [Reply(_PROMPTING, b"")] if _PROMPT in data else []
        if self._awaited != _LISTING:
            return super().feed(data)
        # The prompt may occur inside the listing, so its bytes are counted.
        self._buffer += data
        if len(self._buffer) <= _MEMORY_SIZE:
            return []
        listing = self._buffer
        self._clear()
        if listing[_MEMORY_SIZE:] != _PROMPT:
            return []
        events: list[Event] = []
        self._learn_rssi(listing[_APPEND_RSSI] == 1, events)
        return [*events, Reply(_LISTING, listing[:_MEMORY_SIZE])]

    def settle(self) -> list[Event]:
        if self._awaited == _LISTING:
            return []
        events = super().settle()
        # The first prompt could be the L field of a frame. It is the prompt only if nothing follows.
        if self._awaited == _ENTERING and self._buffer.endswith(_PROMPT):
            self._clear()
            events.append(Reply(_ENTERING, b""))
        return events

    def idle(self) -> list[Event]:
        return [] if self._awaited == _LISTING else super().idle()

    def set_up(self) -> Dialogue[None]:
        self._awaited = _ENTERING
        if (yield _ENTER) is None:
            # It may have been left in configuration mode.
            yield Request(_LEAVE, _ENTERING, timeout=_ENTER.timeout, tries=1)
            yield from require(_ENTER)
        try:
            yield from self._configure()
        except NoAnswerError, UnsupportedStickError:
            yield Request(self.farewell())
            raise
        yield Request(self.farewell())

    def _configure(self) -> Dialogue[None]:
        self._awaited = _LISTING
        memory = yield from require(Request(b"0", _LISTING, repeat=False))
        part = re.split(rb"[^ -~]", memory[_PART_NUMBER:], maxsplit=1)[0].decode().strip()
        self.firmware = part or None
        if "MPC" in part:
            raise UnsupportedStickError("it has the pulse counter firmware")
        for address, values, reason in _UNUSABLE:
            if memory[address] in values:
                raise UnsupportedStickError(f"{reason} (setting {address:#04x})")
        mode = _T1 if re.search("MBUS(?!3)", part) else _T1_AND_C
        self.modes = T1 if mode == _T1 else T1_AND_C1
        self._keeps_mode = memory[_POWER_UP_MODE] == mode
        self._awaited = _PROMPTING
        for byte in (b"G", bytes((mode,))):
            yield Request(byte, _PROMPTING, timeout=0.3, tries=2, repeat=False)

    def check(self) -> Dialogue[bool]:
        # Reading the mode takes as long as setting it. So report a failure, which has it set up again,
        # unless a restart would bring the same mode.
        yield from ()
        return self._keeps_mode

    def farewell(self) -> bytes:
        # It delivers nothing while it is in configuration mode.
        awaited, self._awaited = self._awaited, None
        if awaited is None:
            return b""
        self._clear()
        return _LEAVE
