"""The particulars of each model's output."""

import pytest

from custom_components.lansen.wmbus.dongles import DONGLES
from custom_components.lansen.wmbus.dongles.base import Frame, Notice, Reply
from custom_components.lansen.wmbus.link import to_format_a, to_format_b

from .bench import Bench, feed, frame_of, frames, g2p

BAD = Notice.BAD_FRAME
HEX = g2p().hex().upper()
GOOD = Frame(g2p(), None)


def read(model, data):
    dongle = DONGLES[model]()
    return dongle.feed(data if isinstance(data, bytes) else data.encode()) + dongle.idle()


@pytest.mark.parametrize("variant", ["im871a", "iu891a", "amber-command", "cul", "cul-format-b", "hex-crcs"])
def test_a_changed_byte_is_a_bad_frame(variant):
    bench = Bench.ready(variant)
    data = bytearray(bench.encode(g2p()))
    data[-12] ^= 1
    assert bench.dongle.feed(bytes(data) + bench.encode(g2p(2)))[0] is BAD


@pytest.mark.parametrize("variant", ["im871a", "amber-command", "raw"])
def test_silence_ends_a_cut_frame(variant):
    bench = Bench.ready(variant)
    assert bench.dongle.feed(bench.encode(g2p())[:-5]) + bench.dongle.idle() == [BAD]
    assert bench.dongle.pending == 0


@pytest.mark.parametrize(
    ("data", "events"),
    [
        ("A58102004CA3", [Reply(2, b"")]),
        ("A58102004CA4", []),
        ("A5010200", [Reply(2, b"")]),
        ("A5010602A5010400", [Reply(4, b"")]),
        (f"A54203{HEX}3F", [Frame(g2p(), -93.1)]),
        (f"A52203{HEX}01020304", [GOOD]),
        (f"A50203{HEX[:40]}A50203{HEX}", [BAD, GOOD]),
        ("A502030A" + "00" * 10, [BAD]),
        ("A5820302", []),
    ],
)
def test_im871a(data, events):
    assert read("im871a", bytes.fromhex(data)) == events


def test_a_message_inside_a_frame_is_content():
    bench = Bench.ready("im871a")
    outer = frame_of(g2p()[1:] + bench.encode(g2p(2)) + bytes(4))
    assert frames(feed(bench.dongle, bench.encode(outer), 1)) == [outer]


def test_iu891a_escapes():
    bench = Bench.ready("iu891a")
    frame = frame_of(g2p()[1:] + bytes.fromhex("C0DBDCDBDDDBC0"))
    assert bench.dongle.feed(bench.encode(frame, -64)) == [Frame(frame, -64.0)]


def test_iu891a_does_not_mend_a_cut_frame():
    bench = Bench.ready("iu891a")
    assert bench.dongle.feed(bench.encode(g2p()[:-2])) == [BAD]


def test_iu891a_announces_its_restart():
    bench = Bench("iu891a", announces_restart=True)
    assert bench.dongle.feed(bench.stick.restart()) == [Notice.RESTARTED]


def test_amber_catches_a_cut_frame_whose_checksum_fits_by_chance():
    bench = Bench.ready("amber-command")
    whole, following = bench.encode(g2p(1)), bench.encode(g2p(2))
    for byte in range(256):
        assert frames(bench.dongle.feed(whole[:17] + bytes((byte,)) + following)) == [g2p(2)]


def test_amber_has_no_room_for_rssi_in_the_shortest_frame():
    assert Bench.ready("amber-rssi").dongle.feed(frame_of(g2p()[1:11])) == [BAD]


def test_a_forwarded_telegram_does_not_cut_the_frame_around_it():
    outer = frame_of(g2p()[1:] + b"\x0d\xfd\x3b" + bytes((len(g2p()),)) + g2p(2))
    assert read("raw", outer) == [Frame(outer, None)]


def test_a_frame_that_ends_like_a_header_waits_only_until_the_line_settles():
    dongle, frame = DONGLES["raw"](), g2p()[:-2] + b"\x23\x44"
    assert dongle.feed(frame) == []
    assert frames(dongle.settle()) == [frame]


@pytest.mark.parametrize(
    "header", ["46A51141800800 7B077A", "44A511FFABCDEF 7B07A2", "44A51141800800 7B0790"]
)
def test_other_makers_raw_frames(header):
    frame = frame_of(bytes.fromhex(header) + bytes(8))
    assert read("raw", frame) == [Frame(frame, None)]


A, B = to_format_a(g2p()).hex().upper(), to_format_b(g2p()).hex().upper()


@pytest.mark.parametrize(
    ("line", "events"),
    [
        (f"b{A}864F", [Frame(g2p(), -34.5)]),
        (f"b{A.lower()}86fb", [Frame(g2p(), -76.5)]),
        (f"bY{B}86FA", [Frame(g2p(), -77.0)]),
        (f"b{A}", [GOOD]),
        (f"b{A}86", [BAD]),
        (f"b{A}864", [BAD]),
        (f"b{A[:-4]}", [BAD]),
        ("b", []),
        ("T12345678", []),
    ],
)
def test_cul(line, events):
    assert read("cul", line + "\r\n") == events


@pytest.mark.parametrize(
    ("text", "events"),
    [
        (HEX, [GOOD]),
        (f"0x{HEX.lower()}\r\n", [GOOD]),
        (g2p().hex(" ") + "\n", [GOOD]),
        (f"telegram=|{HEX[:20]}_{HEX[20:]}|\n", [GOOD]),
        (HEX * 2, [GOOD] * 2),
        (f"{A}\n{B}\nZ{A}\nZ{B}\n", [GOOD] * 4),
        (f"Z{HEX}\n", [BAD]),
        (A[: len(HEX)] + "\n", [BAD]),
        (HEX[:-1] + "\n", [BAD]),
        (HEX[:-10] + "\n", [BAD]),
        ("started\n", []),
    ],
)
def test_hex(text, events):
    assert read("hex", text) == events


FIELDS = "2021-04-10 07:19:13.000123;42;37;00099003"


@pytest.mark.parametrize(
    ("line", "events"),
    [
        (f"T1;1;1;{FIELDS};0x{HEX}", [GOOD]),
        (f"rla;S1;1;1;{FIELDS};0x{HEX.lower()}\r", [GOOD]),
        (f"T1;1;1;{FIELDS};0x{HEX};0x{HEX}", [GOOD] * 2),
        (f"C1;1;1;{FIELDS};0x25{HEX[2:]}", [GOOD]),
        (f"T1;1;1;{FIELDS};0x{HEX[:-4]}", [BAD]),
        (f"T1;1;1;{FIELDS};0x{HEX[:-1]}", [BAD]),
        (f"T1;0;1;{FIELDS};0x{HEX}", [BAD]),
        ("Found Rafael Micro R820T tuner", []),
    ],
)
def test_rtl_wmbus(line, events):
    assert read("rtl_wmbus", line + "\n") == events


def test_amber_learns_nothing_from_settings_that_it_did_not_ask_for():
    bench = Bench.ready("amber")
    other = Bench("amber", command_output=True, rssi=True).stick.receive(bytes.fromhex("FF0A02008077"))
    assert frames(bench.dongle.feed(other + bench.encode(g2p()))) == [g2p()]
