from contextlib import suppress
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from custom_components.lansen.wmbus.errors import (
    ForeignError,
    MalformedError,
    TelegramError,
    UnsupportedError,
)
from custom_components.lansen.wmbus.gateway import Packet, from_hex, read_packet, split_message, write_packet
from custom_components.lansen.wmbus.link import to_format_a, to_format_b
from custom_components.lansen.wmbus.transport import read_header, write_address
from tests.cases import capture

from .telegrams import document, plain, quick, read

STATUS, FORWARDED, LONG = map(document, ("gw5-status-mqtt", "gw5-forwards-o-th", "gw5-status-over-255-bytes"))
G2P = document("g2-p")


def wired(body):
    body = bytes.fromhex(body)
    lengths = (len(body), len(body)) if len(body) < 256 else (255, len(body) - 255)
    return bytes((0x68, *lengths, 0x68)) + body + bytes((sum(body) % 256, 0x16))


def forwarded(frame=G2P, header="67000100 3330 1400 01 00 0000", gateway="0C78 98051900", more=""):
    return wired(f"08FD72 {header} {gateway} {more} 0DFD3B {len(frame):02X} {frame.hex()}")


def test_a_forwarded_telegram():
    header = read_header(document("o-th-encrypted"))
    assert read_packet(FORWARDED) == Packet(header, "00190598", datetime(2026, 6, 15, 14, 51, 9), -87)


def test_the_time_of_a_real_packet():
    packet = read_packet(bytes.fromhex(capture("core", "o-p-through-a-gateway")["hex"]))
    assert (packet.time, packet.header.access_number) == (datetime(2026, 6, 15, 14, 51, 9), 0xE6)
    assert not packet.header.repeated


def test_a_status_packet():
    packet = read_packet(STATUS)
    assert packet[1:] == ("00000008", datetime(2000, 1, 1, 0, 1, 2), None, True)
    assert (packet.header.address, packet.header.access_number) == (bytes.fromhex("3330080000000B32"), None)


def test_a_radio_frame_has_only_its_header():
    assert read_packet(G2P) == Packet(read_header(G2P))


def test_a_radio_frame_whose_length_is_the_start_byte():
    data = plain("1400", "0EFD3A 050000000000" + "2F" * 79)
    assert (data[0], read(data).readings["pulses_1"]) == (0x68, 5)


@pytest.mark.parametrize("more", ["", "066D 0281C0010100 01FD71 00", "01FD71 05", "01FD71 80"])
def test_an_unset_clock_or_signal_costs_no_telegram(more):
    assert read_packet(forwarded(more=more)) == Packet(read_header(G2P), "00190598")


def test_a_repeaters_serial_marks_a_copy():
    packet = read_packet(forwarded(more="01FD71 A9 8C4078 27900900 8140FDF19474 B0"))
    assert (packet.header.repeated, packet.gateway, packet.rssi) == (True, "00190598", -87)


@pytest.mark.parametrize("frame", [to_format_a(G2P), to_format_b(G2P), bytes((G2P[0] + 2,)) + G2P[1:]])
def test_the_forwarded_frame_may_show_its_crcs(frame):
    assert read_packet(forwarded(frame)).header == read_header(G2P)


@pytest.mark.parametrize("size", [191, 192, 255])
def test_a_long_telegram(size):
    frame = plain("1400", "2F" * (size - 26) + "0EFD3A 050000000000")
    assert len(frame) == size
    assert read(forwarded(frame)).readings["pulses_1"] == 5


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (FORWARDED[:-1], MalformedError, "announces"),
        (FORWARDED + b"\n", MalformedError, "follow"),
        (FORWARDED[:-1] + b"\x17", MalformedError, "checksum"),
        (STATUS + bytes(400), MalformedError, "too long"),
        (wired("08FD72 67000100 3330"), MalformedError, "cut short"),
        (forwarded(header="67000100 2D2C 1400 01 00 0000"), ForeignError, "KAM"),
        (forwarded(document("other-maker")), ForeignError, "KAM"),
        (forwarded(header="67000100 3330 1400 01 00 2005"), UnsupportedError, "encrypted"),
        (forwarded(gateway=""), MalformedError, "no gateway"),
        (forwarded(gateway="0C78 FFFFFFFF"), MalformedError, "no gateway"),
        (forwarded(gateway="0E78 980519000001"), MalformedError, "no gateway"),
        (forwarded(G2P[:-5]), MalformedError, "announces"),
        (forwarded(b""), MalformedError, "neither"),
    ],
)
def test_refusals(data, error, message):
    with pytest.raises(error, match=message):
        read_packet(data)


@pytest.mark.parametrize("packet", [STATUS, FORWARDED, LONG], ids=["status", "forwarded", "long"])
def test_a_changed_or_added_byte_gives_no_other_value(packet):
    def result(data):
        return read_packet(data)[1:], read(data).readings

    for at in range(len(packet)):
        for damage in (
            bytes((packet[at] ^ 1,)),
            b"\x01" + packet[at : at + 1],
            b"\x09" + packet[at : at + 1],
        ):
            with suppress(TelegramError):
                assert result(packet[:at] + damage + packet[at + 1 :]) == result(packet), at


def test_a_packet_that_has_grown_does_not_pass_for_one_without_a_checksum():
    for count in range(256):
        packet = wired(f"44FD72 00112233 3330 071B 01 00 0000 0C78 08000000 04FD3A {count:02X}000000")
        with pytest.raises(MalformedError):
            read_packet(packet[:-6] + b"\x01" + packet[-6:])


@pytest.mark.parametrize(
    "text",
    [
        "2344ab",
        "23 44 AB\r\n",
        "0x2344AB",
        "0x23, 0x44, 0xAB",
        "23:44-AB",
        "telegram=|2344_AB|",
        '\ufeff"2344AB"',
    ],
)
def test_hex_as_people_write_it(text):
    assert from_hex(text) == b"\x23\x44\xab"


@pytest.mark.parametrize("text", ["234", "23 4G", "\uff12\uff13", "{}"])
def test_what_is_not_hex(text):
    with pytest.raises(MalformedError):
        from_hex(text)


FORMS = [
    bytes,
    lambda data: data.hex().encode(),
    lambda data: b"\xef\xbb\xbf" + data.hex(" ").upper().encode() + b"\r\n\0",
]


@quick
@given(st.lists(st.sampled_from([STATUS, FORWARDED, LONG]), min_size=1, max_size=5), st.sampled_from(FORMS))
def test_a_message_is_split_into_its_packets(packets, form):
    assert list(split_message(form(b"".join(packets)))) == packets


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("data", [G2P, document("gw5-status-as-printed"), FORWARDED[:-9], b""])
def test_anything_else_stays_whole(form, data):
    assert list(split_message(form(data))) == [data]


def test_a_damaged_packet_does_not_cost_its_neighbours():
    damaged = document("gw5-bad-checksum")
    assert list(split_message(FORWARDED + damaged + STATUS)) == [FORWARDED, damaged, STATUS]


def test_other_text_is_refused():
    with pytest.raises(MalformedError):
        list(split_message(b'{"state": "online"}'))


def test_the_encoder_gives_the_documents_bytes():
    address = write_address("33221100", 0x07, 0x1B)
    for packet in (STATUS, LONG):
        assert write_packet(0x44, address, packet[19:-2], 1, 4) == packet


@quick
@given(st.integers(0, 324))
def test_encode_and_decode_agree_at_any_length(fillers):
    records = STATUS[19:-2] + b"/" * fillers
    assert (
        read_packet(write_packet(0x44, write_address("00000008", 11, 0x32), records)).header.payload
        == records
    )


@quick
@given(
    st.lists(st.binary(max_size=30) | st.sampled_from([STATUS, FORWARDED[:60], b"68", b"\x68\x03\x03\x68"]))
)
def test_any_message_gives_packets_or_one_of_our_errors(parts):
    message = b"".join(parts)
    with suppress(MalformedError):
        packets = list(split_message(message))
        assert sum(map(len, packets)) <= len(message)
        for packet in packets:
            with suppress(TelegramError):
                read(packet)
