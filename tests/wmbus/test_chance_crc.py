"""One frame in 65,536 that has no CRCs has two bytes that fit as the first CRC of format B."""

import pytest

from custom_components.lansen.wmbus.dongles import DONGLES
from custom_components.lansen.wmbus.errors import MalformedError
from custom_components.lansen.wmbus.link import to_format_a, to_format_b, to_frame
from simulator.gateway import GW5

from .telegrams import read

KEY = "00112233445566778899AABBCCDDEEFF"
HEADERS = "443330670001000A3772 6700010033302800 0100"
# An O-P's frames and their counts, found by counting up.
SHORT = bytes.fromhex(f"26 {HEADERS} 1005 E4D546EBB5893662E2AB2A78A07AC927"), 12007
LONG = (
    bytes.fromhex(
        f"86 {HEADERS} 7005 64CD7D440C9FBAA1B9F06ED453B611CA 7124E059A5E947047A4D99E72DC7F6C4"
        "F6A34729DDA5A207DECD61A47CCF5519 8B593AEC92D1AD805213BE0D67F078A3 9EA958DF4E84D15A9FD9AABB86A7625D"
        "984169272DFE3F436E4D099A5CA8DB14 9D20517D57D6B7DF285E5B6C7DE8A704"
    ),
    287483,
)
PLAIN = bytes.fromhex(f"1F {HEADERS} 0000 2F2F 04FD3A 0000C42B"), 0x2BC40000


def test_the_link_layer_alone_is_misled():
    assert [len(frame) - len(to_frame(frame)) for frame, _ in (SHORT, PLAIN)] == [2, 2]
    with pytest.raises(MalformedError, match="CRC"):
        to_frame(LONG[0])


@pytest.mark.parametrize(("frame", "pulses"), [SHORT, LONG, PLAIN], ids=["short", "long", "plain"])
def test_a_gateway_forwards_it(frame, pulses):
    for data in (frame, to_format_b(frame)):
        assert read(GW5("00190598").forward(data), KEY).readings["pulses"] == pulses


@pytest.mark.parametrize(("frame", "pulses"), [SHORT, LONG], ids=["short", "long"])
def test_an_encrypted_one_is_told_by_its_blocks(frame, pulses):
    for data in (frame, to_format_b(frame)):
        assert read(data, KEY).readings["pulses"] == pulses
        assert [heard.data for heard in DONGLES["hex"]().feed(data.hex().encode() + b"\n")] == [frame]


def test_a_plain_one_is_refused_since_it_may_as_well_be_cut():
    with pytest.raises(MalformedError):
        read(PLAIN[0])


def test_a_forwarded_frame_whose_second_crc_is_wrong_is_refused():
    frame = bytes.fromhex(f"86 {HEADERS} 0000" + "2F" * 105 + "04FD3A 07000000")
    whole = to_format_b(frame)
    assert read(GW5("00190598").forward(whole)).readings["pulses"] == 7
    with pytest.raises(MalformedError, match="CRC"):
        read(GW5("00190598").forward(whole[:-1] + bytes([whole[-1] ^ 1])))


@pytest.mark.parametrize(
    "frame",
    [
        "2D 44 3330 41000100 3C1B 7A01 000000 2F2F 02656608 42656608 8201656608"
        "02FB1A0C03 42FB1A0C03 8201FB1A0C03",
        "19 44 3330 93020100 3C1B 7A01 000000 2F2F 0265DBF9 02FB1A0201",
    ],
    ids=["long", "short"],
)
def test_a_forwarded_frame_of_format_a_that_is_cut_to_its_l_field_is_refused(frame):
    """Read as if it had no CRCs, they would pass for a header and for records."""
    frame = bytes.fromhex(frame)
    with pytest.raises(MalformedError, match="format A"):
        read(GW5("00190598").forward(to_format_a(frame)[: len(frame)]))
