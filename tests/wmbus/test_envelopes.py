"""Frames in text envelopes, by every way that they can come."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from custom_components.lansen import cli
from custom_components.lansen.wmbus.dongles import DONGLES
from custom_components.lansen.wmbus.dongles.base import Frame, Notice
from custom_components.lansen.wmbus.envelopes import MAX_ENVELOPE, is_envelope, read_envelope
from custom_components.lansen.wmbus.errors import ForeignError, MalformedError
from custom_components.lansen.wmbus.gateway import read_packet, split_message
from custom_components.lansen.wmbus.link import to_format_a

from .telegrams import frame, quick

HEX = "19443330670001003c1b7a070000002f2f0265ff0802fb1a9001"  # 23.03 °C and 40 %
FRAME = bytes.fromhex(HEX)
WITH_CRCS = to_format_a(FRAME).hex()
LONG = frame("7A 07 00 0000 2F2F 0265FF08" + "02750000" * 30, "3C1B").hex()
WEATHER = (
    '{"time":"2026-03-02 12:00:00","model":"Acurite-Tower","id":1234,"temperature_C":4.5,"mic":"CHECKSUM"}'
)


def rtl_wmbus(digits=HEX, start="T1;1;1", levels="21;20;00010067"):
    return f"{start};2026-03-02 12:01:30.000;{levels};0x{digits}"


def esphome(digits=HEX, rssi=-71):
    return json.dumps({"address": "00010067", "mode": "T", "rssi": rssi, "frame": digits})


def rtl_433(digits, **more):
    return json.dumps({"model": "Wireless-MBus", "mode": "C", "data": digits, "mic": "CRC"} | more)


GOOD = {
    "rtl_wmbus": (rtl_wmbus(), None),
    "rtl_wmbus -v": (rtl_wmbus(start="t2a;T1;1;1"), None),
    "rtl_wmbus, old format B": (rtl_wmbus("1b" + HEX[2:], "C1;1;1"), None),
    "ESPHome line": (f"T1;1;1;2026-03-02 12:00:00.00Z;-71;;;0x{HEX.upper()}", -71),
    "ESPHome JSON": (esphome(HEX.upper()), -71),
    "ESPHome JSON with CRCs": (esphome(WITH_CRCS), -71),
    **{f"rssi {rssi}": (esphome(rssi=rssi), None) for rssi in (0, 71, -999, True, "-71", None, float("nan"))},
    # What rtl_433 22.11 prints for this frame in format A.
    "rtl_433 22.11": (rtl_433("17443330670001003c1b7a070000002f2f0265ff0802fb1a9001474e"), None),
    "rtl_433, exact": (rtl_433(HEX, rssi=-3.6), None),
    "rtl_433, format B": (rtl_433("1b" + HEX[2:]), None),
    "rtl_433, many fields": (rtl_433(HEX, **{f"inst_volume_{n}": "0.000 m3" for n in range(100)}), None),
}
BAD = [
    (rtl_wmbus(start="T1;0;1"), "marks the frame as damaged: a link CRC"),
    (rtl_wmbus(start="T1;1;0"), "marks the frame as damaged: its 3-of-6"),
    (rtl_wmbus(HEX[:-4]), "announces 26 bytes, but there are 24"),
    (rtl_wmbus(HEX[:-1]), "odd number"),
    (rtl_wmbus(HEX[:20]), "too short"),
    (rtl_wmbus(levels="21"), "eight fields"),
    (esphome(HEX[:-4]), "announces 26 bytes, but there are 24"),
    (esphome(WITH_CRCS.replace("ff08", "ff09")), "CRC is wrong"),
    (esphome(1944), "not given as hexadecimal"),
    (esphome()[:-1], "cut or not valid"),
    ('{"frame":' + "[" * 1000, "cut or not valid"),
    (rtl_433("17" + HEX[2:] + "474f"), "CRC is wrong"),
    (rtl_433("1b" + HEX[2:-4]), "24.10"),
    (rtl_433("8e" + LONG[2:]), "garbles"),
    (rtl_433("90" + LONG[2:]), "garbles"),
]
each_good = pytest.mark.parametrize(("text", "rssi"), GOOD.values(), ids=GOOD)
each_bad = pytest.mark.parametrize(("text", "cause"), BAD, ids=[cause for _, cause in BAD])
each_model = pytest.mark.parametrize("model", ["hex", "rtl_wmbus"])


def frames(message):
    return [read_envelope(data)[0] for data in split_message(message.encode())]


def packets(message):
    return [read_packet(data) for data in split_message(message.encode())]


def decoded(capsys, *inputs):
    status = cli.main(["decode", "--json", *inputs])
    return status, [json.loads(line) for line in capsys.readouterr().out.splitlines()]


@each_good
def test_fault_31_in_a_message(text, rssi):
    [packet] = packets(text)
    assert (frames(text), packet.rssi, packet.gateway) == ([FRAME], rssi, None)
    assert (packet.header.serial, packet.header.payload) == ("00010067", FRAME[15:])


@each_model
@each_good
def test_fault_31_on_a_serial_line(model, text, rssi):
    dongle = DONGLES[model]()
    events = [
        event for byte in b"\xff{\x00" + text.encode() + b"\r\n" for event in dongle.feed(bytes((byte,)))
    ]
    assert events == [Frame(FRAME, rssi)]


@each_good
def test_fault_31_on_the_command_line(capsys, text, rssi):
    status, [result] = decoded(capsys, text)
    assert (status, result["readings"]["temperature"], result.get("rssi")) == (0, 23.03, rssi)


@each_bad
def test_fault_32_a_bad_envelope_is_refused_with_its_cause(capsys, text, cause):
    with pytest.raises(MalformedError, match=cause):
        packets(text)
    status, [result] = decoded(capsys, text)
    assert (status, result["error"]) == (1, "malformed")
    assert cause in result["message"]
    for model in ("hex", "rtl_wmbus"):
        assert DONGLES[model]().feed(text.encode() + b"\n") == [Notice.BAD_FRAME]


@each_model
@pytest.mark.parametrize("text", [WEATHER, rtl_433(HEX, model="Acurite-Tower")])
def test_fault_44_rtl_433s_other_models_are_no_bad_frames_on_a_port(capsys, model, text):
    assert DONGLES[model]().feed(text.encode() + b"\n") == []
    status, [result] = decoded(capsys, text)
    assert (status, result["error"]) == (1, "malformed")
    assert "neither" in result["message"]


def test_a_long_frame_of_format_a_from_rtl_433():
    assert frames(rtl_433(LONG))[0].hex() == LONG


@pytest.mark.parametrize(
    "message",
    [
        f"{rtl_wmbus()}\r\n\r\n{rtl_wmbus()}\n",
        f"{rtl_wmbus()};0x{HEX}",
        f"\ufeff{esphome()}\n{rtl_433(HEX)}\n\0",
        json.dumps({"frame": HEX}, indent=2) * 2,
    ],
)
def test_several_frames_in_one_input(capsys, message):
    assert frames(message) == [FRAME] * 2
    assert [result["serial"] for result in decoded(capsys, message)[1]] == ["00010067"] * 2


def test_a_bad_line_does_not_take_the_next_with_it():
    _, second = split_message(f"{rtl_wmbus(start='T1;0;1')}\n{rtl_wmbus()}".encode())
    assert read_envelope(second)[0] == FRAME


def test_another_makers_frame():
    with pytest.raises(ForeignError, match="KAM"):
        packets(esphome(HEX.replace("3330", "2d2c")))


@pytest.mark.parametrize("text", [rtl_wmbus() + ";0x" * 3000, rtl_433(HEX, more="x" * 9000)])
def test_the_size_is_bounded(text):
    with pytest.raises(MalformedError, match="too long"):
        packets(text)
    dongle = DONGLES["rtl_wmbus"]()
    dongle.feed(text.encode())
    assert dongle.pending <= MAX_ENVELOPE


def test_no_binary_frame_is_taken_for_an_envelope():
    assert not any(is_envelope(bytes((length, c)) + FRAME[2:]) for length in range(256) for c in b"\x44\x46")
    assert read_packet(FRAME).header.payload == FRAME[15:]


@quick
@given(st.binary(max_size=240), st.integers(-128, -1))
def test_any_frame_comes_out_as_it_went_in(records, rssi):
    sent = frame("7A 07 00 0000" + records.hex())
    old_rtl_433 = bytes((sent[0] - 2,)) + sent[1:] + to_format_a(sent)[-2:]
    for text, signal in (
        (rtl_wmbus(sent.hex(), levels=f"{rssi};;"), rssi),
        (esphome(sent.hex(), rssi), rssi),
        (rtl_433(sent.hex(), rssi=rssi), None),
        (rtl_433(old_rtl_433.hex()), None),
    ):
        assert (frames(text), [packet.rssi for packet in packets(text)]) == ([sent], [signal])
