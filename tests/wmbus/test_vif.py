"""The first and last code of each range of EN 13757-3, worked out from the standard's own units."""

from fractions import Fraction

import pytest

from custom_components.lansen.wmbus.vif import Meaning, Quantity, meaning_of

WH, JOULE = Fraction(1, 1000), Fraction(1, 3_600_000)  # in kWh


def meaning(text):
    return meaning_of(bytes.fromhex(text))


@pytest.mark.parametrize(
    ("first", "last", "quantity", "scale", "unit"),
    [
        ("00", "07", "energy", WH / 1000, "kWh"),
        ("08", "0F", "energy", JOULE, "kWh"),
        ("10", "17", "volume", "1e-6", "m³"),
        ("18", "1F", "mass", "1e-3", "kg"),
        ("28", "2F", "power", WH / 1000, "kW"),
        ("30", "37", "power", JOULE, "kW"),
        ("38", "3F", "flow", "1e-6", "m³/h"),
        ("40", "47", "flow", "60e-7", "m³/h"),
        ("48", "4F", "flow", "3600e-9", "m³/h"),
        ("58", "5B", "flow_temperature", "1e-3", "°C"),
        ("5C", "5F", "return_temperature", "1e-3", "°C"),
        ("60", "63", "temperature_difference", "1e-3", "K"),
        ("64", "67", "external_temperature", "1e-3", "°C"),
        ("68", "6B", "pressure", "1e-3", "bar"),
        ("FB00", "FB01", "energy", WH * 10**6 / 10, "kWh"),
        ("FB08", "FB09", "energy", JOULE * 10**9 / 10, "kWh"),
        ("FB0C", "FB0F", "energy", "0.1163", "kWh"),
        ("FB10", "FB11", "volume", 100, "m³"),
        ("FB18", "FB19", "mass", 100 * 1000, "kg"),
        ("FB1A", "FB1B", "humidity", "0.1", "%"),
        ("FB28", "FB29", "power", WH * 10**6 / 10, "kW"),
        ("FB30", "FB31", "power", JOULE * 10**9 / 10, "kW"),
        ("FD40", "FD4F", "voltage", "1e-9", "V"),
        ("FD50", "FD5F", "current", "1e-12", "A"),
        ("FD71", "FD71", "rf_level", 1, "dBm"),
        ("FD3A", "FD3A", "dimensionless", 1, None),
        ("6E", "6E", "hca_units", 1, None),
    ],
)
def test_ranges(first, last, quantity, scale, unit):
    decades = int(last, 16) - int(first, 16)
    assert meaning(first) == Meaning(Quantity(quantity), Fraction(scale), unit)
    assert meaning(last) == Meaning(Quantity(quantity), Fraction(scale) * 10**decades, unit)


@pytest.mark.parametrize(("first", "quantity"), [(0x20, Quantity.ON_TIME), (0x24, Quantity.OPERATING_TIME)])
def test_durations_stay_as_sent(first, quantity):
    found = [meaning(f"{first + n:02X}") for n in range(4)]
    assert found == [Meaning(quantity, 1, unit) for unit in ("s", "min", "h", "d")]


@pytest.mark.parametrize(
    ("vib", "scale"),
    [
        ("9300", "1e-3"),
        ("933B", "1e-3"),
        ("9370", "1e-9"),
        ("9377", "1e-2"),
        ("937D", 1),
        ("93F5BB7D", "0.1"),
    ],
)
def test_extensions_that_keep_the_quantity(vib, scale):
    assert meaning(vib) == Meaning(Quantity.VOLUME, Fraction(scale), "m³")


@pytest.mark.parametrize(
    ("vib", "quantity", "unit"),
    [
        ("833C", Quantity.ENERGY_BACKWARD, "kWh"),
        ("933C", Quantity.VOLUME_BACKWARD, "m³"),
        ("933A", Quantity.VOLUME_AT_METER, "m³"),
        ("933E", Quantity.VOLUME_AT_BASE, "m³"),
    ],
)
def test_extensions_that_make_another_quantity(vib, quantity, unit):
    assert meaning(vib) == Meaning(quantity, Fraction("0.001"), unit)


def test_extensions_follow_an_extension_table():
    assert meaning("FD971D").quantity is Quantity.ERROR_FLAGS
    assert meaning("FB9A75") == Meaning(Quantity.HUMIDITY, Fraction("0.01"), "%")


@pytest.mark.parametrize("code", ["15", "16", "17", "18"])
def test_a_record_error_leaves_no_value(code):
    assert meaning("93" + code) == Meaning(Quantity.VOLUME, Fraction("0.001"), "m³", valid=False)


@pytest.mark.parametrize(
    "vib",
    [
        "AB3C",  # backward power
        "833E",  # energy at base conditions
        "93BC3A",
        "9322",  # per hour
        "9328",  # per pulse
        "9348",  # an upper limit
        "9378",  # an offset
        "93FF00",  # the manufacturer's
        "E513",  # a profile
        "FDF19474",  # a repeater's signal, whose scale is not known
        "FB5B",  # degrees Fahrenheit
        "7B",
        "7D",
        "FDFD13",
    ],
)
def test_what_is_not_the_quantity_itself_is_unknown(vib):
    assert meaning(vib).quantity is Quantity.UNKNOWN
