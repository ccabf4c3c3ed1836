"""A Radiocrafts RC1180-MBUS module."""

from dataclasses import dataclass, field

from .firmware import Firmware


@dataclass(kw_only=True)
class RC1180(Firmware):
    """An RC1180 whose flash selects mode S2, so that it hears nothing until a mode is set."""

    baudrate: int | None = 19200
    part: str = "RC1180-MBUS3,2.00,3.15"
    rssi: bool = False
    settings: dict[int, int] = field(default_factory=dict)  # address and value in flash
    configuring: bool = False

    def __post_init__(self) -> None:
        self.memory = bytearray(256)
        self.memory[0x61 : 0x61 + len(self.part)] = self.part.encode()
        # 3E is the prompt, which real listings hold as well.
        factory = {0x05: self.rssi, 0x12: 1, 0x1B: 0x3E, 0x30: 5, 0x3D: 2}
        for address, value in (factory | self.settings).items():
            self.memory[address] = value
        configuring = self.configuring
        super().__post_init__()
        self.configuring = configuring

    def restart(self) -> bytes:
        self.mode = self.memory[0x03]
        self.configuring = self._mode_changed = False
        self._command = b""
        return super().restart()

    @property
    def in_mode(self) -> bool:
        modes = (0x01, 0x02, 0x0A, 0x0B) if "MBUS3" in self.part else (0x01,)
        return self.mode in modes and not self.configuring

    def encode(self, frame: bytes, rssi: float) -> bytes:
        level = bytes((max(0, min(255, round(-2 * rssi))),)) if self.memory[0x05] else b""
        return b"" if frame[0] + len(level) > 255 else bytes((frame[0] + len(level),)) + frame[1:] + level

    def silence(self, seconds: float) -> None:
        if seconds >= 2:
            self._input.clear()

    def _step(self) -> bytes | None:
        first = self._input[0]
        if not self.configuring and 0x01 <= first <= 0xF6:
            return self._transmit()
        if self._command == b"M" and first != 0xFF:
            if (pair := self._pop(2)) is None:
                return None
            self.memory[pair[0]] = pair[1]
            self.flash_writes += 1
            return b""
        del self._input[0]
        if self.configuring:
            return self._configure(bytes((first,)))
        self.configuring = first == 0
        return b">" if self.configuring else b""

    def _configure(self, byte: bytes) -> bytes:
        command, self._command = self._command, b""
        if command == b"G":
            self.mode, self._mode_changed = byte[0], True
        elif byte in b"GM":
            self._command = byte
        elif byte == b"0":
            return bytes(self.memory) + b">"
        elif byte == b"X":
            self.configuring = False
            if self._mode_changed:
                self._mode_changed = False
                self._mode_was_set()
            return b""
        elif not command:
            return b""
        return b">"
