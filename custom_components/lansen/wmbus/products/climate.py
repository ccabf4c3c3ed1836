"""Room, VOC and CO2 sensors."""

from ..vif import Quantity
from .bounds import CO2, E_VOC_HUMIDITY, SOUND_LEVEL, VOC
from .fields import BATTERY, CLIMATE, triple
from .schema import Field, Form, Product

_ROOM = (*CLIMATE, BATTERY)
_CO2 = (
    *_ROOM,
    *triple("co2", Quantity.DIMENSIONLESS, unless="co2_error", bounds=CO2),
    Field("co2_calibration", Quantity.DIMENSIONLESS, storage=3),
    Field("calibration_in", Quantity.DIMENSIONLESS, Form.UNSIGNED, subunit=1),
    Field("co2_error", Quantity.DIGITAL_INPUT, Form.FLAG, mask=0x08),
    Field("not_activated", Quantity.DIGITAL_INPUT, Form.FLAG, mask=0x20),
    Field("not_calibrated", Quantity.DIGITAL_INPUT, Form.FLAG, mask=0x40),
    Field("sound_level", Quantity.DIMENSIONLESS, subunit=2, bounds=SOUND_LEVEL),
    Field("sound_level_1h", Quantity.DIMENSIONLESS, subunit=2, storage=1, bounds=SOUND_LEVEL),
    Field("on_time", Quantity.ON_TIME, Form.UNSIGNED, storage=4),
)

PRODUCTS = (
    Product(
        model="O-TH", kind="climate sensor", device_type=0x1B, versions=(0x3C,), fields=_ROOM, interval=90
    ),
    Product(
        model="O-TH-H", kind="climate sensor", device_type=0x1B, versions=(0x46,), fields=_ROOM, interval=90
    ),
    Product(
        model="C-TH/G2-TH",
        kind="room sensor",
        device_type=0x1B,
        versions=(0x07,),
        fields=_ROOM,
        status_bits={"low_battery": 0x04, "tamper": 0x48},
    ),
    Product(
        model="Room sensor",
        device_type=0x1B,
        versions=(0x09,),
        fields=_ROOM,
        status_bits={"low_battery": 0x04, "tamper": 0x40},
    ),
    Product(
        model="Room sensor",
        device_type=0x1B,
        versions=(0x01, 0x04, 0x23, 0x28),
        any_version=True,
        fields=_ROOM,
    ),
    Product(
        model="E-VOC",
        kind="air quality sensor",
        device_type=0x2B,
        versions=(0x01,),
        any_version=True,
        fields=(
            *triple("temperature", Quantity.EXTERNAL_TEMPERATURE),
            *triple("humidity", Quantity.HUMIDITY, bounds=E_VOC_HUMIDITY),
            BATTERY,
            # Its range may go past 32767.
            *triple("voc", Quantity.DIMENSIONLESS, form=Form.UNSIGNED, bounds=VOC),
        ),
        interval=90,
    ),
    Product(model="E-CO2", kind="sensor", device_type=0x2A, versions=(0x03,), fields=_CO2),
    Product(model="E2-CO2", kind="sensor", device_type=0x2A, versions=(0x0A,), fields=_CO2),
    Product(model="E2-CO2-S", kind="sensor", device_type=0x2A, versions=(0x0F,), fields=_CO2),
    Product(model="CO2 sensor", device_type=0x2A, any_version=True, fields=_CO2),
)
