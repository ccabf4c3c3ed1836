"""Other makers' meters behind the M-Bus converter."""

import pytest

from tests.cases import captures
from tests.wmbus.telegrams import plain, read

CONVERTER = "0437"
ANOTHER_MAKERS = "78563412 2D2C 01 02"


def agrees(value, figure):
    """The sources compute with 32-bit floats, and print at most six decimals."""
    return value == pytest.approx(figure, rel=2e-6) or round(value, 6) == figure


def telegram(records):
    return read(plain(CONVERTER, records, meter=ANOTHER_MAKERS))


def readings(records):
    return {
        name: it for name, it in telegram(records).readings.items() if name not in ("meter_id", "low_battery")
    }


@pytest.mark.parametrize("case", captures("converter"))
def test_real_records(case):
    expect, found = case["expect"], read(bytes.fromhex(case["hex"])).readings
    assert {name: found[name] for name, it in expect["readings"].items() if not agrees(found[name], it)} == {}
    assert not found.keys() & expect["absent"]
    if "tariffs_sum_to" in expect:
        tariffs = [value for name, value in found.items() if name.startswith("energy_tariff_")]
        assert agrees(sum(tariffs), expect["tariffs_sum_to"])


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        ("821006 0100 822006 0200", {"energy_tariff_1": 1, "energy_tariff_2": 2}),
        ("82801006 0400 82802006 0800 0206 0C00", {"energy_tariff_4": 4, "energy_tariff_8": 8, "energy": 12}),
        ("C21006 0100 825006 0200 8210863C 0300 821016 0400", {}),
        ("02863C 0200 02863B 0100", {"energy_backward": 2, "energy": 1}),
        ("02963C 0200 0216 0100", {"volume_backward": 2, "volume": 1}),
        ("02963C FFFF", {"volume_backward": None}),
        ("0CFB0D 00100000", {"energy": 1163}),
        ("0B6E 270100 4B6E 450100", {"hca": 127}),
        ("0B6E FFFFFF", {"hca": None}),
    ],
)
def test_totals(records, expected):
    assert readings(records) == expected


@pytest.mark.parametrize(
    ("records", "volume"),
    [
        ("02963E 0300", 3),
        ("02963E 0300 02963A 0200", 2),
        ("02963A 0200 02963E 0300", 2),
        ("02963A 0200 0216 0100", 1),
        ("02963E 0300 32963A 0000", None),
        ("32963A 0000 02963E 0300 02963A 0200", 2),
    ],
)
def test_a_gas_volume_comes_from_one_register(records, volume):
    assert readings(records) == {"volume": volume}


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        ("02 FC 03485225 74 2215", {"humidity": 54.1}),
        ("02 FC 74 03485225 2215", {"humidity": 54.1}),
        ("22 FC 03485225 F400 2215", {"humidity_min": 54.1}),
        ("01 7C 0448722025 36", {"humidity": 54}),
        ("02 FC 03485225 74 FF7F", {"humidity": None}),
        ("01 7C 0125 36", {}),
    ],
)
def test_humidity_with_its_unit_as_text(record, expected):
    assert readings(record) == expected


def test_heat_cost_units_are_no_counter():
    layout = telegram("821006 0100 02863C 0200 02963C 0300 026E 0400").layout
    assert layout.registers.keys() == {"energy_tariff_1", "energy_backward", "volume_backward"}


def test_a_count_of_lansens_own_is_not_heat_cost_units():
    assert "hca" not in read(plain("011B", "0E6E 010000000000")).readings
