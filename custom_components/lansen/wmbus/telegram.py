"""From a header and a key to readings."""

from typing import NamedTuple

from .errors import MalformedError
from .layout import Layout, Readings, layout_of
from .security import Key
from .transport import Header, identification, open_payload


class Telegram(NamedTuple):
    """What a device said."""

    layout: Layout
    readings: Readings
    encrypted: bool


def decode(header: Header, key: Key | None = None) -> Telegram:
    """Decrypt and read a telegram, whole or not at all."""
    payload, encrypted = open_payload(header, key)
    try:
        layout = layout_of(header.product, payload)
    except MalformedError as error:
        error.serial = header.serial
        raise
    readings = layout.read(payload)
    product = layout.product
    if header.status is not None:
        for name, mask in product.status_bits.items():
            readings[name] = bool(header.status & mask or readings.get(name))
    if product.has_meter_id:
        readings["meter_id"] = identification(header.address)
    return Telegram(layout, readings, encrypted)
