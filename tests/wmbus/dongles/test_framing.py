"""A whole frame comes through whatever its data, a cut one never does, and noise is no frame."""

import random

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from custom_components.lansen.wmbus.dongles import DONGLES
from custom_components.lansen.wmbus.dongles.base import Frame, Notice
from custom_components.lansen.wmbus.security import Key
from custom_components.lansen.wmbus.telegram import decode
from custom_components.lansen.wmbus.transport import read_header, write_frame

from .bench import VARIANTS, Bench, feed, frame_of, frames, g2p

every_variant = pytest.mark.parametrize("variant", VARIANTS)
UNCHECKED = ["amber", "amber-rssi", "amber-command", "rc1180", "rc1180-rssi", "raw", "hex"]
quick = settings(derandomize=True, max_examples=30, deadline=None, database=None)

METER = bytes.fromhex("234433300390090014007A010000002F2F0EFD3A4433300000008E40FD3A000000000000")
THERMOMETER = bytes.fromhex(
    "2D44333003020100071B7A634820002F2F0265440842654008820165720802FB1A9F0142FB1A9F018201FB1A9F01"
)
FOREIGN = bytes.fromhex("14442D2C785634121B167A0100000004130A000000")
KEY = Key("000102030405060708090A0B0C0D0E0F")

# What begins a frame, or a message of one of the sticks.
HEADERS = [
    g2p()[:11],
    THERMOMETER[:11],
    FOREIGN[:11],
    b"\xff" + g2p()[1:11],
    b"\x44\x33\x30",
    b"\x46\x33\x30",
]
MARKS = [
    b"\xff\x03",
    b"\xa5\x42\x03",
    b"\xa5\xc2\x03",
    b"\xff\x84\x01\x00\x7a",
    b"\xc0",
    b"\x7e",
    b">",
    b"\n",
]
lookalike = st.lists(st.sampled_from(HEADERS + MARKS) | st.binary(max_size=4), max_size=5).map(b"".join)


def ends_with_a_frame(frame):
    """Byte for byte, such a frame is also a cut one and a whole one. Hex lines may differ by a few bytes."""
    return any(
        frame[at + 1] in b"\x44\x46"
        and frame[at + 4 : at + 8].hex().isdigit()
        and abs(at + frame[at] + 1 - len(frame)) <= 4
        for at in range(1, len(frame) - 10)
    )


def with_counts(data):
    digits = (data + bytes(12))[:12]
    return METER[:20] + digits[:6] + METER[26:30] + digits[6:]


def with_text(data):
    return frame_of(g2p()[1:] + b"\x0d\xfd\x11" + bytes((len(data),)) + data)


telegrams = st.one_of(
    lookalike.map(with_counts),
    lookalike.map(with_text),
    lookalike.map(lambda data: frame_of(g2p()[1:] + b"\x0f" + data)),
    lookalike.map(lambda data: frame_of(write_frame(g2p()[2:10], g2p()[17:], 1, key=KEY)[1:] + data)),
    st.sampled_from([METER, THERMOMETER, FOREIGN]),
).filter(lambda frame: not ends_with_a_frame(frame))


@every_variant
@pytest.mark.parametrize(
    ("frame", "reading", "value"), [(METER, "pulses_1", 303344), (THERMOMETER, "temperature", 21.16)]
)
def test_fault_77_a_value_that_looks_like_a_header_is_read(variant, frame, reading, value):
    bench = Bench.ready(variant)
    (heard,) = bench.dongle.feed(bench.encode(frame)) + bench.dongle.settle()
    assert decode(read_header(heard.data)).readings[reading] == value


@every_variant
@quick
@given(st.lists(st.tuples(telegrams, st.booleans()), min_size=1, max_size=3), st.sampled_from([None, 1, 16]))
@example([(with_counts(bytes(6) + g2p()[:6]), False), (FOREIGN, True)], None)
@example([(METER, False), (THERMOMETER, False), (METER, True)], 1)
def test_fault_77_every_telegram_comes_through_every_stick(variant, sent, size):
    bench, events = Bench.ready(variant), []
    for frame, pause in sent:
        events += feed(bench.dongle, bench.encode(frame), size)
        events += bench.dongle.settle() if pause else []
    events += bench.dongle.settle()
    assert frames(events) == [frame for frame, _ in sent]
    assert Notice.BAD_FRAME not in events


@pytest.mark.parametrize("variant", UNCHECKED)
@pytest.mark.parametrize("cut", [METER, THERMOMETER], ids=["meter", "thermometer"])
@pytest.mark.parametrize("following", [METER, THERMOMETER, FOREIGN], ids=["meter", "thermometer", "foreign"])
def test_fault_77_a_cut_frame_is_dropped_also_where_the_next_one_fills_it(variant, cut, following):
    bench = Bench.ready(variant)
    first, second = bench.encode(cut), bench.encode(following)
    for keep in range(1, len(first) - 1):
        events = bench.dongle.feed(first[:keep] + second) + bench.dongle.idle()
        assert frames(events) == [following], keep


@pytest.mark.parametrize("variant", ["amber", "rc1180-rssi", "raw"])
@pytest.mark.parametrize("frame", [g2p(), THERMOMETER, write_frame(g2p()[2:10], g2p()[17:], 1, key=KEY)])
def test_two_cut_frames_that_add_up_to_one_give_nothing(variant, frame):
    bench = Bench.ready(variant)
    data = bench.encode(frame)
    for keep in range(11, len(frame) - 10):
        assert (
            frames(bench.dongle.feed(data[:keep] + data[: len(data) - keep]) + bench.dongle.idle()) == []
        ), keep


def test_a_serial_that_looks_like_a_header_does_not_make_a_cut_frame_whole():
    following = g2p()[:4] + bytes.fromhex("20442121") + g2p()[8:14] + b"\x7a" + g2p()[15:]
    assert frames(DONGLES["raw"]().feed(g2p()[:-4] + following + g2p() * 2))[0] == following


@pytest.mark.parametrize("size", [None, 1])
def test_amber_catches_a_frame_that_lacks_a_few_bytes_and_has_the_right_checksum(size):
    bench = Bench.ready("amber-command")
    following = bench.encode(g2p(2))
    for number in range(256):
        data = bench.encode(g2p(number))[:-5] + following
        assert frames(feed(bench.dongle, data, size) + bench.dongle.settle()) == [g2p(2)]


def test_an_im871a_without_crcs_passes_a_header_in_the_data():
    frame = with_text(b"\xa5\x02\x03" + g2p()[:11])
    dongle = DONGLES["im871a"]()
    assert dongle.feed(b"\xa5\x02\x03" + frame) + dongle.settle() == [Frame(frame, None)]


@pytest.mark.parametrize("variant", UNCHECKED)
def test_fault_81_noise_gives_no_frame(variant):
    bench, noise, events = Bench.ready(variant), random.Random(81), []
    for _ in range(500):
        events += feed(bench.dongle, noise.randbytes(1000), 256) + bench.dongle.settle()
    assert frames(events + bench.dongle.idle()) == []
    assert frames(bench.dongle.feed(bench.encode(FOREIGN))) == [FOREIGN]
