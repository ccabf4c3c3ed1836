"""Telling whose telegram it was, when a receiver has passed on only its beginning."""

from typing import NamedTuple

from .link import HEADER_SIZE, LANSEN, format_a_size, starts_as_format_a
from .products import identify
from .transport import identification

_C_FIELDS = (0x44, 0x46)  # SND-NR and SND-IR
_MAX_UNSENT_CRCS = 4  # an L field of format B may still count CRCs that were removed


class CutTelegram(NamedTuple):
    """The sender of a telegram that lacks its end, and how many of its bytes came."""

    serial: str
    model: str
    received: int
    size: int


def cut_short(data: bytes, size: int) -> CutTelegram | None:
    """Return the sender, if the data begins as a Lansen frame does and has fewer than `size` bytes."""
    if not HEADER_SIZE <= len(data) < size or data[1] not in _C_FIELDS or data[2:4] != LANSEN:
        return None
    address = data[2:HEADER_SIZE]
    serial = identification(address)
    return (
        CutTelegram(serial, identify(address, address).model, len(data), size) if serial.isdigit() else None
    )


def cut_telegram(data: bytes) -> CutTelegram | None:
    """As `cut_short`, for a frame that may have its link CRCs or not."""
    if starts_as_format_a(data):
        return cut_short(data, format_a_size(data[0]))
    if data and len(data) + _MAX_UNSENT_CRCS <= data[0]:
        return cut_short(data, data[0] + 1)
    return None
