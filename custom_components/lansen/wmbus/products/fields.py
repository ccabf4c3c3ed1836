"""Groups of fields that several products share."""

from ..records import Function
from ..vif import Quantity
from .bounds import BATTERY_VOLTAGE, Bounds
from .schema import Field, Form


def triple(
    name: str,
    quantity: Quantity,
    unless: str | None = None,
    form: Form = Form.NUMBER,
    bounds: Bounds | None = None,
) -> tuple[Field, ...]:
    """Return Lansen's usual three: now, and the averages of an hour and of a day."""
    return (
        Field(name, quantity, form, unless=unless, bounds=bounds),
        Field(f"{name}_1h", quantity, form, storage=1, bounds=bounds),
        Field(f"{name}_24h", quantity, form, storage=2, bounds=bounds),
    )


def _extremes(name: str, quantity: Quantity) -> tuple[Field, ...]:
    return (
        Field(f"{name}_min", quantity, function=Function.MINIMUM),
        Field(f"{name}_max", quantity, function=Function.MAXIMUM),
    )


CLIMATE = (*triple("temperature", Quantity.EXTERNAL_TEMPERATURE), *triple("humidity", Quantity.HUMIDITY))
BATTERY = Field("battery_voltage", Quantity.VOLTAGE, bounds=BATTERY_VOLTAGE)
TARIFFS = range(1, 9)

# What the standard alone fixes. Every product has these, for the records that its own fields leave.
STANDARD = (
    Field("temperature", Quantity.EXTERNAL_TEMPERATURE),
    Field("temperature_2", Quantity.EXTERNAL_TEMPERATURE, occurrence=1),
    *_extremes("temperature", Quantity.EXTERNAL_TEMPERATURE),
    Field("humidity", Quantity.HUMIDITY),
    *_extremes("humidity", Quantity.HUMIDITY),
    Field("energy", Quantity.ENERGY, Form.COUNTER, signed=True),
    *(Field(f"energy_tariff_{n}", Quantity.ENERGY, Form.COUNTER, signed=True, tariff=n) for n in TARIFFS),
    Field("energy_backward", Quantity.ENERGY_BACKWARD, Form.COUNTER, signed=True),
    Field("volume", Quantity.VOLUME, Form.COUNTER, signed=True),
    Field("volume", Quantity.VOLUME_AT_METER, Form.COUNTER, signed=True, rank=1),
    Field("volume", Quantity.VOLUME_AT_BASE, Form.COUNTER, signed=True, rank=2),
    Field("volume_backward", Quantity.VOLUME_BACKWARD, Form.COUNTER, signed=True),
    Field("mass", Quantity.MASS, Form.COUNTER, signed=True),
    Field("power", Quantity.POWER),
    Field("flow", Quantity.FLOW),
    Field("flow_temperature", Quantity.FLOW_TEMPERATURE),
    Field("return_temperature", Quantity.RETURN_TEMPERATURE),
    Field("temperature_difference", Quantity.TEMPERATURE_DIFFERENCE),
    Field("pressure", Quantity.PRESSURE),
    Field("voltage", Quantity.VOLTAGE),
    Field("voltage_2", Quantity.VOLTAGE, subunit=1),
    Field("current", Quantity.CURRENT),
    Field("on_time", Quantity.ON_TIME, Form.UNSIGNED),
    Field("operating_time", Quantity.OPERATING_TIME, Form.UNSIGNED),
    Field("device_time", Quantity.TIME_POINT, Form.TIME),
    Field("error_flags", Quantity.ERROR_FLAGS, Form.UNSIGNED),
    Field("software_version", Quantity.SOFTWARE_VERSION, Form.UNSIGNED),
    Field("hardware_version", Quantity.HARDWARE_VERSION, Form.UNSIGNED),
)
