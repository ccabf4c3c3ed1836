"""One record, one reading."""

import pytest

from .telegrams import plain, read

METER, GATEWAY, O_P, SMOKE = "0137", "0B32", "0A37", "031A"


@pytest.mark.parametrize(
    ("device", "record", "name", "value"),
    [
        (METER, "0413 87D61200", "volume", 1234.567),
        (METER, "0C13 67452301", "volume", 1234.567),
        (METER, "0D13C2 3412", "volume", 1.234),
        (METER, "0D13E3 87D612", "volume", 1234.567),
        (METER, "0516 6666AA41", "volume", 21.3),
        (METER, "0407 05000000", "energy", 50),
        (METER, "040E 24000000", "energy", 10),
        (METER, "0D5AD2 2501", "flow_temperature", -12.5),
        (METER, "0A62 05F0", "temperature_difference", -0.5),
        (METER, "042B 18FCFFFF", "power", -1),
        (METER, "023B E803", "flow", 1),
        (METER, "025E 0080", "return_temperature", None),
        (METER, "0013", "volume", None),
        (METER, "3413 01000000", "volume", None),
        (METER, "049316 01000000", "volume", None),
        (METER, "0C13 FFFFFFFF", "volume", None),
        # A new meter that has run backwards by a litre has not measured four million cubic metres.
        (METER, "0413 FFFFFFFF", "volume", None),
        (METER, "0403 FFFFFFFF", "energy", None),
        (METER, "026C BF2C", "device_time", "2021-12-31"),
        (O_P, "0413 FFFFFFFF", "volume", 4294967.295),
        (O_P, "046D A129692A", "device_time", None),
        (GATEWAY, "8202FD3A 9F05", "listen_start", "23:59"),
        (GATEWAY, "8202FD3A A005", "listen_start", None),
        (GATEWAY, "C101FD3A C1", "listen_days", ["sat", "sun"]),
        (GATEWAY, "C101FD3A 00", "listen_days", []),
        (GATEWAY, "CD02FD3A 05 00321B0A31", "imei", "12"),
        (SMOKE, "32FD17 0400", "smoke", None),
    ],
)
def test_readings(device, record, name, value):
    assert read(plain(device, record)).readings[name] == value


@pytest.mark.parametrize(
    ("device", "record"),
    [
        (METER, "0D13 02 3231"),
        (METER, "0D13E9 010000000000000000"),
        (METER, "0C6D 21296920"),
        (GATEWAY, "C402FD3A 01020304"),
    ],
)
def test_a_coding_that_cannot_be_the_reading_gives_none(device, record):
    assert read(plain(device, record)).readings == {"low_battery": False}


def test_a_large_count_stays_exact():
    assert repr(read(plain(O_P, "07FD3A 0100000000002000")).readings["pulses"]) == str(2**53 + 1)
