"""Chromium, logged in to a Home Assistant and able to reach nothing else."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from playwright.sync_api import Page, sync_playwright

from .connection import PASSWORD, USERNAME
from .support import LOOPBACK, provide

TIMEOUT_MS = 60_000
_LOOPBACK_ONLY = ["--no-proxy-server", f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {LOOPBACK}"]


@contextmanager
def browse(url: str, width: int = 1280, height: int = 800) -> Iterator[Page]:
    """Yield a page that shows the integrations."""
    with (
        sync_playwright() as playwright,
        closing(
            playwright.chromium.launch(executable_path=provide("chromium"), args=_LOOPBACK_ONLY)
        ) as browser,
    ):
        context = browser.new_context(
            base_url=url,
            viewport={"width": width, "height": height},
            locale="en-GB",
            reduced_motion="reduce",
            # Home Assistant's service worker would reload the page when it takes over.
            service_workers="block",
        )
        context.set_default_timeout(TIMEOUT_MS)
        page = context.new_page()
        page.goto("/config/integrations/dashboard")
        page.get_by_role("textbox", name="Username").fill(USERNAME)
        page.get_by_role("textbox", name="Password").fill(PASSWORD)
        page.get_by_role("button", name="Log in").click()
        page.get_by_role("button", name="Add integration").wait_for()
        yield page
