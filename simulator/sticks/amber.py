"""The Würth (Amber) Metis sticks."""

from dataclasses import dataclass

from .firmware import Firmware, signed_byte


def _message(command: int, payload: bytes) -> bytes:
    data = bytes((0xFF, command, len(payload))) + payload
    checksum = 0
    for byte in data:
        checksum ^= byte
    return data + bytes((checksum,))


@dataclass(kw_only=True)
class Amber(Firmware):
    """An AMB8465-M as it leaves the factory: transparent output, no RSSI, mode S."""

    baudrate: int | None = 9600
    command_output: bool = False
    rssi: bool = False
    aes: bool = False
    auto_sleep: bool = False
    power_up_mode: int = 0x03
    modes: tuple[int, ...] = tuple(range(1, 0x0F))  # the radio modes that it accepts
    unanswered: tuple[int, ...] = ()  # the commands that it ignores

    def __post_init__(self) -> None:
        self.flash = bytearray(b"\xff" * 0x78)
        self.flash[:8] = bytes(8)
        self.flash[0x05], self.flash[0x0B], self.flash[0x3F] = self.command_output, self.aes, self.auto_sleep
        self.flash[0x45], self.flash[0x46] = self.rssi, self.power_up_mode
        super().__post_init__()

    def restart(self) -> bytes:
        self.command_output, self.rssi = bool(self.flash[0x05]), bool(self.flash[0x45])
        self.mode = self.flash[0x46]
        return super().restart()

    @property
    def in_mode(self) -> bool:
        return self.mode in (0x08, 0x09)

    def encode(self, frame: bytes, rssi: float) -> bytes:
        level = signed_byte((rssi + 74) * 2) if self.rssi else b""
        if frame[0] + len(level) > 255:
            return b""
        if self.command_output:
            return _message(0x03, frame[1:] + level)
        return bytes((frame[0] + len(level),)) + frame[1:] + level

    def silence(self, seconds: float) -> None:
        if seconds >= 0.25:
            self._input.clear()

    def _step(self) -> bytes | None:
        if self._input[0] == 0 or (self._input[0] != 0xFF and self.command_output):
            del self._input[0]
            return b""
        if self._input[0] != 0xFF:
            return self._transmit()
        if len(self._input) < 3 or (message := self._pop(self._input[2] + 4)) is None:
            return None
        command, payload = message[1], message[3:-1]
        if message != _message(command, payload) or command in self.unanswered:
            return b""
        reply = self._command(command, payload)
        return b"" if reply is None else _message(command | 0x80, reply)

    def _command(self, command: int, payload: bytes) -> bytes | None:
        match command, *payload:
            case 0x00, *_:
                self.transmissions += 1
                return b"\0"
            case 0x04, mode:
                if mode not in self.modes:
                    return b"\x01"
                self.mode = mode
                self._mode_was_set()
                return b"\0"
            case (0x05,):
                self.restart()
                return b"\0"
            case 0x09, address, count, *values:
                self.flash_writes += 1
                self.flash[address : address + count] = values
                return b"\0"
            case 0x0A, address, count:
                stored = bytes(self.flash[address : address + count])
                return bytes((address, len(stored))) + stored
            case (0x0B,):
                return bytes.fromhex("27001234")
            case (0x0C,):
                return bytes((2, 0, 6))
        return None
