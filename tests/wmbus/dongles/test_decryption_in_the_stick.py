"""Sticks in which another program has left keys."""

import pytest

from custom_components.lansen.wmbus.dongles.base import Frame, Notice, UnsupportedStickError
from tests.wmbus.telegrams import document, frame, read

from .bench import Bench


def from_iu891a(data, status):
    bench = Bench("iu891a", decryption_status=status).set_up()
    [event] = bench.dongle.feed(bench.encode(data))
    return event


@pytest.mark.parametrize("status", [0, 2, 3])
def test_a_frame_that_the_iu891a_left_alone(status):
    assert from_iu891a(document("o-th-encrypted"), status) == Frame(document("o-th-encrypted"), -60)


def test_fault_32_a_frame_that_the_iu891a_failed_to_decrypt_is_bad():
    assert from_iu891a(document("o-th-encrypted"), 4) is Notice.BAD_FRAME


@pytest.mark.parametrize("records", ["2F2F 0265FF08", "0265FF08 2F2F"])
def test_fault_32_what_the_iu891a_decrypted_is_not_decrypted_again(records):
    block, appended = records + "2F" * 10, "02FB1A9001"
    event = from_iu891a(frame(f"7A 07 00 1125 {block} {appended}", "3C1B"), 1)
    assert event.data == frame(f"7A 07 00 0120 {block}", "3C1B")
    assert read(event.data).readings == {"temperature": 23.03, "low_battery": False}


@pytest.mark.parametrize("name", ["other-maker", "security-mode-7"])
def test_other_decrypted_frames_are_passed_on_as_they_are(name):
    assert from_iu891a(document(name), 1).data == document(name)


def test_fault_32_an_rc1180_with_decrypt_flag_3_is_refused():
    with pytest.raises(UnsupportedStickError, match="decryption"):
        Bench("rc1180", settings={0x3F: 3}).set_up()
