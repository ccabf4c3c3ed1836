"""The GW5's packets: wired M-Bus long frames that hold its status, or a telegram that it heard."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from .envelopes import is_envelope, read_envelope, split_envelopes
from .errors import MalformedError, UnsupportedError
from .layout import layout_of
from .link import HEADER_SIZE, LANSEN
from .products import GW5, Field, Form, Product
from .records import read_records
from .transport import CI_LONG, Header, foreign, frame_of, long_header_order, read_header, write_address
from .vif import Quantity

_START, _STOP = 0x68, 0x16
_SECONDARY_ADDRESS = 0xFD
_RECORDS_AT = 15  # in the bytes that L counts
_MAX_BODY = 510
_NOT_DIGITS = re.compile(r"0[xX]|[\s_:|,\"\-\ufeff]")

_DATA_PACKET = Product(
    model="Data packet",
    fields=(
        Field("gateway", Quantity.FABRICATION_NUMBER, Form.SERIAL),
        Field("repeater", Quantity.FABRICATION_NUMBER, Form.SERIAL, subunit=1),
        Field("rssi", Quantity.RF_LEVEL),
        Field("frame", Quantity.CONTAINER, Form.BYTES),
    ),
)


class Packet(NamedTuple):
    """A telegram, and what a gateway says of it. One from an envelope has only `rssi`, if that."""

    header: Header
    gateway: str | None = None
    time: datetime | None = None  # on the gateway's clock, which names no zone
    rssi: float | None = None
    is_status: bool = False


def from_hex(text: str) -> bytes:
    """Read hexadecimal text as logs and people write it."""
    try:
        return bytes.fromhex(text)
    except ValueError:
        try:
            return bytes.fromhex(_NOT_DIGITS.sub("", text.strip().removeprefix("telegram=")))
        except ValueError:
            raise MalformedError("not hexadecimal, or an odd number of digits") from None


def _is_wired(data: bytes) -> bool:
    return len(data) > 6 and data[0] == data[3] == _START and data[6] == CI_LONG


def _announced(data: bytes) -> int:
    # Above 255 bytes the two L fields differ, and are added.
    return data[1] if data[1] == data[2] else data[1] + data[2]


def _body(data: bytes) -> bytes:
    """Return the bytes that L counts."""
    size = _announced(data)
    if len(data) < size + 6:
        raise MalformedError(f"the gateway packet announces {size + 6} bytes, but there are {len(data)}")
    if len(data) - 4 > _MAX_BODY + 2:
        raise MalformedError("too long for one gateway packet")
    if data[-1] == _STOP and data[-2] == sum(data[4:-2]) & 0xFF:
        return data[4:-2]
    if len(data) == size + 6 or _STOP in (data[size + 5], data[-1]):
        raise MalformedError("the gateway packet's checksum is wrong, or bytes follow it")
    # As Lansen's document prints it: L is a placeholder, and there is no checksum.
    return data[4:]


def _read_forwarded(data: bytes) -> Header:
    """Read a forwarded frame. A GW5 removes the CRCs, so two bytes that fit as one may do so by chance.

    They are taken for a CRC only if the telegram is whole without them.
    """
    frame = frame_of(data)
    try:
        header = read_header(frame)
        if len(frame) < len(data) and not header.security_mode:
            list(read_records(header.payload))
    except MalformedError:
        if not HEADER_SIZE < len(data) == data[0] + 1:
            raise
        return read_header(data)
    return header


def _read_wired(data: bytes) -> Packet:
    body = _body(data)
    if len(body) < _RECORDS_AT:
        raise MalformedError("the gateway packet's header is cut short")
    if body[7:9] != LANSEN:
        raise foreign(body[7:9])
    if body[14] & 0x1F:
        raise UnsupportedError("the gateway packet itself is encrypted")
    records = body[_RECORDS_AT:]
    fields = layout_of(_DATA_PACKET, records).read(records)
    gateway, clock, rssi = fields.get("gateway"), fields.get("device_time"), fields.get("rssi")
    if not isinstance(gateway, str):
        raise MalformedError("the packet names no gateway")
    time = datetime.fromisoformat(clock) if isinstance(clock, str) else None
    if isinstance(frame := fields.get("frame"), bytes):
        header = _read_forwarded(frame)
        if fields.get("repeater") not in (None, "00000000"):
            header = header._replace(repeated=True)
        return Packet(header, gateway, time, rssi if isinstance(rssi, int) and rssi < 0 else None)
    if "packets_sent" not in layout_of(GW5, records).read(records):
        raise MalformedError("the packet holds neither a status nor a telegram")
    # The header's address is not to be relied on, and its access number is not that of the radio.
    header = Header(gateway, GW5, write_address(gateway, 0x0B, 0x32), None, body[12], 0, False, records)
    return Packet(header, gateway, time, is_status=True)


def read_packet(data: bytes) -> Packet:
    """Read a gateway packet, a radio frame with or without link CRCs, or an envelope with one frame."""
    if is_envelope(data):
        frame, rssi = read_envelope(data)
        return Packet(read_header(frame), rssi=rssi)
    return _read_wired(data) if _is_wired(data) else Packet(read_header(frame_of(data)))


def split_message(message: bytes) -> Iterator[bytes]:
    """Yield the packets of an MQTT message, which is binary, hexadecimal text or envelopes."""
    if is_envelope(message):
        yield from split_envelopes(message)
        return
    # Binary is never all ASCII text: a wired frame has FD as its address, and a serial has small bytes.
    text = message.removeprefix(b"\xef\xbb\xbf").strip(b"\x00 \t\r\n")
    is_text = text.isascii() and text.translate(None, b"\t\r\n").decode().isprintable()
    data = from_hex(text.decode()) if is_text else message
    at = 0
    while _is_wired(head := data[at : at + _MAX_BODY + 7]):
        size = _announced(head)
        if not (_is_wired(data[at + size + 6 : at + size + 13]) and head[size + 5] == _STOP):
            break
        yield head[: size + 6]
        at += size + 6
    yield data[at:]


def write_packet(
    control: int, address: bytes, records: bytes, access_number: int = 0, status: int = 0
) -> bytes:
    """Return a wired long frame as a GW5 sends it."""
    header = long_header_order(address) + bytes((access_number, status, 0, 0))
    body = bytes((control, _SECONDARY_ADDRESS, CI_LONG)) + header + records
    lengths = (len(body), len(body)) if len(body) <= 255 else (255, len(body) - 255)
    return bytes((_START, *lengths, _START)) + body + bytes((sum(body) & 0xFF, _STOP))
