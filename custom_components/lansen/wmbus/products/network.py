"""Repeaters and the GW5 gateway."""

from ..vif import Quantity
from .fields import BATTERY
from .schema import Field, Form, Product

_NUMBER = Quantity.DIMENSIONLESS
_SHARED = (
    Field("packets_sent", _NUMBER, Form.UNSIGNED),
    Field("routing_slots", _NUMBER, Form.UNSIGNED, subunit=1),
    Field("listening", _NUMBER, Form.FLAG, subunit=2, mask=0xFF),
    Field("mode_change_in", _NUMBER, Form.UNSIGNED, subunit=3),
    Field("listen_timer", _NUMBER, Form.UNSIGNED, storage=1),
    Field("pause_timer", _NUMBER, Form.UNSIGNED, storage=2),
    Field("listen_days", _NUMBER, Form.WEEKDAYS, storage=3),
    Field("listen_start", _NUMBER, Form.MINUTE_OF_DAY, storage=4),
    BATTERY,
)

REPEATER = Product(model="Repeater", fields=_SHARED, interval=60)
GW5 = Product(
    model="GW5",
    kind="gateway",
    interval=60,
    fields=(
        *_SHARED,
        Field("imei", _NUMBER, Form.TEXT, storage=5),
        Field("iccid", _NUMBER, Form.TEXT, storage=6),
        Field("lte_rssi", Quantity.RF_LEVEL),
        Field("hardware_model", Quantity.MODEL_VERSION, Form.UNSIGNED),
        Field("modem_active_time", Quantity.OPERATING_TIME, Form.UNSIGNED),
        Field("radio_active_time", Quantity.OPERATING_TIME, Form.UNSIGNED, subunit=1),
        Field("upload_days", _NUMBER, Form.WEEKDAYS, storage=7),
        Field("upload_time", _NUMBER, Form.MINUTE_OF_DAY, storage=8),
        Field("upload_interval", _NUMBER, Form.UNSIGNED, storage=9),
        Field("ntp_retries", _NUMBER, Form.UNSIGNED, storage=10),
    ),
)

PRODUCTS = (
    Product(
        model="Repeater or GW5",
        device_type=0x32,
        versions=(0x0B,),
        any_version=True,
        fields=GW5.fields,
        variants={"imei": GW5, "iccid": GW5, "packets_sent": REPEATER},
        interval=60,
    ),
    REPEATER,
    GW5,
)
