"""The link layer, EN 13757-4.

A *frame* starts with its L field, has no CRCs, and has L bytes after that field.
"""

from fastcrc import crc16

from .errors import MalformedError

HEADER_SIZE = 10  # L, C, manufacturer, id, version, device type
LANSEN = b"\x33\x30"
SND_NR = 0x44

_BLOCK_A = 16
_BLOCK_B = 126
_MAX_TRAILING = 2  # some receivers and logs leave RSSI and LQI behind the frame


def _crc(block: bytes) -> bytes:
    return crc16.en_13757(block).to_bytes(2)


def _has_crc(block: bytes) -> bool:
    return len(block) > 2 and crc16.en_13757(block[:-2]) == block[-2] << 8 | block[-1]


def _checked(block: bytes) -> bytes:
    if not _has_crc(block):
        raise MalformedError("a link CRC is wrong")
    return block[:-2]


def with_length(body: bytes) -> bytes:
    """Make a frame of the bytes from the C field on."""
    if not HEADER_SIZE <= len(body) <= 255:
        raise MalformedError(f"{len(body) + 1} bytes cannot be a frame")
    return bytes((len(body),)) + body


def format_a_size(length: int) -> int:
    """Return how many bytes format A sends for this L field."""
    return length + 3 + 2 * ((length + 6) // _BLOCK_A)


def starts_as_format_a(data: bytes) -> bool:
    """Tell whether the CRCs of format A are there, even if it is cut or its L field is damaged."""
    # One CRC is not enough: in a long header those two bytes never change, and may fit by chance.
    at, step = HEADER_SIZE + 2, _BLOCK_A + 2
    if len(data) < at + step:
        return _has_crc(data[:at])
    return _has_crc(data[at : at + step]) and (_has_crc(data[:at]) or _has_crc(data[at + step :][:step]))


def from_format_a(data: bytes) -> bytes:
    """Check and remove the CRCs of format A."""
    if not data or len(data) != format_a_size(data[0]):
        raise MalformedError("the length is not that of format A")
    first, step = HEADER_SIZE + 2, _BLOCK_A + 2
    blocks = [data[:first], *(data[at : at + step] for at in range(first, len(data), step))]
    return with_length(b"".join(map(_checked, blocks))[1:])


def to_format_a(frame: bytes) -> bytes:
    """Add the CRCs of format A."""
    rest = (frame[at : at + _BLOCK_A] for at in range(HEADER_SIZE, len(frame), _BLOCK_A))
    return b"".join(block + _crc(block) for block in (frame[:HEADER_SIZE], *rest))


def from_format_b(data: bytes) -> bytes:
    """Check and remove the CRCs of format B, which its L field counts."""
    if not data or len(data) != data[0] + 1:
        raise MalformedError("the length is not that of format B")
    first, second = data[: _BLOCK_B + 2], data[_BLOCK_B + 2 :]
    return with_length(_checked(first)[1:] + (_checked(second) if second else b""))


def to_format_b(frame: bytes) -> bytes:
    """Add the CRCs of format B."""
    data = bytes((frame[0] + (2 if len(frame) <= _BLOCK_B else 4),)) + frame[1:]
    return b"".join(block + _crc(block) for block in (data[:_BLOCK_B], data[_BLOCK_B:]) if block)


def to_frame(data: bytes) -> bytes:
    """Make a frame of bytes that may have the CRCs of either format, or none."""
    size = len(data)
    if size <= HEADER_SIZE or data[0] < HEADER_SIZE:
        raise MalformedError(f"too short for a telegram: {size} bytes")
    announced, in_format_a = data[0] + 1, format_a_size(data[0])
    if 0 <= size - in_format_a <= _MAX_TRAILING:
        return from_format_a(data[:in_format_a])
    if starts_as_format_a(data):
        raise MalformedError(f"format A takes {in_format_a} bytes, but there are {size}")
    if 0 <= size - announced <= _MAX_TRAILING:
        data = data[:announced]
        return from_format_b(data) if _has_crc(data[: _BLOCK_B + 2]) else data
    if 0 < announced - size <= (2 if announced <= _BLOCK_B + 2 else 4):
        # L still counts the CRCs of format B. Were it cut instead, its last block or record shows that.
        return with_length(data[1:])
    raise MalformedError(f"the length field announces {announced} bytes, but there are {size}")
