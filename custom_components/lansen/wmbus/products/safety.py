"""Door, smoke and leak sensors. A bit whose meaning is not known raises no alarm."""

from ..vif import Quantity
from .fields import BATTERY
from .schema import Field, Form, Product

_SMOKE_FLAGS = {
    "low_battery": 0x002,
    "smoke": 0x004,
    "testing": 0x008,
    "fault": 0x010,
    "detector_missing": 0x020,
    "end_of_life": 0x100,
}
_MESSAGE_NUMBER = Field("message_number", Quantity.ACCESS_NUMBER, Form.UNSIGNED)

PRODUCTS = (
    Product(
        model="Door/window sensor",
        device_type=0x1D,
        versions=(0x07,),
        any_version=True,
        fields=(
            Field("open", Quantity.DIGITAL_INPUT, Form.FLAG, mask=0x44),
            Field("tamper", Quantity.DIGITAL_INPUT, Form.FLAG, mask=0x11),
            Field("openings", Quantity.DIMENSIONLESS, Form.COUNTER),
            BATTERY,
        ),
    ),
    Product(
        model="Magnet sensor",
        device_type=0x1D,
        versions=(0x02,),
        fields=(Field("openings", Quantity.HCA_UNITS, Form.COUNTER), _MESSAGE_NUMBER),
    ),
    Product(
        model="Smoke detector",
        device_type=0x1A,
        versions=(0x03,),
        any_version=True,
        fields=(
            *(Field(name, Quantity.ERROR_FLAGS, Form.FLAG, mask=mask) for name, mask in _SMOKE_FLAGS.items()),
            _MESSAGE_NUMBER,
            Field("since_test", Quantity.DIMENSIONLESS, Form.UNSIGNED),
        ),
    ),
    Product(model="SMK2", kind="smoke detector", device_type=0x1A, versions=(0x0A,)),
    Product(
        model="G2-LDS/G2-LDP",
        kind="leak sensor",
        device_type=0x1E,
        versions=(0x0B,),
        any_version=True,
        fields=(
            Field("level_1", Quantity.DIMENSIONLESS, Form.UNSIGNED),
            Field("level_2", Quantity.DIMENSIONLESS, Form.UNSIGNED, subunit=1),
            BATTERY,
        ),
    ),
)
