"""The simulated sticks, held against a program that we did not write."""

import json
import os
import subprocess
import time
from contextlib import suppress

import pytest

from simulator.sticks import PtyStick
from tests.wmbus.dongles.bench import g2p


class UnhurriedStick(PtyStick):
    """wmbusmeters misses a reply that comes before it has begun to wait, as none does over a real wire."""

    def _from_host(self, data):
        time.sleep(0.05)
        super()._from_host(data)


@pytest.mark.parametrize(
    ("model", "options", "device", "rssi"),
    [
        ("im871a", {}, "{}:im871a:c1,t1", -60),
        ("iu891a", {}, "{}:iu891a:c1,t1", -60),
        ("amber", {"rssi": True}, "{}:amb8465:c1,t1", -60),
        ("amber", {"command_output": True, "rssi": True}, "{}:amb8465:c1,t1", -60),
        ("cul", {}, "{}:cul:t1", -60),
        ("cul", {"format_b": True}, "{}:cul:c1", -60),
        # It sets no mode on an RC1180, and shows its RSSI byte unconverted.
        ("rc1180", {"settings": {0x03: 0x01}, "rssi": True}, "{}:rc1180:t1", 120),
        ("raw", {}, "{}:38400", None),
        # It takes text from standard input only.
        ("hex", {"baudrate": None}, "stdin:hex", None),
        ("rtl_wmbus", {}, "stdin:rtlwmbus", 70),
    ],
)
def test_it_recognises_the_stick_and_receives(wmbusmeters, model, options, device, rssi):
    with UnhurriedStick(model, **options) as stick:
        stdin = os.open(stick.path if "stdin" in device else os.devnull, os.O_RDONLY | os.O_NOCTTY)
        flags = ["--format=json", "--oneshot", "--exitafter=20s", "--ignoreduplicates=false"]
        meter = ["counter", "lansenpu", "00099003", "NOKEY"]
        command = [wmbusmeters, *flags, device.format(stick.path), *meter]
        with subprocess.Popen(command, stdin=stdin, stdout=subprocess.PIPE, text=True) as process:
            os.close(stdin)
            while process.poll() is None:
                stick.hear(g2p())
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.2)
            reading = json.loads(process.stdout.readline())
        assert (reading["a_counter"], reading.get("rssi_dbm")) == (5000, rssi)
        assert stick.flash_writes == stick.transmissions == 0
