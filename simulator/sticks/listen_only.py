"""Sources that take no commands."""

from dataclasses import dataclass

from custom_components.lansen.wmbus.link import to_format_a

from .firmware import Firmware


@dataclass(kw_only=True)
class Raw(Firmware):
    """Binary frames, back to back."""

    baudrate: int | None = 38400

    def opened(self) -> bytes:
        self._mode_was_set()
        return b""

    def encode(self, frame: bytes, rssi: float) -> bytes:
        return frame


@dataclass(kw_only=True)
class Hex(Raw):
    """One frame a line, in hex."""

    crcs: bool = False

    def encode(self, frame: bytes, rssi: float) -> bytes:
        return (f"Z{to_format_a(frame).hex()}\n" if self.crcs else f"{frame.hex().upper()}\n").encode()


@dataclass(kw_only=True)
class RtlWmbus(Raw):
    """The lines of rtl_wmbus."""

    baudrate: int | None = None

    def encode(self, frame: bytes, rssi: float) -> bytes:
        level, serial = max(1, round(rssi + 130)), frame[7:3:-1].hex()
        return f"T1;1;1;2025-01-01 12:00:00.000;{level};{level};{serial};0x{frame.hex()}\n".encode()
