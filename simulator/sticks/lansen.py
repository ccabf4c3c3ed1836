"""Lansen's own serial receiver, as far as its protocol is known."""

from dataclasses import dataclass

from fastcrc import crc16

from .firmware import signed_byte
from .listen_only import Raw

TELEGRAM = 0x06
MAX_BODY = 253


def envelope(command: int, body: bytes) -> bytes:
    """Return one message between its flags."""
    message = bytes((command, len(body) + 2)) + body
    message += crc16.en_13757(message).to_bytes(2)
    escaped = (bytes((0x7D, byte ^ 0x20) if byte in {0x7D, 0x7E} else (byte,)) for byte in message)
    return b"\x7e" + b"".join(escaped) + b"\x7e"


@dataclass(kw_only=True)
class Lansen(Raw):
    """It takes no commands. The scale of its signal byte is made up."""

    baudrate: int | None = 9600
    repeated: bool = False  # adds the three bytes that follow a repeater's frames

    def encode(self, frame: bytes, rssi: float) -> bytes:
        rest = frame[1:] + b"\xaa\xbb\xcc" * self.repeated + signed_byte(rssi)
        return envelope(TELEGRAM, bytes((frame[0] + 2,)) + rest) if len(rest) < MAX_BODY else b""
