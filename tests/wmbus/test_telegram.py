"""Whole telegrams: the documents' examples, real ones, and damaged ones."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from custom_components.lansen.wmbus.errors import MalformedError, TelegramError
from custom_components.lansen.wmbus.gateway import read_packet
from custom_components.lansen.wmbus.link import to_format_a, to_format_b, to_frame
from custom_components.lansen.wmbus.security import Key
from custom_components.lansen.wmbus.transport import write_address, write_frame
from custom_components.lansen.wmbus.values import write_bcd
from tests.cases import DOCUMENTS, capture, captures

from .telegrams import KEY, document, frame, plain, quick, read

CASES = [
    *(pytest.param(case, id=name) for name, case in DOCUMENTS.items()),
    *captures("core"),
    *captures("range"),
]


def check(data, case):
    expect = case["expect"]
    if "error" in expect:
        with pytest.raises(TelegramError) as caught:
            read(data, case.get("key"))
        assert caught.value.code == expect["error"]
        return
    packet, (layout, readings, encrypted) = read_packet(data), read(data, case.get("key"))
    assert (packet.header.serial, packet.rssi) == (expect["serial"], expect.get("rssi"))
    assert encrypted is ("key" in case)
    assert packet.is_status or packet.gateway == expect.get("gateway")
    assert "model" not in expect or layout.product.model == expect["model"]
    assert {name: readings[name] for name in expect["readings"]} == expect["readings"]
    assert all(
        isinstance(readings[name], bool) is isinstance(v, bool) for name, v in expect["readings"].items()
    )
    assert not readings.keys() & expect.get("absent", ())


@pytest.mark.parametrize("case", CASES)
def test_cases(case):
    data = bytes.fromhex(case["hex"])
    check(data, case)
    if "readings" in case["expect"] and read_packet(data).gateway is None:
        for with_crcs in (to_format_a, to_format_b):
            check(with_crcs(to_frame(data)), case)


@pytest.mark.parametrize("case", CASES)
def test_a_cut_telegram_gives_no_other_value(case):
    data = bytes.fromhex(case["hex"])
    # Without a checksum or a true length, nothing shows that this one is cut after a record.
    whole_records_may_go = case["name"] == "gw5-status-as-printed"
    for size in range(len(data)):
        try:
            cut = read(data[:size], case.get("key")).readings
        except TelegramError:
            continue
        whole = read(data, case.get("key")).readings
        assert cut.items() <= whole.items() if whole_records_may_go else cut == whole, size


@pytest.mark.parametrize("name", ["o-p", "g2-p-encrypted", "e-voc"])
def test_any_changed_bit_under_the_crcs_of_format_a_is_refused(name):
    data = to_format_a(document(name))
    for bit in range(8 * len(data)):
        with pytest.raises(MalformedError):
            read((int.from_bytes(data) ^ 1 << bit).to_bytes(len(data)))


def test_a_repeated_copy_of_a_real_telegram_decrypts():
    case = capture("core", "o-p")
    copy = bytes.fromhex(case["hex"].replace("E6002005", "E6002105"))
    assert read_packet(copy).header.repeated
    check(copy, case)


def test_a_cut_record_names_its_sender():
    with pytest.raises(MalformedError) as caught:
        read(document("record-cut-short"))
    assert caught.value.serial == "00010067"


def test_without_a_status_byte_there_are_no_status_readings():
    assert read(frame("78 0EFD3A 050000000000")).readings == {"pulses_1": 5}


def test_an_empty_telegram_has_no_zeros():
    assert read(plain("1400", "")).readings == {"low_battery": False, "tamper": False}


keys = st.none() | st.binary(min_size=16, max_size=16).map(bytes.hex)
crcs = st.sampled_from([bytes, to_format_a, to_format_b])
counts = st.integers(0, 10**12 - 1)


@quick
@given(counts, counts, st.integers(0, 255), keys, crcs)
def test_encode_and_decode_agree_on_counters(first, second, access_number, key, with_crcs):
    records = b"\x0e\xfd\x3a" + write_bcd(first, 6) + b"\x8e\x40\xfd\x3a" + write_bcd(second, 6)
    data = write_frame(write_address("00099003", 0x14, 0), records, access_number, key=key and Key(key))
    _, readings, encrypted = read(with_crcs(data), key)
    assert (readings["pulses_1"], readings["pulses_2"], encrypted) == (first, second, key is not None)


@quick
@given(st.integers(-20000, 30000))
def test_a_temperature_is_the_nearest_float_to_its_decimal(hundredths):
    data = plain("3C1B", "0265" + hundredths.to_bytes(2, "little", signed=True).hex())
    assert read(data).readings["temperature"] == float(f"{hundredths}e-2")


@quick
@given(st.sampled_from(sorted(DOCUMENTS)), st.integers(0, 200), st.integers(0, 8), st.binary(max_size=300))
def test_any_bytes_give_readings_or_one_of_our_errors(name, at, size, junk):
    data = document(name)
    for each in (junk, data[:at] + junk[:size] + data[at + size :], plain("0A37", junk[:230].hex())):
        with suppress(TelegramError):
            assert len(read(each, KEY).readings) <= len(each)
