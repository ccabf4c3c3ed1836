"""Pulse counters, and the M-Bus converter with its meters."""

from ..vif import Quantity
from .fields import BATTERY
from .schema import Field, Form, Product

# An O-P sends its count in the unit that it is configured with.
_O_P_UNITS = (
    ("pulses", Quantity.DIMENSIONLESS),
    ("pulses", Quantity.HCA_UNITS),
    ("volume", Quantity.VOLUME),
    ("energy", Quantity.ENERGY),
    ("mass", Quantity.MASS),
)
_DUE_DATES = (1, 2, 3)
_PORTS = (
    Field("pulses_1", Quantity.DIMENSIONLESS, Form.COUNTER),
    Field("pulses_2", Quantity.DIMENSIONLESS, Form.COUNTER, subunit=1),
    BATTERY,
)

O_P_METER_VERSION = 0x28
O_P = Product(
    model="O-P",
    kind="pulse counter",
    device_type=0x37,
    versions=(0x0A,),
    has_meter_id=True,
    fields=(
        *(Field(name, quantity, Form.COUNTER) for name, quantity in _O_P_UNITS),
        *(
            Field(f"due_date_{n}_{name}", quantity, Form.UNSIGNED, storage=n)
            for n in _DUE_DATES
            for name, quantity in _O_P_UNITS
        ),
        *(Field(f"due_date_{n}_time", Quantity.TIME_POINT, Form.TIME, storage=n) for n in _DUE_DATES),
        BATTERY,
    ),
)
CONVERTER = Product(model="M-Bus converter", device_type=0x37, versions=(0x04,), any_version=True)
METER = Product(
    model="M-Bus meter",
    has_meter_id=True,
    behind_converter=True,
    interval=900,
    # Not a counter, since it starts again each billing year. Lansen's own devices send pulses in this record.
    fields=(Field("hca", Quantity.HCA_UNITS),),
)

PRODUCTS = (
    O_P,
    Product(
        model="G2-P",
        kind="pulse counter",
        device_type=0x00,
        versions=(0x14,),
        any_version=True,
        fields=_PORTS,
        status_bits={"low_battery": 0x04, "tamper": 0x48},
    ),
    Product(model="Pulse counter", device_type=0x00, versions=(0x0B, 0x1B), fields=_PORTS),
    Product(
        model="G2-OOP",
        kind="pulse counter",
        device_type=0x02,
        versions=(0x0B,),
        any_version=True,
        fields=_PORTS,
        status_bits={"low_battery": 0x04, "tamper": 0x40},
    ),
    CONVERTER,
    METER,
)
