"""Fixtures for the tests that run a real Home Assistant process."""

import itertools
import re

import pytest
import pytest_socket

from simulator.home_assistant import HomeAssistant
from simulator.sticks import PtyStick
from simulator.support import wait_for

KEY = "5A1C0E77D2B94F36A8E1C3B7F0925D64"
# Home Assistant says this of every custom integration.
_UNTESTED = "We found a custom integration lansen which has not been tested"
_OURS = re.compile(r"lansen|serialx|blocking call", re.IGNORECASE)
# The cache and the temporary folder have our name in their paths too.
_OTHER_PATHS = re.compile(r"/(?!\S*(?:custom_components|serialx))\S+")
_serials = itertools.count(300001)


def _concerns_us(complaint):
    # How long one write took depends on the machine's load. Speed is for the benchmarks.
    if re.search(r"Updating state for .* took [\d.]+ seconds", complaint):
        return False
    return _UNTESTED not in complaint and _OURS.search(_OTHER_PATHS.sub("", complaint))


def new_serial():
    """A serial that the shared Home Assistant has not heard yet."""
    return f"{next(_serials):08}"


def shown(*devices):
    """The states that the devices' latest frames should give."""
    return {f"{device.serial}_{name}": value for device in devices for name, value in device.readings.items()}


def connect(client, stick, model="auto"):
    entry_id = client.add_stick(stick.path, model)
    wait_for(lambda: stick.listening, "the stick to be set up")
    return entry_id


@pytest.fixture(autouse=True)
def verify_cleanup():
    """In place of the harness's check for stray threads: the API client's outlives a test on purpose."""


@pytest.fixture(autouse=True)
def loopback():
    """The harness's other rule, that only 127.0.0.1 may be reached, stays."""
    pytest_socket.enable_socket()


@pytest.fixture(scope="module")
def process():
    pytest_socket.enable_socket()
    with HomeAssistant() as home_assistant:
        yield home_assistant


@pytest.fixture
def expected_complaints():
    """Patterns for the warnings that a test provokes. Each must be logged exactly once."""
    return []


@pytest.fixture
def client(process, expected_complaints):
    """The shared Home Assistant, which a test must leave with no warning about the integration."""
    before = len(process.complaints())
    yield process.client
    for entry in process.client.entries() + process.client.entries("mqtt"):
        process.client.remove_entry(entry["entry_id"])
    ours = [text for text in process.complaints()[before:] if _concerns_us(text)]
    assert len(ours) == len(expected_complaints), "".join(ours)
    for pattern, text in zip(expected_complaints, ours, strict=True):
        assert re.search(pattern, text)
    assert KEY not in process.log.upper()


@pytest.fixture
def stick(tmp_path):
    """A simulated stick that is plugged in. Ask for it before `client`, so that it outlasts its entry."""
    with PtyStick("iu891a", link=tmp_path / "stick") as simulated:
        yield simulated
