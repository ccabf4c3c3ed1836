"""Naming the sender of a cut telegram."""

import pytest

from custom_components.lansen.wmbus.cut import cut_telegram
from custom_components.lansen.wmbus.dongles import DONGLES
from custom_components.lansen.wmbus.dongles.base import Frame
from custom_components.lansen.wmbus.link import to_format_a, to_format_b

from .dongles.bench import g2p

FRAME = g2p()


def cul_line(data):
    return b"b" + data.hex().upper().encode()


@pytest.mark.parametrize(("data", "size"), [(FRAME, 36), (to_format_a(FRAME), 42), (to_format_b(FRAME), 38)])
def test_with_and_without_crcs(data, size):
    assert cut_telegram(data[:20]) == ("00099003", "G2-P", 20, size)
    assert [cut_telegram(data[:keep]) for keep in (0, 1, 9, size)] == [None] * 4


@pytest.mark.parametrize(
    ("at", "byte"), [(1, 0x08), (2, 0x2D), (4, 0xAB)], ids=["C field", "maker", "serial"]
)
def test_only_a_lansen_header_names_a_device(at, byte):
    assert cut_telegram(FRAME[:at] + bytes((byte,)) + FRAME[at + 1 : 20]) is None


def test_a_cul_line_whose_first_crc_is_wrong_names_nobody():
    dongle, data = DONGLES["cul"](), to_format_a(FRAME)
    dongle.feed(cul_line(data[:4] + b"\x04" + data[5:20]) + b"\r\n")
    assert not dongle.cut


def test_a_cul_line_that_lost_its_end_runs_into_the_next():
    dongle, data = DONGLES["cul"](), to_format_a(FRAME)
    assert dongle.feed(cul_line(data)[:42] + cul_line(data) + b"\r\n") == [Frame(FRAME, None)]
    assert list(dongle.cut) == [("00099003", "G2-P", 20, 44)]
