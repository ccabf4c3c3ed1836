"""The programs that cannot be had on every system: "chromium", "mosquitto" and "wmbusmeters"."""

import os
from functools import cache
from subprocess import CalledProcessError

import pytest

from simulator.support import provide


@cache
def _find(program):
    try:
        return provide(program)
    except CalledProcessError:
        return None


def need(program):
    """Return the program's path. Without it the test is skipped, or in CI it fails."""
    if path := _find(program):
        return path
    reason = f"{program} is not installed and could not be fetched"
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)
