"""What holds for the byte stream of every model."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from custom_components.lansen.wmbus.dongles.base import Frame, Notice, Reply

from .bench import VARIANTS, Bench, feed, frame_of, frames, g2p

pytestmark = pytest.mark.parametrize("variant", VARIANTS)
quick = settings(derandomize=True, max_examples=25, deadline=None, database=None)

any_frame = st.binary(max_size=230).map(lambda records: frame_of(g2p()[1:11] + records))
MARKS = [b"\xa5\xc2\x03", b"\xff\x03", b"\xff\x8a", b"\xc0", b"\xdb", b"\x09\x20", b"\n", b"b", b"\xff\x44"]
MARKS += [b"\x7e", b"\x7d", b"\x7e\x06"]
noise = st.lists(st.binary(max_size=20) | st.sampled_from(MARKS), max_size=12).map(b"".join)


def everything(dongle, data, size=None):
    return feed(dongle, data, size) + dongle.idle()


@quick
@given(st.lists(any_frame, max_size=4), st.integers(1, 40))
def test_chunking_changes_nothing(variant, sent, size):
    bench = Bench.ready(variant)
    data = b"".join(map(bench.encode, sent))
    for each in (None, 1, size):
        assert frames(everything(bench.dongle, data, each)) == sent


@quick
@given(st.lists(st.tuples(noise, any_frame), max_size=3), st.sampled_from([None, 1, 13]))
def test_frames_are_found_among_noise(variant, pairs, size):
    bench = Bench.ready(variant)
    data = b"".join(junk + bench.encode(frame) for junk, frame in pairs)
    assert frames(everything(bench.dongle, data, size)) == [frame for _, frame in pairs]


@quick
@given(st.data())
def test_damaged_traffic_gives_only_events(variant, data):
    bench = Bench.ready(variant)
    stream = bytearray(bench.encode(g2p()) * 3)
    for _ in range(data.draw(st.integers(1, 5))):
        at = data.draw(st.integers(0, len(stream)))
        stream[at : at + data.draw(st.integers(0, 30))] = data.draw(noise)
    events = everything(bench.dongle, bytes(stream), data.draw(st.integers(1, 300)))
    assert all(isinstance(event, Frame | Reply | Notice) for event in events)
    assert all(frame[0] == len(frame) - 1 >= 10 for frame in frames(events))


@pytest.mark.parametrize("filler", [None, b"A", b"\xff\x03", b"\xa5\xc2\x03", b"D", b"T1;1;1;", b"\x7d"])
def test_the_buffer_is_bounded(variant, filler):
    bench = Bench.ready(variant)
    data = filler * 3000 if filler else random.Random(1).randbytes(30_000)
    for at in range(0, len(data), 500):
        bench.dongle.feed(data[at : at + 500])
        assert bench.dongle.pending <= 1200
    assert frames(everything(bench.dongle, b"\n" + bench.encode(g2p())))[-1] == g2p()


@pytest.mark.parametrize("size", [None, 1])
def test_a_cut_frame_is_not_glued_to_the_next(variant, size):
    bench = Bench.ready(variant)
    cut, following = bench.encode(g2p(1)), bench.encode(g2p(2)) + bench.encode(g2p(3))
    # Nothing shows that one byte is missing until the next has come, nor that a line lacks only its trailer.
    spared = {"cul": 6, "hex": 1, "iu891a": 1, "lansen": 1, "rtl_wmbus": 0}.get(
        VARIANTS[variant][0], int(size == 1)
    )
    for keep in range(1, len(cut) - spared):
        assert frames(everything(bench.dongle, cut[:keep] + following, size)) == [g2p(2), g2p(3)], keep


@pytest.mark.parametrize(
    "junk", [b"\xff", b"\xff\x44", b"\xa5\xc2\x03\xff", b"\xff\x03\xff", b"\xff\x8a\x7a", b"\xa5\x81\x06\xff"]
)
def test_a_false_long_header_holds_nothing_back_on_a_busy_line(variant, junk):
    bench = Bench.ready(variant)
    events = bench.dongle.feed(junk + bench.encode(g2p(1)) + bench.encode(g2p(2))) + bench.dongle.settle()
    assert frames(events) == [g2p(1), g2p(2)]


def test_settling_spares_a_frame_that_is_still_arriving(variant):
    bench = Bench.ready(variant)
    events = [
        event
        for byte in bench.encode(g2p())
        for event in bench.dongle.feed(bytes((byte,))) + bench.dongle.settle()
    ]
    assert frames(events) == [g2p()]


def test_a_stray_byte_is_no_bad_frame(variant):
    dongle = Bench.ready(variant).dongle
    assert [event for byte in range(256) for event in everything(dongle, bytes((byte,)))] == []


def test_the_signal_is_in_dbm(variant):
    bench = Bench.ready(variant)
    [frame] = bench.dongle.feed(bench.encode(g2p(), -87))
    if "rssi" in variant or variant.startswith(("im", "iu", "cul")):
        assert isinstance(frame.rssi, float)
        assert frame.rssi == pytest.approx(-87, abs=0.3)
    else:
        assert frame.rssi is None
