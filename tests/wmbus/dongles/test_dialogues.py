"""Setting sticks up, and checking on them."""

import pytest

from custom_components.lansen.wmbus.dongles import DONGLES
from custom_components.lansen.wmbus.dongles.base import Frame, NoAnswerError, UnsupportedStickError
from simulator.sticks import STICKS

from .bench import VARIANTS, Bench, frame_of, frames, g2p

COMMANDED = ["im871a", "iu891a", "amber", "cul", "rc1180"]


def test_every_model_is_simulated():
    assert set(DONGLES) == set(STICKS)


@pytest.mark.parametrize(
    ("model", "options", "firmware", "sent"),
    [
        ("im871a", {}, "1.5", "A5810F003413 A5810308000300 0A38000100C997 A581050044EE"),
        ("im871a", {"firmware": 0x13}, "1.3", "A5810F003413 A5810308000300 0338000100ADC6 A581050044EE"),
        (
            "iu891a",
            {},
            "1.1 build 97",
            "C0" * 30 + "C001030424C0 C001053241C0 C00901D6C9C0 C00903030E0005003200DBDC2709009024C0",
        ),
        ("amber", {}, "2.0.6", "FF0A02008077 FF0C00F3 FF040109F3"),
        ("amber", {"modes": (8,)}, "2.0.6", "FF0A02008077 FF0C00F3 FF040109F3 FF040108F2"),
        ("cul", {}, "1.67 nanoCUL868", b"\r\nV\r\nX21\r\nbrc\r\n".hex()),
        ("cul", {"c_mode": False}, "1.67 nanoCUL868", b"\r\nV\r\nX21\r\nbrc\r\nbrt\r\n".hex()),
        ("rc1180", {}, "RC1180-MBUS3,2.00,3.15", "00 30 47 0A 58"),
        ("rc1180", {"part": "RC1180-MBUS,1.00,1.01"}, "RC1180-MBUS,1.00,1.01", "00 30 47 01 58"),
        ("rc1180", {"configuring": True}, "RC1180-MBUS3,2.00,3.15", "00 00 58 00 30 47 0A 58"),
        ("raw", {}, None, ""),
    ],
)
def test_what_is_sent(model, options, firmware, sent):
    bench = Bench(model, **options).set_up()
    assert b"".join(bench.sent) == bytes.fromhex(sent)
    assert bench.dongle.firmware == firmware
    assert bench.stick.in_mode
    assert bench.dongle.farewell() == b""


@pytest.mark.parametrize("variant", VARIANTS)
def test_set_up_can_be_repeated_and_leaves_flash_and_air_alone(variant):
    bench = Bench.ready(variant)
    bench.stick.restart()
    bench.set_up()
    assert frames(bench.dongle.feed(bench.encode(g2p()))) == [g2p()]
    assert (bench.stick.in_mode, bench.stick.flash_writes, bench.stick.transmissions) == (True, 0, 0)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("im871a", {"modes": (3,)}),
        ("im871a", {"unanswered": (0x05,)}),
        ("iu891a", {"modes": (2,)}),
        ("iu891a", {"unanswered": (0x0105,)}),
        ("iu891a", {"busy": 2}),
        ("iu891a", {"module_type": 0x71}),
        ("amber", {"unanswered": (0x0B, 0x0C)}),
    ],
)
def test_fallbacks_and_optional_requests(model, options):
    assert Bench(model, **options).set_up().stick.in_mode


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("im871a", {"module_type": 0x36}, "module type is 36"),
        ("im871a", {"modes": ()}, "refuses"),
        ("iu891a", {"module_type": 0x98}, "not one for wireless M-Bus"),
        ("iu891a", {"modes": ()}, "refuses"),
        ("amber", {"aes": True}, "AES"),
        ("amber", {"auto_sleep": True}, "sleep"),
        ("amber", {"modes": ()}, "refuses"),
        ("cul", {"wmbus": False}, "without wireless M-Bus"),
        ("rc1180", {"part": "RC1180-MPC1,2.00,0.18E"}, "pulse counter"),
        ("rc1180", {"settings": {0x12: 2}}, "repeater"),
        ("rc1180", {"settings": {0x36: 4}}, "output format"),
        ("rc1180", {"settings": {0x3D: 0}}, "installed meters"),
        ("rc1180", {"settings": {0x3F: 1}}, "decryption"),
    ],
)
def test_unusable_sticks(model, options, message):
    bench = Bench(model, **options)
    with pytest.raises(UnsupportedStickError, match=message):
        bench.set_up()
    assert bench.stick.flash_writes == 0
    assert not getattr(bench.stick, "configuring", False)


def test_short_settings_are_not_guessed_at():
    amber, iu891a = Bench("amber"), Bench("iu891a")
    del amber.stick.flash[0x40:]
    iu891a.stick.config = b"\x03"
    for bench in (amber, iu891a):
        with pytest.raises(UnsupportedStickError, match="does not tell"):
            bench.set_up()


@pytest.mark.parametrize("model", COMMANDED)
def test_no_answer(model):
    bench = Bench(model)
    bench.tamper = lambda request, answer: b""
    with pytest.raises(NoAnswerError):
        bench.set_up()
    bench.stick.receive(bench.dongle.farewell())
    assert not getattr(bench.stick, "configuring", False)


@pytest.mark.parametrize("damage", [lambda listing: listing[1:], lambda listing: b"\0" + listing])
def test_rc1180_leaves_configuration_mode_after_a_damaged_listing(damage):
    bench = Bench("rc1180")
    bench.tamper = lambda request, answer: damage(answer) if request == b"0" else answer
    with pytest.raises(NoAnswerError):
        bench.set_up()
    assert not bench.stick.configuring


@pytest.mark.parametrize("variant", ["im871a", "iu891a", "amber-rssi", "amber-command-rssi", "cul"])
def test_frames_between_a_request_and_its_reply(variant):
    model, options = VARIANTS[variant]
    bench, on_air = Bench(model, **options), Bench.ready(variant).encode(g2p())
    bench.tamper = lambda request, answer: on_air + answer
    bench.set_up()
    assert [event for event in bench.events if isinstance(event, Frame)] == [(g2p(), -60.0)] * len(bench.sent)


def test_rc1180_tells_its_prompt_from_a_frame_of_that_length():
    bench, frame = Bench("rc1180", rssi=True), frame_of(g2p()[1:].ljust(ord(">") - 1, b">"))
    bench.tamper = lambda request, answer: bench.encode(frame) + answer if request == b"\0" else answer
    assert frames(bench.set_up().events) == [frame]


@pytest.mark.parametrize("model", ["im871a", "iu891a"])
def test_a_check_finds_a_lost_mode_without_setting_anything(model):
    bench = Bench(model).set_up()
    assert bench.check()
    assert bench.stick.setups == 1
    bench.stick.restart()
    assert not bench.check()


def test_amber_gets_its_mode_again_unless_it_starts_in_it():
    forgetful, steady = Bench("amber").set_up(), Bench("amber", power_up_mode=9).set_up()
    for bench in (forgetful, steady):
        bench.stick.restart()
        assert bench.check()
        assert bench.stick.in_mode
    assert (forgetful.stick.setups, steady.stick.setups) == (2, 1)


def test_rc1180_needs_its_mode_again_unless_it_starts_in_it():
    assert not Bench("rc1180", settings={0x03: 0x01}).set_up().check()
    assert Bench("rc1180", settings={0x03: 0x0A}).set_up().check()


@pytest.mark.parametrize(("model", "fine"), [*((model, False) for model in COMMANDED), ("raw", True)])
def test_a_check_without_an_answer(model, fine):
    bench = Bench(model).set_up()
    bench.tamper = lambda request, answer: b""
    assert bench.check() is fine
