"""Link CRCs. Their expected values are worked out bit by bit, from the polynomial."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from custom_components.lansen.wmbus import link
from custom_components.lansen.wmbus.dongles import DONGLES
from custom_components.lansen.wmbus.errors import MalformedError

from .telegrams import document, frame, quick

G2P = document("g2-p")


def with_crc(block):
    crc = 0
    for byte in block:
        crc ^= byte << 8
        for _ in range(8):
            crc = crc << 1 ^ (0x13D65 if crc & 0x8000 else 0)
    return block + (crc ^ 0xFFFF).to_bytes(2)


def of_length(length):
    return bytes((length,)) + G2P[1:11] + bytes(range(length - 10))


def test_the_reference_gives_the_known_values():
    assert with_crc(b"123456789")[-2:].hex() == "c2b7"
    assert with_crc(bytes.fromhex("3C449344354672363537"))[-2:].hex() == "b3f1"


def test_format_a_of_every_length():
    for length in range(10, 256):
        bare = of_length(length)
        on_air = with_crc(bare[:10]) + b"".join(
            with_crc(bare[at : at + 16]) for at in range(10, length + 1, 16)
        )
        assert link.to_format_a(bare) == on_air
        assert link.format_a_size(length) == len(on_air)
        assert link.from_format_a(on_air) == link.to_frame(on_air) == bare


def test_format_b_of_every_length():
    for length in range(10, 252):
        bare = of_length(length)
        if length <= 125:
            on_air = with_crc(bytes((length + 2,)) + bare[1:])
        else:
            on_air = with_crc(bytes((length + 4,)) + bare[1:126]) + with_crc(bare[126:])
        assert link.to_format_b(bare) == on_air
        assert link.from_format_b(on_air) == link.to_frame(on_air) == bare


@quick
@given(st.binary(min_size=10, max_size=251), st.binary(max_size=2))
def test_crcs_come_off_as_they_went_on_whatever_trails(body, trailing):
    bare = link.with_length(body)
    for encode in (link.to_format_a, link.to_format_b):
        assert link.to_frame(encode(bare) + trailing) == bare


@pytest.mark.parametrize("trailing", [b"", b"\x4f", b"\x86\x4f"])
def test_a_frame_without_crcs(trailing):
    assert link.to_frame(G2P + trailing) == G2P


@pytest.mark.parametrize(("length", "surplus"), [(35, 1), (35, 2), (125, 2), (140, 2), (140, 4)])
def test_a_length_that_still_counts_the_crcs_of_format_b(length, surplus):
    bare = of_length(length)
    assert link.to_frame(bytes((length + surplus,)) + bare[1:]) == bare


@pytest.mark.parametrize(
    "data",
    [b"", G2P[:10], b"\x09" + G2P[1:], G2P[:-3], G2P[:-4], G2P + bytes(3), of_length(140)[:-5]],
)
def test_a_length_that_fits_nothing(data):
    with pytest.raises(MalformedError):
        link.to_frame(data)


def test_a_cut_frame_of_format_a_does_not_pass_for_one_without_crcs():
    on_air = link.to_format_a(G2P)
    for size in range(len(on_air)):
        with pytest.raises(MalformedError):
            link.to_frame(on_air[:size])


def test_a_header_that_looks_like_its_own_crc():
    """In a long header these two bytes are the same in every telegram of a device."""
    headers = (bytes.fromhex(f"36443330{serial:08}0A37") for serial in range(2000))
    start = next(block for block in map(with_crc, headers) if block[10] == 0x72)
    data = start + bytes(0x37 - len(start))
    assert link.to_frame(data) == data
    assert [heard.data for heard in DONGLES["hex"]().feed(data.hex().encode() + b"\n")] == [data]


def test_the_second_block_of_format_b_is_checked():
    on_air = link.to_format_b(of_length(140))
    with pytest.raises(MalformedError, match="CRC"):
        link.to_frame(on_air[:-1] + bytes((on_air[-1] ^ 1,)))


@pytest.mark.parametrize("read", [link.from_format_a, link.from_format_b])
@pytest.mark.parametrize("data", [b"", b"\x00", G2P[:-1], G2P, with_crc(b"\x02")])
def test_what_is_not_of_that_format(read, data):
    with pytest.raises(MalformedError):
        read(data)


def test_a_length_field_has_limits():
    assert link.with_length(frame("78")[1:]) == frame("78")
    for size in (9, 256):
        with pytest.raises(MalformedError):
            link.with_length(bytes(size))
