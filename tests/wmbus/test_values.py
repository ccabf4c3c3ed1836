from datetime import date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from custom_components.lansen.wmbus import values

from .telegrams import quick


@pytest.mark.parametrize(
    ("read", "data", "value"),
    [
        (values.read_unsigned, "01020304", 67305985),
        (values.read_unsigned, "00000080", 2**31),
        (values.read_signed, "DBF9", -1573),
        (values.read_signed, "B9", -71),
        (values.read_signed, "FF7F", 32767),
        (values.read_signed, "0180", -32767),
        (values.read_signed, "0080", None),
        (values.read_signed, "000080", None),
        (values.read_unsigned_bcd, "665544332211", 112233445566),
        (values.read_unsigned_bcd, "05F0", None),
        (values.read_unsigned_bcd, "0E00", None),
        (values.read_bcd, "0502", 205),
        (values.read_bcd, "25F1", -125),
        (values.read_bcd, "FFFF", None),
        (values.read_bcd, "25E1", None),
        (values.read_negative_bcd, "2501", -125),
        (values.read_negative_bcd, "2A", None),
        (values.read_real, "6666AA41", 21.3),
        (values.read_real, "000080BF", -1.0),
        (values.read_real, "0000C07F", None),
        (values.read_real, "000080FF", None),
        (values.read_text, "6BF64B", "Kök"),
    ],
)
def test_numbers_and_text(read, data, value):
    assert read(bytes.fromhex(data)) == value


@pytest.mark.parametrize(
    ("data", "moment"),
    [
        ("BF2C", date(2021, 12, 31)),
        ("7FCC", date(1999, 12, 31)),
        ("FFFF", None),
        ("0000", None),
        ("2129692A", datetime(2019, 10, 9, 9, 33)),
        ("21A9692A", datetime(2019, 10, 9, 9, 33)),  # summer time
        ("2109692A", datetime(2019, 10, 9, 9, 33)),  # no century
        ("2149692A", datetime(2119, 10, 9, 9, 33)),
        ("A129692A", None),  # marked as not valid
        ("3F3F692A", None),  # every hour and minute
        ("21297E22", None),  # 30 February
        ("0201C0010100", datetime(2000, 1, 1, 0, 1, 2)),
        ("C9732E4F3636", datetime(2026, 6, 15, 14, 51, 9)),  # flags, weekday and week are masked
        ("0281C0010100", None),  # marked as not valid
        ("020100", None),  # a time of day
    ],
)
def test_times(data, moment):
    assert values.read_time(bytes.fromhex(data)) == moment


def test_the_encoders_give_the_documents_bytes():
    assert values.write_bcd(112233445566, 6).hex() == "665544332211"
    assert values.write_time_f(datetime(2019, 10, 9, 9, 33)).hex() == "2129692a"
    assert values.write_time_i(datetime(2026, 6, 15, 14, 51, 9)).hex() == "09330e4f3600"


@quick
@given(st.datetimes(datetime(2000, 1, 1), datetime(2080, 12, 31)), st.integers(0, 10**12 - 1))
def test_encode_and_decode_agree(moment, count):
    assert values.read_time(values.write_time_i(moment)) == moment.replace(microsecond=0)
    assert values.read_time(values.write_time_f(moment)) == moment.replace(second=0, microsecond=0)
    assert values.read_bcd(values.write_bcd(count, 6)) == count
