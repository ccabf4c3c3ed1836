"""The two IMST sticks."""

from dataclasses import dataclass, field

from .firmware import Firmware, signed_byte


def _x25_step(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0x8408 if crc & 1 else 0)
    return crc


_X25 = [_x25_step(byte) for byte in range(256)]


def _with_crc(data: bytes) -> bytes:
    crc = 0xFFFF
    for byte in data:
        crc = crc >> 8 ^ _X25[(crc ^ byte) & 0xFF]
    return data + (crc ^ 0xFFFF).to_bytes(2, "little")


_SETTING_SIZES = ((1, 1, 1, 2, 4, 1, 1, 1), (1,) * 8)  # for each bit of the two masks
_DEVICE_MODE, _LINK_MODE, _POWER_SAVING, _RSSI, _TIMESTAMP = 0, 1, 11, 12, 13


@dataclass(kw_only=True)
class IM871A(Firmware):
    """An iM871A-USB, which starts in mode S1."""

    baudrate: int | None = 57600
    firmware: int = 0x15
    module_type: int = 0x33
    modes: tuple[int, ...] = tuple(range(11))  # the link modes that it takes
    unanswered: tuple[int, ...] = ()  # the ids of the messages that it ignores

    def restart(self) -> bytes:
        self.settings = [bytes(size) for sizes in _SETTING_SIZES for size in sizes]
        return super().restart()

    @property
    def in_mode(self) -> bool:
        awake_receiver = self.settings[_DEVICE_MODE] == self.settings[_POWER_SAVING] == b"\0"
        return awake_receiver and self.settings[_LINK_MODE][0] in (0x03, 0x04, 0x0A)

    def encode(self, frame: bytes, rssi: float) -> bytes:
        flags, attached = 0x82, b""
        if self.settings[_TIMESTAMP][0]:
            flags, attached = flags | 0x20, bytes(4)
        if self.settings[_RSSI][0]:
            flags |= 0x40
            attached += bytes((max(0, min(255, round((rssi + 126.67) * 15 / 8))),))
        return b"\xa5" + _with_crc(bytes((flags, 0x03)) + frame + attached)

    def _step(self) -> bytes | None:
        if self._input[0] != 0xA5 or (len(self._input) > 1 and self._input[1] not in (0x01, 0x81)):
            del self._input[0]
            return b""
        if len(self._input) < 4:
            return None
        size = 4 + self._input[3]
        if (message := self._pop(size + (2 if self._input[1] & 0x80 else 0))) is None:
            return None
        if (message[size:] and message[1:] != _with_crc(message[1:size])) or message[2] in self.unanswered:
            return b""
        reply = self._command(message[2], message[4:size])
        return (
            b"" if reply is None else b"\xa5" + _with_crc(bytes((0x81, message[2] + 1, len(reply))) + reply)
        )

    def _command(self, message_id: int, payload: bytes) -> bytes | None:
        match message_id:
            case 0x01:
                return b""
            case 0x03:
                self._set_config(payload)
                return b""
            case 0x05:
                return b"\xff" + b"".join(self.settings[:8]) + b"\xff" + b"".join(self.settings[8:]) + b"\0"
            case 0x07:
                return self.restart()
            case 0x09:
                self.flash_writes += 1
                return b"\x01"
            case 0x0F:
                return bytes((self.module_type, self.settings[_DEVICE_MODE][0], self.firmware, 1, 1, 2, 3, 0))
        return None

    def _set_config(self, payload: bytes) -> None:
        self.flash_writes += payload[:1] != b"\0"
        rest = payload[1:]
        for group, sizes in enumerate(_SETTING_SIZES):
            mask, rest = int.from_bytes(rest[:1]), rest[1:]
            for bit, size in enumerate(sizes):
                if mask >> bit & 1 and len(rest) >= size:
                    index, value, rest = 8 * group + bit, rest[:size], rest[size:]
                    known = value[0] in self.modes and (value[0] != 0x0A or self.firmware >= 0x14)
                    if index != _LINK_MODE or known:
                        self.settings[index] = value
        self._mode_was_set()


def _slip(message: bytes) -> bytes:
    escapes = {0xC0: b"\xdb\xdc", 0xDB: b"\xdb\xdd"}
    return b"\xc0" + b"".join(escapes.get(byte) or bytes((byte,)) for byte in _with_crc(message)) + b"\xc0"


@dataclass(kw_only=True)
class IU891A(Firmware):
    """An iU891A-XL, which starts with its radio off, its address filter on and no reports."""

    baudrate: int | None = 115200
    module_type: int = 0x6E
    modes: tuple[int, ...] = (0, 1, 2, 3, 5, 6)
    unanswered: tuple[int, ...] = ()  # endpoint and message id, as in 0x0105
    old_frames: list[bytes] = field(default_factory=list)  # sent on open, and then half a message
    announces_restart: bool = False
    restarts_on_first_set: bool = False
    busy: int = 0  # how many requests are answered with "busy"
    decryption_status: int = 0  # what it reports with each frame

    def restart(self) -> bytes:
        self.config = bytes.fromhex("00 0d00 0500 3200 c0270900")
        super().restart()
        return _slip(b"\x01\x00") if self.announces_restart else b""

    def opened(self) -> bytes:
        old = [self.encode(frame, -70) for frame in self.old_frames]
        self.old_frames = []
        return b"".join(old) + b"".join(old[:1])[:15]

    @property
    def in_mode(self) -> bool:
        return self.config[0] in (2, 3, 6) and self.config[1] & 3 == 2

    def encode(self, frame: bytes, rssi: float) -> bytes:
        return _slip(
            bytes.fromhex(f"0920 80436d38 {self.decryption_status:02x} 00 02") + signed_byte(rssi) + frame
        )

    def _step(self) -> bytes | None:
        if 0xC0 not in self._input or (packet := self._pop(self._input.index(0xC0) + 1)) is None:
            return None
        message = packet[:-1].replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
        kind = int.from_bytes(message[:2])
        if len(message) < 4 or message != _with_crc(message[:-2]) or kind in self.unanswered:
            return b""
        if self.busy:
            self.busy -= 1
            reply = b"\x06"
        elif kind == 0x0903 and self.restarts_on_first_set:
            self.restarts_on_first_set, self.leaves_bus = False, True
            return b""
        else:
            reply = self._command(kind, message[2:-2])
        return _slip((kind + 1 & 0xFFFF).to_bytes(2) + reply)

    def _command(self, kind: int, payload: bytes) -> bytes:
        match kind:
            case 0x0101:
                return b"\0"
            case 0x0103:
                return bytes((0, self.module_type)) + bytes.fromhex("c70b0000 01000000 02000000")
            case 0x0105:
                return bytes((0, 1, 1, 97, 0)) + b"14.11.2024WMBus_Range_Extender"
            case 0x0107:
                self.restart()
                return b"\0"
            case 0x0901:
                return b"\0" + self.config
            case 0x0903:
                if len(payload) != len(self.config):
                    return b"\x07"
                if payload[0] not in self.modes:
                    return b"\x03"
                self.config = payload
                self._mode_was_set()
                return b"\0"
            case 0x0907 | 0x0909 | 0x0917:
                self.flash_writes += 1
                return b"\0"
        return b"\x02"
