import pytest
from playwright.sync_api import expect

from simulator.browser import TIMEOUT_MS, browse
from tests.real.fixtures import client, expected_complaints, loopback, process, stick, verify_cleanup  # noqa: F401

expect.set_options(timeout=TIMEOUT_MS)


@pytest.fixture
def page(chromium, process, client):  # noqa: F811
    with browse(process.url) as logged_in:
        yield logged_in
