"""Traffic of real sticks."""

import pytest

from custom_components.lansen.wmbus.dongles import DONGLES
from custom_components.lansen.wmbus.dongles.base import Frame, Notice, Reply
from tests.cases import captures

from .bench import Bench, feed, frames, g2p


def data_of(case):
    return bytes.fromhex(case["hex"]) if "hex" in case else case["text"].encode()


def check_frame(case, size):
    data = data_of(case)
    options = {"command_output": True, "rssi": True} if data.startswith(b"\xff\x03") else {}
    dongle = Bench(case["dongle"], **options).set_up().dongle
    events = feed(dongle, data * 2, size)
    if case.get("expect_reject"):
        assert events == [Notice.BAD_FRAME] * 2
    else:
        assert events == [Frame(bytes.fromhex(case["frame_hex"]), case.get("rssi_dbm"))] * 2


def check_request(case):
    """The simulated stick answers it, and our parser reads that answer."""
    bench = Bench(case["dongle"], **({"configuring": True} if data_of(case) == b"0" else {}))
    answer = bench.stick.receive(data_of(case))
    if case["dongle"] == "rc1180":
        assert (len(answer), answer[-1:]) == (257 if data_of(case) == b"0" else 1, b">")
    else:
        assert [type(event) for event in bench.dongle.feed(answer)] == [Reply]
    assert bench.stick.flash_writes == bench.stick.transmissions == 0


def check_reply(case, size):
    data, dongle = data_of(case), DONGLES[case["dongle"]]()
    next(dongle.set_up())
    events = feed(dongle, data, size) + dongle.settle()
    if data.startswith(b"?"):
        assert events == []
    else:
        [reply] = events
        assert isinstance(reply, Reply)
        assert reply.payload in data


def check_in_set_up(case):
    """Set-up succeeds with the real reply in place of the simulated one of its kind."""
    data, bench = data_of(case), Bench(case["dongle"])
    rssi = "0x45=1" in case["meaning"]
    if case["dongle"] == "amber":
        bench = Bench("amber", command_output=rssi, rssi=rssi)
    kinds = lambda raw: [event.kind for event in DONGLES[case["dongle"]]().feed(raw)]  # noqa: E731
    bench.tamper = lambda request, answer: data if kinds(answer) == kinds(data) != [] else answer
    bench.set_up()
    assert bench.stick.in_mode
    assert frames(bench.dongle.feed(bench.encode(g2p()))) == [g2p()]


@pytest.mark.parametrize("size", [None, 1, 7])
@pytest.mark.parametrize("case", captures("dongles"))
def test_real_traffic(case, size):
    if case["direction"] == "to_dongle":
        check_request(case)
    elif "frame_hex" in case or "expect_reject" in case:
        check_frame(case, size)
    else:
        check_reply(case, size)
        # That get-config reply shows a mode that we never set.
        if "link mode 7" not in case["meaning"]:
            check_in_set_up(case)
