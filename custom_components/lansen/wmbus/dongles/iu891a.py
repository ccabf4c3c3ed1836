"""IMST iU891A-XL: binary messages, separated by C0 bytes and escaped as in SLIP."""

from fastcrc import crc16

from ..link import HEADER_SIZE
from ..transport import as_decrypted
from .base import (
    T1,
    T1_AND_C1,
    Dialogue,
    Dongle,
    Event,
    Frame,
    Notice,
    Reply,
    Request,
    UnsupportedStickError,
    require,
)

_END = b"\xc0"
_MAX_PACKET = 2 * 504  # 500 bytes of payload, every byte escaped
_GOOD_CRC = 0x0F47  # what CRC-16/X-25 gives over a message and its own CRC

# Endpoint and message id.
_RESTARTED, _DEVICE_INFO, _FIRMWARE_INFO = 0x0100, 0x0103, 0x0105
_GET_CONFIG, _SET_CONFIG = 0x0901, 0x0903
_RECEIVED = b"\x09\x20"
_DECRYPTION_AT, _FRAME_AT = 6, 10
# The stick decrypts the meters whose keys another program has stored in it.
_DECRYPTED, _DECRYPTION_FAILED = 0x01, 0x04

_OK, _BUSY = b"\x00", b"\x06"
_MODULE_TYPES = (b"\x6e", b"\x71", b"\x6d", b"\xa3")  # iU891A-XL, iU893A-XL, iM891A-XL, iM881A-XL
_T, _C_AND_T = 0x02, 0x03
_ADDRESS_FILTER, _REPORT_RECEIVED = 0x01, 0x02
_CONFIG_SIZE = 11


def _request(kind: int, payload: bytes = b"", tries: int = 4, wake_up: int = 0) -> Request:
    message = kind.to_bytes(2) + payload
    message += crc16.ibm_sdlc(message).to_bytes(2, "little")
    escaped = message.replace(b"\xdb", b"\xdb\xdd").replace(_END, b"\xdb\xdc")
    return Request(_END * (wake_up + 1) + escaped + _END, kind + 1, timeout=1.1, tries=tries)


def _event(packet: bytes) -> Event | None:
    message = packet.replace(b"\xdb\xdc", _END).replace(b"\xdb\xdd", b"\xdb")
    good = len(message) >= 4 and crc16.ibm_sdlc(message) == _GOOD_CRC
    if message.startswith(_RECEIVED):
        frame = message[_FRAME_AT:-2]
        if not good or len(frame) <= HEADER_SIZE or frame[0] != len(frame) - 1:
            return Notice.BAD_FRAME
        if message[_DECRYPTION_AT] == _DECRYPTION_FAILED:
            return Notice.BAD_FRAME
        if message[_DECRYPTION_AT] == _DECRYPTED:
            frame = as_decrypted(frame)
        return Frame(frame, (message[_FRAME_AT - 1] ^ 0x80) - 128.0)
    if not good:
        return None
    kind, payload = int.from_bytes(message[:2]), message[2:-2]
    if kind == _RESTARTED:
        return Notice.RESTARTED
    # "Busy" counts as no answer, so that the request is made again.
    return None if payload == _BUSY else Reply(kind, payload)


def _wanted(config: bytes, mode: int) -> bytes:
    return bytes((mode, config[1] & ~_ADDRESS_FILTER | _REPORT_RECEIVED)) + config[2:]


class IU891A(Dongle):
    """The iU891A-XL and the modules that share its protocol."""

    title = "IMST iU891A-XL"
    maker = "IMST"
    baudrate = 115200
    greeting = _request(_DEVICE_INFO, wake_up=30)
    replays_old_frames = True
    restarts_when_set_up = True
    _config = b""

    def feed(self, data: bytes) -> list[Event]:
        *packets, rest = (self._buffer + data).split(_END)
        self._buffer = rest[-_MAX_PACKET:]
        return [event for packet in packets if packet and (event := _event(packet[-_MAX_PACKET:]))]

    def set_up(self) -> Dialogue[None]:
        info = yield from require(self.greeting)
        if info[:1] != _OK or info[1:2] not in _MODULE_TYPES:
            raise UnsupportedStickError("it is an IMST module, but not one for wireless M-Bus")
        if self.firmware is None:
            version = yield _request(_FIRMWARE_INFO, tries=1)
            if version and version[:1] == _OK and len(version) >= 5:
                self.firmware = f"{version[2]}.{version[1]} build {int.from_bytes(version[3:5], 'little')}"
        config = yield from require(_request(_GET_CONFIG))
        if config[:1] != _OK or len(config) <= _CONFIG_SIZE:
            raise UnsupportedStickError("it does not tell its wireless M-Bus configuration")
        for mode in (_C_AND_T, _T):
            self._config = _wanted(config[1:], mode)
            if (yield from require(_request(_SET_CONFIG, self._config)))[:1] == _OK:
                self.modes = T1 if mode == _T else T1_AND_C1
                return
        raise UnsupportedStickError("it refuses to receive T1")

    def check(self) -> Dialogue[bool]:
        config = yield _request(_GET_CONFIG)
        return config is not None and config[:3] == _OK + self._config[:2]
