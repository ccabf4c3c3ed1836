from contextlib import suppress
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from custom_components.lansen.wmbus.errors import MalformedError
from custom_components.lansen.wmbus.records import Coding, Function, read_records
from custom_components.lansen.wmbus.vif import Quantity

from .telegrams import quick


def records(text):
    return list(read_records(bytes.fromhex(text)))


def data(text):
    return [bytes.fromhex(text)[record.start : record.end].hex().upper() for record in records(text)]


@pytest.mark.parametrize(
    ("header", "coding", "size"),
    [
        ("0013", Coding.NONE, 0),
        ("0113", Coding.INTEGER, 1),
        ("0213", Coding.INTEGER, 2),
        ("0313", Coding.INTEGER, 3),
        ("0413", Coding.INTEGER, 4),
        ("0513", Coding.REAL, 4),
        ("0613", Coding.INTEGER, 6),
        ("0713", Coding.INTEGER, 8),
        ("0813", Coding.NONE, 0),
        ("0913", Coding.BCD, 1),
        ("0A13", Coding.BCD, 2),
        ("0B13", Coding.BCD, 3),
        ("0C13", Coding.BCD, 4),
        ("0E13", Coding.BCD, 6),
        ("0D1300", Coding.TEXT, 0),
        ("0D13BF", Coding.TEXT, 191),
        ("0D13C9", Coding.BCD, 9),
        ("0D13D2", Coding.NEGATIVE_BCD, 2),
        ("0D13EF", Coding.INTEGER, 15),
        ("0D13F0", Coding.INTEGER, 16),
        ("0D13F4", Coding.INTEGER, 32),
        ("0D13F5", Coding.INTEGER, 48),
        ("0D13F6", Coding.INTEGER, 64),
        ("0DFD3BDF", Coding.TEXT, 223),
    ],
)
def test_data_fields(header, coding, size):
    first, second = records(header + "11" * size + "026501 02")
    assert (first.header, first.coding, first.end - first.start) == (bytes.fromhex(header), coding, size)
    assert second.header == b"\x02\x65"


@pytest.mark.parametrize(
    ("dib", "function", "storage", "tariff", "subunit"),
    [
        ("01", Function.INSTANTANEOUS, 0, 0, 0),
        ("11", Function.MAXIMUM, 0, 0, 0),
        ("21", Function.MINIMUM, 0, 0, 0),
        ("71", Function.ERROR, 1, 0, 0),
        ("C1 01", Function.INSTANTANEOUS, 3, 0, 0),
        ("81 05", Function.INSTANTANEOUS, 10, 0, 0),
        ("81 80 01", Function.INSTANTANEOUS, 32, 0, 0),
        ("81 20", Function.INSTANTANEOUS, 0, 2, 0),
        ("81 90 10", Function.INSTANTANEOUS, 0, 5, 0),
        ("81 80 40", Function.INSTANTANEOUS, 0, 0, 2),
        ("81 C0 40", Function.INSTANTANEOUS, 0, 0, 3),
        ("C1" + "FF" * 9 + "7F", Function.INSTANTANEOUS, 2**41 - 1, 2**20 - 1, 2**10 - 1),
    ],
)
def test_data_information(dib, function, storage, tariff, subunit):
    [record] = records(dib + "13 00")
    assert (record.function, record.storage, record.tariff, record.subunit) == (
        function,
        storage,
        tariff,
        subunit,
    )


def test_fillers_are_skipped_between_records_only():
    assert data("2F2F 0265 2F2F 2F 0165 2F 2F2F") == ["2F2F", "2F"]


@pytest.mark.parametrize("dif", ["0F", "1F"])
def test_the_manufacturers_data_ends_the_records(dif):
    assert data(f"0165 01 {dif} 0165 02 FF") == ["01"]


@pytest.mark.parametrize(
    "vib",
    [
        "7C 03 335344",
        "7C 00",
        "FC 74 03 335344",
        "FC 1D 03 335344",
        "FC 03 335344 74",  # the text first, as Elvaco's sensors send it
        "FC 03 335344 F4 00",
        "FF 81 02",
        "7F",
    ],
)
def test_units_that_the_standard_does_not_fix_are_stepped_over(vib):
    text = f"02 {vib} 440D 0265 B409"
    assert data(text) == ["440D", "B409"]
    assert [record.meaning.quantity for record in records(text)] == [
        Quantity.UNKNOWN,
        Quantity.EXTERNAL_TEMPERATURE,
    ]


@pytest.mark.parametrize(
    "record", ["8E40FD3A112233445566", "0DFD3A023132", "027C033353440100", "02FC0348522574440D"]
)
def test_a_record_cut_anywhere(record):
    for size in range(2, len(record), 2):
        with pytest.raises(MalformedError, match="cut short"):
            records("016501" + record[:size])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3F13", "reserved DIF"),
        ("FF", "reserved DIF"),
        ("0D13CA", "reserved length"),
        ("0D13F7", "reserved length"),
        ("81" + "80" * 10 + "00 13 00", "too many"),
        ("01 93" + "80" * 10 + "00 00", "too many"),
    ],
)
def test_what_the_standard_forbids(text, message):
    with pytest.raises(MalformedError, match=message):
        records(text)


@quick
@given(st.binary(max_size=40))
def test_any_bytes_give_records_in_order_or_our_error(payload):
    found = []
    with suppress(MalformedError):
        found.extend(read_records(payload))
    assert all(
        payload[: record.start].endswith(record.header) and record.end <= len(payload) for record in found
    )
    assert all(first.end + len(second.header) <= second.start for first, second in pairwise(found))
