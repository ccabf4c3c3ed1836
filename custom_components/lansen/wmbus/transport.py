"""The transport layer, EN 13757-7: who sent a frame, and how its payload is protected."""

from typing import NamedTuple

from .errors import (
    ForeignError,
    MalformedError,
    NeedsKeyError,
    TelegramError,
    UnsupportedError,
    WrongKeyError,
)
from .layout import recognised
from .link import HEADER_SIZE, LANSEN, SND_NR, to_frame, with_length
from .products import Product, identify
from .records import FILLER
from .security import BLOCK, VERIFICATION, Key, initialization_vector

CI_LONG = 0x72
CI_NONE = 0x78
CI_SHORT = 0x7A
CI_EXTENDED_LINK = 0x8C

_HOP = 0x0001
_EXTENDED_LINK_HOP = 0x10
_MODE_AES_CBC = 5
_MODE_AND_BLOCKS = 0x1FF0  # in the configuration field
_ANY_BLOCK_COUNT = 0x00FE  # where the standard has it, or where Lansen's documents print it


class Header(NamedTuple):
    """All that can be known of a Lansen frame without its key."""

    serial: str
    product: Product
    address: bytes  # manufacturer, id, version and device type: the long header's, or else the link's
    access_number: int | None
    status: int | None
    configuration: int
    repeated: bool
    payload: bytes

    @property
    def security_mode(self) -> int:
        """0 if the records were sent in the clear."""
        return self.configuration >> 8 & 0x1F


def identification(address: bytes) -> str:
    """Return the 8 digits of an address."""
    return address[5:1:-1].hex().upper()


def foreign(code: bytes) -> ForeignError:
    """Return the error for another maker's manufacturer field."""
    number = int.from_bytes(code, "little")
    letters = "".join(chr(64 + (number >> shift & 31)) for shift in (10, 5, 0))
    return ForeignError(f"the manufacturer is {letters}, not Lansen (LAS)")


def read_header(frame: bytes) -> Header:
    """Read the link and transport headers."""
    if frame[2:4] != LANSEN:
        raise foreign(frame[2:4])
    address = link = frame[2:HEADER_SIZE]
    serial = identification(link)
    if not serial.isdigit():
        raise MalformedError("the serial is not decimal")
    at, repeated, access_number = HEADER_SIZE, False, None
    try:
        if frame[at] == CI_EXTENDED_LINK:
            repeated, access_number, at = bool(frame[at + 1] & _EXTENDED_LINK_HOP), frame[at + 2], at + 3
        ci, at = frame[at], at + 1
        if ci == CI_NONE:
            return Header(serial, identify(link, link), link, access_number, None, 0, repeated, frame[at:])
        if ci == CI_LONG:
            address, at = frame[at + 4 : at + 6] + frame[at : at + 4] + frame[at + 6 : at + 8], at + 8
        elif ci != CI_SHORT:
            raise UnsupportedError(f"the CI field {ci:02X} is not supported", serial)
        configuration = frame[at + 2] | frame[at + 3] << 8
    except IndexError:
        raise MalformedError("the header is cut short", serial) from None
    product = identify(link, address)
    if product.behind_converter:
        serial = f"{serial}-{identification(address)}"
    repeated = repeated or bool(configuration & _HOP)
    return Header(
        serial, product, address, frame[at], frame[at + 1], configuration, repeated, frame[at + 4 :]
    )


def frame_of(data: bytes) -> bytes:
    """As `to_frame`, but an encrypted frame without CRCs is not lost when two of its bytes fit as one."""
    try:
        frame = to_frame(data)
    except MalformedError:
        if _ends_with_its_blocks(data):
            return data
        raise
    return data if len(frame) < len(data) and _ends_with_its_blocks(data) else frame


def _ends_with_its_blocks(data: bytes) -> bool:
    try:
        header = read_header(data)
    except TelegramError:
        return False
    encrypted = header.security_mode == _MODE_AES_CBC
    return encrypted and len(data) == data[0] + 1 and len(header.payload) == header.configuration & 0xF0 > 0


def as_decrypted(frame: bytes) -> bytes:
    """Make the header of a frame that a stick has decrypted say so, so that it is not decrypted again."""
    try:
        header = read_header(frame)
    except TelegramError:
        return frame
    size = header.configuration & 0xF0
    if header.security_mode != _MODE_AES_CBC or size > len(header.payload):
        return frame
    configuration = (header.configuration & ~_MODE_AND_BLOCKS).to_bytes(2, "little")
    before = frame[1 : len(frame) - len(header.payload) - len(configuration)]
    return with_length(before + configuration + header.payload[: size or None])


def _is_plain_without_blocks(header: Header) -> bool:
    """Tell whether a payload of mode 5 that announces no blocks, and lacks 2F2F, is plain records.

    Encrypted bytes often parse as records, so parsing alone proves nothing. Raise where a key is
    unlikely to help and the payload cannot be taken as plain either.
    """
    try:
        known = recognised(header.product, header.payload)
    except MalformedError:
        known = []
    if known and all(known):
        return True
    if header.configuration & _ANY_BLOCK_COUNT:
        return False
    starts_as_records, whole_blocks = any(known[:1]), len(header.payload) % BLOCK == 0
    cause = "the header announces security mode 5 with no encrypted blocks, and"
    if not whole_blocks and not starts_as_records:
        raise MalformedError(f"{cause} the payload is neither whole blocks nor known records", header.serial)
    if whole_blocks and starts_as_records:
        raise UnsupportedError(f"{cause} the payload could be either plain or encrypted", header.serial)
    return starts_as_records


def open_payload(header: Header, key: Key | None) -> tuple[bytes, bool]:
    """Return the records, and whether the key proved them.

    What follows the encrypted blocks is left out: anyone can append to a telegram, and repeaters do.
    """
    payload = header.payload
    mode = header.security_mode
    if mode == 0:
        return payload, False
    if mode != _MODE_AES_CBC:
        raise UnsupportedError(f"security mode {mode} is not supported, only mode 5", header.serial)
    # Lansen's documents print the block count where no count is read: then all whole blocks are meant.
    announced = header.configuration & 0xF0
    size = announced or len(payload) // BLOCK * BLOCK
    whole = 0 < size <= len(payload)
    if key is not None and whole:
        iv = initialization_vector(header.address, header.access_number or 0)
        records = key.decrypt(iv, payload[:size])
        if records[:2] == VERIFICATION:
            if not announced and len(payload) - size >= BLOCK - 4:
                raise MalformedError("the last encrypted block is cut short", header.serial)
            return records, True
    if payload[:2] == VERIFICATION and announced <= len(payload):
        # A stick or a log has decrypted it, and left the header as it was.
        return payload[: announced or None], False
    if not announced and _is_plain_without_blocks(header):
        return payload, False
    if not whole:
        raise MalformedError("there are fewer encrypted blocks than the header announces", header.serial)
    if key is None:
        raise NeedsKeyError("the telegram is encrypted: its key is needed", header.serial)
    raise WrongKeyError("the telegram does not decrypt with this key", header.serial)


def write_address(serial: str, version: int, device_type: int, manufacturer: bytes = LANSEN) -> bytes:
    """Return an address in the link layer's order."""
    return manufacturer + bytes.fromhex(serial)[::-1] + bytes((version, device_type))


def long_header_order(address: bytes) -> bytes:
    """Return an address with its id first."""
    return address[2:6] + address[:2] + address[6:]


def write_frame(
    link: bytes,
    records: bytes,
    access_number: int,
    *,
    meter: bytes | None = None,
    status: int = 0,
    key: Key | None = None,
    repeated: bool = False,
) -> bytes:
    """Return a frame as Lansen's devices send it. A `meter` address makes the header a long one."""
    payload, configuration = VERIFICATION + records, _HOP * repeated
    if key is not None:
        payload += bytes((FILLER,)) * (-len(payload) % BLOCK)
        payload = key.encrypt(initialization_vector(meter or link, access_number), payload)
        configuration |= _MODE_AES_CBC << 8 | len(payload)
    ci = bytes((CI_LONG,)) + long_header_order(meter) if meter else bytes((CI_SHORT,))
    header = ci + bytes((access_number, status)) + configuration.to_bytes(2, "little")
    return with_length(bytes((SND_NR,)) + link + header + payload)
