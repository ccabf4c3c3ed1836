import pytest
from playwright.sync_api import expect

from simulator.browser import TIMEOUT_MS, browse
from tests.real.fixtures import client, expected_complaints, loopback, process, stick, verify_cleanup  # noqa: F401

expect.set_options(timeout=TIMEOUT_MS)


@pytest.fixture(autouse=True)
def configure_event_loop():
    """Replaces an async fixture of the harness, which cannot run while Playwright's event loop is open."""


@pytest.fixture(autouse=True)
def enable_event_loop_debug():
    """Replaced for the same reason."""


@pytest.fixture(scope="module")
def logged_in(chromium, process):  # noqa: F811
    """Shared by a file's tests, because starting Chromium and logging in takes longer than most of them."""
    with browse(process.url) as first:
        first.goto("about:blank")
        yield first.context


@pytest.fixture
def page(logged_in, client):  # noqa: F811
    """A new, empty tab that is logged in."""
    with logged_in.new_page() as tab:
        yield tab
