"""The simulated sticks notice what a host gets wrong; otherwise the tests that use them could not fail."""

import pytest
import serialx

from simulator.sticks import STICKS, PtyStick
from simulator.sticks.uart import resample
from tests.wmbus.dongles.bench import g2p

SET_MODE = bytes.fromhex("A5010306 00020A300100")


@pytest.mark.parametrize(
    ("model", "sent"),
    [
        *((model, "") for model in ("im871a", "iu891a", "amber", "cul", "rc1180")),
        ("im871a", "A58103080003000A38000100C998"),  # wrong CRC
        ("im871a", "A501030500 03010A 00"),  # as a meter
        ("im871a", "A501030400 0206 00"),  # C1 alone
        ("iu891a", "C00903030E0005003200DBDC2709009025C0"),  # wrong CRC
        ("amber", "FF04010EF4"),  # C1 alone
        ("amber", "FF040109F3 FF0500FA"),  # restarted afterwards
        ("rc1180", "00 470A"),  # left in configuration mode
    ],
)
def test_not_set_up(model, sent):
    firmware = STICKS[model]()
    firmware.receive(bytes.fromhex(sent))
    assert not firmware.in_mode


@pytest.mark.parametrize(
    ("model", "sent", "flash_writes", "transmissions"),
    [
        ("im871a", "A501030401 020A 00", 1, 0),
        ("amber", "FF0903050101F0", 1, 0),
        ("amber", "02 0102", 0, 1),
        ("cul", b"e\r\n".hex(), 1, 0),
        ("rc1180", "00 4D 0501 FF 58", 1, 0),
        ("rc1180", "FF0B00F4" + "C0" * 9, 0, 1),
    ],
)
def test_harm_is_counted(model, sent, flash_writes, transmissions):
    firmware = STICKS[model]()
    firmware.receive(bytes.fromhex(sent))
    assert (firmware.flash_writes, firmware.transmissions) == (flash_writes, transmissions)


def test_half_the_rate_doubles_each_bit():
    assert resample(b"\xff", 9600, 19200) == b"\xfe"
    assert resample(b"\x0b", 9600, 19200)[:1] == b"\x9e"


@pytest.mark.parametrize(("baudrate", "listening"), [(57600, True), (9600, False)])
def test_the_rate_must_be_right(baudrate, listening):
    with PtyStick("im871a") as stick, serialx.serial_for_url(stick.path, baudrate=baudrate) as host:
        host.write(SET_MODE)
        while stick.received != SET_MODE:
            stick.hear(g2p())
        assert stick.listening is listening


def test_plugging_in_again_makes_a_new_port_behind_the_link(tmp_path):
    link = tmp_path / "by-id"
    with PtyStick("raw", link) as stick:
        assert not stick.listening
        stick.unplug()
        assert not link.is_symlink()
        stick.plug()
        with serialx.serial_for_url(stick.path, baudrate=38400) as host:
            stick.hear(g2p())
            assert host.readexactly(len(g2p()), timeout=5) == g2p()
    assert not link.is_symlink()
