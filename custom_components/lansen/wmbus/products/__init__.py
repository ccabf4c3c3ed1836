"""The product tables: which address is which model, and which record is which reading."""

from ..link import LANSEN
from . import climate, metering, network, safety
from .fields import STANDARD
from .metering import CONVERTER, METER, O_P, O_P_METER_VERSION
from .network import GW5, REPEATER
from .schema import Field, Form, Product

__all__ = ["GW5", "PRODUCTS", "REPEATER", "STANDARD", "Field", "Form", "Product", "identify", "medium_of"]

UNKNOWN = Product(model="Unknown device")
PRODUCTS = (*metering.PRODUCTS, *climate.PRODUCTS, *safety.PRODUCTS, *network.PRODUCTS, UNKNOWN)

_BY_VERSION = {
    (version, product.device_type): product for product in PRODUCTS for version in product.versions
}
_BY_TYPE = {product.device_type: product for product in PRODUCTS if product.any_version}
_MEDIA = {
    0x01: "oil",
    0x02: "electricity",
    0x03: "gas",
    0x05: "steam",
    0x09: "compressed_air",
    **dict.fromkeys((0x04, 0x0C, 0x0D), "heat"),
    **dict.fromkeys((0x0A, 0x0B), "cooling"),
    **dict.fromkeys((0x06, 0x07, 0x15, 0x16, 0x17, 0x28), "water"),
}


def identify(link: bytes, meter: bytes) -> Product:
    """Name the product from the link address, and from the long header's where that differs."""
    product = _BY_VERSION.get((link[6], link[7])) or _BY_TYPE.get(link[7], UNKNOWN)
    if product is O_P or meter == link:
        return product
    if product is not CONVERTER:
        # Whatever relays another maker's meter, the records are not its own.
        return product if meter[:2] == LANSEN else METER
    # The O-P has the converter's type, so unknown firmware is told by the meter that it announces.
    if link[6] not in CONVERTER.versions and meter[:2] == LANSEN and meter[6] == O_P_METER_VERSION:
        return O_P
    return METER


def medium_of(address: bytes) -> str | None:
    """Return what a meter measures, by its device type."""
    return _MEDIA.get(address[7])
