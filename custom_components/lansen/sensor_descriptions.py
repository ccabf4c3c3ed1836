"""Which sensor shows which reading. A unit that is not given here is the one that the telegram names."""

from collections.abc import Iterator
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass, SensorEntityDescription, SensorStateClass
from homeassistant.const import (
    SIGNAL_STRENGTH_DECIBELS_MILLIWATT,
    EntityCategory,
    UnitOfPower,
    UnitOfRatio,
    UnitOfSoundPressure,
    UnitOfTime,
    UnitOfVolumeFlowRate,
)

from .tracking.meter import PULSE_INPUTS, Kind
from .wmbus.products.fields import TARIFFS

_Class = SensorDeviceClass
_MEASURED: dict[str, Any] = {"state_class": SensorStateClass.MEASUREMENT}
_COUNTED: dict[str, Any] = {"state_class": SensorStateClass.TOTAL_INCREASING}
_DIAGNOSTIC: dict[str, Any] = {"entity_category": EntityCategory.DIAGNOSTIC}
_HIDDEN: dict[str, Any] = _DIAGNOSTIC | {"entity_registry_enabled_default": False}
_DUE_DATES = (1, 2, 3)
_VOLUME_TOTALS = "volume volume_backward"


def _rows(
    keys: str, device_class: _Class | None, places: int | None = None, unit: str | None = None, **more: Any
) -> Iterator[tuple[str, SensorEntityDescription]]:
    for key in keys.split():
        yield (
            key,
            SensorEntityDescription(
                key=key,
                translation_key=key,
                device_class=device_class,
                native_unit_of_measurement=unit,
                suggested_display_precision=places,
                **more,
            ),
        )


def _of_room(
    key: str, summaries: str, device_class: _Class, places: int, unit: str | None = None
) -> Iterator[tuple[str, SensorEntityDescription]]:
    """Yield a present value, and its summaries as diagnostic: an area takes any other sensor for its own."""
    yield from _rows(key, device_class, places, unit, **_MEASURED)
    keys = " ".join(f"{key}_{summary}" for summary in summaries.split())
    yield from _rows(keys, device_class, places, unit, **_MEASURED, **_DIAGNOSTIC)


def _due(key: str) -> str:
    return " ".join(f"due_date_{n}_{key}" for n in _DUE_DATES)


SENSORS = dict(
    (
        *_of_room("temperature", "1h 24h min max", _Class.TEMPERATURE, 1),
        *_rows("temperature_2", _Class.TEMPERATURE, 1, **_MEASURED),
        *_of_room("humidity", "1h 24h min max", _Class.HUMIDITY, 1),
        *_of_room("voc", "1h 24h", _Class.VOLATILE_ORGANIC_COMPOUNDS_PARTS, 0, UnitOfRatio.PARTS_PER_BILLION),
        *_of_room("co2", "1h 24h", _Class.CO2, 0, UnitOfRatio.PARTS_PER_MILLION),
        *_of_room("sound_level", "1h", _Class.SOUND_PRESSURE, 0, UnitOfSoundPressure.DECIBEL),
        *_rows("level_1 level_2", None, **_MEASURED),
        # Meters
        *_rows(" ".join((*PULSE_INPUTS, "openings")), None, **_COUNTED),
        *_rows(_VOLUME_TOTALS, _Class.VOLUME, 3, **_COUNTED),
        *_rows("energy energy_backward", _Class.ENERGY, 2, **_COUNTED),
        *_rows(" ".join(f"energy_tariff_{n}" for n in TARIFFS), _Class.ENERGY, 2, **_COUNTED),
        *_rows("hca", None, 0, **_MEASURED),  # no total, since it starts again each billing year
        *_rows("mass", None, 2, "kg", **_COUNTED),  # the class for weight takes no totals
        *_rows("power", _Class.POWER, 2, **_MEASURED),
        *_rows("flow", _Class.VOLUME_FLOW_RATE, 3, **_MEASURED),
        *_rows("flow_temperature return_temperature", _Class.TEMPERATURE, 1, **_MEASURED),
        *_rows("temperature_difference", _Class.TEMPERATURE_DELTA, 1, **_MEASURED),
        *_rows("pressure", _Class.PRESSURE, 2, **_MEASURED),
        *_rows("voltage voltage_2", _Class.VOLTAGE, 2, **_MEASURED),
        *_rows("current", _Class.CURRENT, 3, **_MEASURED),
        # Without a state class, to stay out of statistics
        *_rows(_due("pulses"), None),
        *_rows(_due("volume"), _Class.VOLUME, 3),
        *_rows(_due("energy"), _Class.ENERGY, 2),
        *_rows(_due("mass"), _Class.WEIGHT, 2),
        # A device's clock names no zone, so its times are text
        *_rows(_due("time"), None),
        *_rows("device_time", None, **_HIDDEN),
        # Diagnostics
        *_rows("battery_voltage", _Class.VOLTAGE, 2, **_MEASURED, **_DIAGNOSTIC),
        *_rows(
            "rssi lte_rssi",
            _Class.SIGNAL_STRENGTH,
            0,
            SIGNAL_STRENGTH_DECIBELS_MILLIWATT,
            **_MEASURED,
            **_DIAGNOSTIC,
        ),
        *_rows("last_seen", _Class.TIMESTAMP, **_HIDDEN),
        *_rows("on_time operating_time", _Class.DURATION, 0, **_HIDDEN),
        # Sent in seconds. Home Assistant applies a suggested unit to new entities only.
        *_rows(
            "modem_active_time radio_active_time",
            _Class.DURATION,
            1,
            suggested_unit_of_measurement=UnitOfTime.HOURS,
            **_HIDDEN,
        ),
        *_rows("mode_change_in", _Class.DURATION, 0, UnitOfTime.SECONDS, **_HIDDEN),
        *_rows(
            "upload_interval calibration_in since_test",
            _Class.DURATION,
            0,
            UnitOfTime.MINUTES,
            **_HIDDEN,
        ),
        *_rows("listen_timer pause_timer", None, **_HIDDEN),  # the format document names no unit
        *_rows("co2_calibration", None, 0, UnitOfRatio.PARTS_PER_MILLION, **_HIDDEN),
        *_rows("listen_days listen_start upload_days upload_time imei iccid hardware_model", None, **_HIDDEN),
        *_rows("meter_id error_flags message_number packets_sent routing_slots ntp_retries", None, **_HIDDEN),
    )
)
# A volume is water or gas where the device says so, as the Energy dashboard demands.
BY_MEDIUM = {
    medium: dict(_rows(_VOLUME_TOTALS, device_class, 3, **_COUNTED))
    for medium, device_class in (("water", _Class.WATER), ("gas", _Class.GAS))
}
METER_CLASSES = {
    Kind.WATER: _Class.WATER,
    Kind.GAS: _Class.GAS,
    Kind.ELECTRICITY: _Class.ENERGY,
    Kind.HEAT: _Class.ENERGY,
}


def _row(
    key: str, device_class: _Class | None, places: int, unit: str, **more: Any
) -> SensorEntityDescription:
    return dict(_rows(key, device_class, places, unit, **_MEASURED, **more))[key]


_HOURLY_FLOW = (_row("rate", _Class.VOLUME_FLOW_RATE, 3, UnitOfVolumeFlowRate.CUBIC_METERS_PER_HOUR), 3600)
# By a total's device class: its rate, and what one m³, kWh or kg a second is in the rate's unit.
RATES: dict[_Class | None, tuple[SensorEntityDescription, int]] = {
    _Class.WATER: (_row("rate", _Class.VOLUME_FLOW_RATE, 1, UnitOfVolumeFlowRate.LITERS_PER_MINUTE), 60_000),
    _Class.GAS: _HOURLY_FLOW,
    _Class.VOLUME: _HOURLY_FLOW,
    _Class.ENERGY: (_row("rate", _Class.POWER, 0, UnitOfPower.WATT), 3_600_000),
    None: (_row("rate", None, 1, "kg/h"), 3600),
}
# Each total that comes with a unit, and the reading that makes a rate for it needless.
OWN_RATES = {
    name: "power" if row.device_class is _Class.ENERGY else "flow"
    for name, row in SENSORS.items()
    if row.state_class is SensorStateClass.TOTAL_INCREASING and (row.device_class or name == "mass")
}
TOTALS = tuple(OWN_RATES)
RECEPTION = _row("reception", None, 0, "%", **_DIAGNOSTIC)
RECEIVER_SENSORS = dict(
    (
        *_rows("last_telegram", _Class.TIMESTAMP, **_DIAGNOSTIC),
        *_rows("telegram_rate", None, 0, **_MEASURED, **_DIAGNOSTIC),
        *_rows("devices_heard", None, **_MEASURED, **_DIAGNOSTIC),
        *_rows("bad_frames", None, **_COUNTED, **_DIAGNOSTIC),
    )
)
# The readings that get a mean, a minimum and a maximum in statistics.
MEASURED = frozenset(name for name, row in SENSORS.items() if row.state_class is SensorStateClass.MEASUREMENT)
