"""IMST iM871A-USB: binary messages that start with A5."""

import re

from fastcrc import crc16

from ..link import HEADER_SIZE
from . import header
from .base import (
    T1,
    T1_AND_C1,
    Dialogue,
    Event,
    Frame,
    Notice,
    Reply,
    Request,
    UnsupportedStickError,
    require,
)
from .scanner import WAIT, Scanner

_HAS_CRC, _HAS_RSSI, _HAS_TIME = 0x80, 0x40, 0x20
_MANAGEMENT, _RADIO = 1, 2
_SET_CONFIG, _GET_CONFIG, _DEVICE_INFO = 0x03, 0x05, 0x0F
_RECEIVED = 0x03
_REPLIES = (0x02, 0x04, 0x06, 0x10)

_MODULE_TYPE = b"\x33"
_T1, _T1_AND_C1 = 0x03, 0x0A
_FIRST_FIRMWARE_WITH_C1 = 0x14
_DBM = tuple(round(raw * 8 / 15 - 126.67, 1) for raw in range(256))


def _request(message_id: int, payload: bytes = b"", tries: int = 4) -> Request:
    body = bytes((_HAS_CRC | _MANAGEMENT, message_id, len(payload))) + payload
    return Request(b"\xa5" + body + crc16.ibm_sdlc(body).to_bytes(2, "little"), message_id + 1, tries=tries)


class IM871A(Scanner):
    """The iM871A-USB."""

    title = "IMST iM871A"
    maker = "IMST"
    baudrate = 57600
    greeting = _request(_DEVICE_INFO)
    _start = re.compile(rb"\xa5[\x01\x21\x41\x61\x81\xa1\xc1\xe1\x02\x22\x42\x62\x82\xa2\xc2\xe2]")
    _checked_start = re.compile(rb"\xa5[\x81\xa1\xc1\xe1\x82\xa2\xc2\xe2]")
    _mode = _T1_AND_C1

    def _take(self, at: int, events: list[Event], settled: bool) -> int:
        buffer = self._buffer
        if len(buffer) < at + 4:
            return WAIT
        flags, message_id, length = buffer[at + 1 : at + 4]
        radio = flags & _RADIO
        if not (message_id == _RECEIVED and length >= HEADER_SIZE if radio else message_id in _REPLIES):
            return at + 1
        payload_end = at + 4 + length
        crc_at = payload_end + (4 if flags & _HAS_TIME else 0) + (1 if flags & _HAS_RSSI else 0)
        end = crc_at + (2 if flags & _HAS_CRC else 0)
        if len(buffer) < end:
            return WAIT
        if flags & _HAS_CRC:
            good = crc16.ibm_sdlc(buffer[at + 1 : crc_at]) == buffer[crc_at] | buffer[crc_at + 1] << 8
        elif radio:
            true_end = self._true_end(at, end, settled, lead=3)
            if true_end == WAIT:
                return WAIT
            good = true_end == end and bool(header.PLAUSIBLE.match(buffer, at + 3))
        else:
            good = buffer.find(b"\xa5", at + 1, end) < 0
        if radio:
            rssi = _DBM[buffer[crc_at - 1]] if flags & _HAS_RSSI else None
            events.append(Frame(buffer[at + 3 : payload_end], rssi) if good else Notice.BAD_FRAME)
        elif good:
            events.append(Reply(message_id, buffer[at + 4 : payload_end]))
        return end if good else at + 1

    def set_up(self) -> Dialogue[None]:
        info = yield from require(self.greeting)
        if len(info) < 3 or info[:1] != _MODULE_TYPE:
            raise UnsupportedStickError(f"its module type is {info[:1].hex()}, not that of an 868 MHz iM871A")
        self.firmware = f"{info[2] >> 4}.{info[2] & 15}"
        for mode in (_T1_AND_C1, _T1) if info[2] >= _FIRST_FIRMWARE_WITH_C1 else (_T1,):
            self._mode, self.modes = mode, T1 if mode == _T1 else T1_AND_C1
            # In RAM only: act as a receiver in this radio mode, power saving off, RSSI on, timestamps off.
            yield from require(_request(_SET_CONFIG, bytes((0, 0x03, 0, mode, 0x38, 0, 1, 0))))
            # That reply has no status, so only reading back shows a refusal.
            config = yield _request(_GET_CONFIG, tries=1)
            if config is None or self._in_mode(config):
                return
        raise UnsupportedStickError("it refuses to receive T1")

    def check(self) -> Dialogue[bool]:
        config = yield _request(_GET_CONFIG)
        return config is not None and self._in_mode(config)

    def _in_mode(self, config: bytes) -> bool:
        # The first byte says which fields follow: bit 0 the device mode, and bit 1 the radio mode.
        return len(config) < 3 or not config[0] & 2 or config[1 + (config[0] & 1)] == self._mode
