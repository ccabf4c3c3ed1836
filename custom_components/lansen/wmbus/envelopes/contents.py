"""What every shape of envelope holds: a frame in hex, and perhaps its signal."""

from typing import NamedTuple

from ..errors import MalformedError
from ..link import HEADER_SIZE, format_a_size, from_format_a

_WEAKEST = -160


class Envelope(NamedTuple):
    """A frame, and its signal in dBm."""

    frame: bytes
    rssi: float | None


def read_digits(digits: object) -> bytes:
    """Return the bytes of an envelope's hex field, which are at least a link header."""
    if not isinstance(digits, str):
        raise MalformedError("the frame is not given as hexadecimal text")
    try:
        data = bytes.fromhex(digits.removeprefix("0x"))
    except ValueError:
        raise MalformedError("the frame is not hexadecimal, or has an odd number of digits") from None
    if len(data) <= HEADER_SIZE:
        raise MalformedError(f"too short for a telegram: {len(data)} bytes")
    return data


def whole_frame(data: bytes) -> bytes:
    """Return the frame without CRCs. Raise if its size is not what its length field announces."""
    # Some releases of the ESPHome firmware pass a frame on with its CRCs if one of them is wrong.
    if len(data) == format_a_size(data[0]):
        return from_format_a(data)
    if len(data) != data[0] + 1:
        raise MalformedError(f"the length field announces {data[0] + 1} bytes, but there are {len(data)}")
    return data


def dbm(level: object) -> float | None:
    """Return a signal level if it can be one in dBm."""
    return float(level) if isinstance(level, int | float) and _WEAKEST <= level < 0 else None
