"""Lansen's own receiver. The messages were worked out from a third party's library, which accepts them."""

import pytest

from custom_components.lansen.wmbus.dongles import DONGLES
from custom_components.lansen.wmbus.dongles.base import Frame, Notice
from simulator.sticks.lansen import TELEGRAM, envelope

from .bench import Bench, feed

REST = "4433300390090014007A8E0000002F2F0EFD3A0000000000008E40FD3A000000000000"
HEARD = Frame(bytes.fromhex("23" + REST), None)
ACKNOWLEDGE = "11 02 581B"
RADIO_MODE = "14 05 030201 FA96"
DIRECT = f"06 27 25{REST} 7D5E BC0D"
REPEATED = f"06 2A 25{REST} AABBCC 50 BACA"


def read(text, size=None):
    dongle = DONGLES["lansen"]()
    return feed(dongle, bytes.fromhex(text), size) + dongle.idle()


@pytest.mark.parametrize("size", [None, 1, 7])
@pytest.mark.parametrize(
    ("text", "events"),
    [
        (f"7E {ACKNOWLEDGE} 7E 7E {RADIO_MODE} 7E", []),
        (f"7E {DIRECT} 7E", [HEARD]),
        (f"7E {REPEATED} 7E", [HEARD]),
        (f"7E {DIRECT} 7E {REPEATED} 7E", [HEARD] * 2),
        (f"7E {ACKNOWLEDGE} {DIRECT * 50} {RADIO_MODE} {REPEATED} 7E", [HEARD] * 51),
        (f"7E {DIRECT.replace('BC0D', '0DBC')} {REPEATED} 7E", [Notice.BAD_FRAME, HEARD]),
        (f"7E {DIRECT[:40]} 7E {DIRECT} 7E", [Notice.BAD_FRAME, HEARD]),
        (f"7E {DIRECT[:40]}", [Notice.BAD_FRAME]),
    ],
    ids=["others", "direct", "repeated", "one flag between", "one envelope", "CRC", "cut", "silence"],
)
def test_messages(text, events, size):
    assert read(text, size) == events


@pytest.mark.parametrize("body", [f"25{REST}", f"23{REST}50", f"26{REST}50", f"0B{REST[:18]}50"])
def test_a_length_field_that_does_not_fit_a_good_message(body):
    assert read(envelope(TELEGRAM, bytes.fromhex(body)).hex()) == [Notice.BAD_FRAME]


@pytest.mark.parametrize(
    ("variant", "signal", "text"), [("lansen", 0x7E, DIRECT), ("lansen-repeated", 0x50, REPEATED)]
)
def test_the_simulator_gives_those_bytes(variant, signal, text):
    assert Bench.ready(variant).encode(HEARD.data, signal) == bytes.fromhex(f"7E {text} 7E")


def test_nothing_is_sent_to_it():
    bench = Bench.ready("lansen")
    assert (bench.check(), bench.sent, bench.dongle.farewell()) == (True, [], b"")
