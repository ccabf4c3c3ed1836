"""The ways through Home Assistant's pages, with the integration's labels taken from its translations."""

import json
import re
from functools import reduce
from operator import getitem

from playwright.sync_api import Locator, Page

from .config_folder import INTEGRATION

_ENGLISH = json.loads((INTEGRATION / "translations" / "en.json").read_text(encoding="utf-8"))


def text(key: str) -> str:
    """Return the English text for a key such as `config.error.wrong_key`."""
    return str(reduce(getitem, key.split("."), _ENGLISH))


def submit(page: Page) -> None:
    """Press a flow's main button, whatever it is called."""
    page.locator("dialog-data-entry-flow").locator("ha-button[slot=primaryAction]").click()


def finish(page: Page) -> None:
    """Close the dialog that ends a flow."""
    page.get_by_role("button", name=re.compile("finish$", re.IGNORECASE)).click()
    # A dialog closes with a step back in the history, which would cancel the next page's loading.
    page.wait_for_function("!history.state?.dialog")


def open_step(page: Page, step: str, cards_wait: bool = False) -> None:
    """Find the integration among those to add, and choose from its menu."""
    page.goto("/config/integrations/dashboard")
    page.get_by_role("button", name="Add integration").click()
    dialog = page.locator("dialog-add-integration")
    dialog.get_by_role("textbox").fill("Lansen")
    dialog.get_by_role("button", name="Lansen", exact=True).click()
    if cards_wait:
        dialog.get_by_role("button", name="Set up another instance").click()
    page.get_by_role("button", name=text(f"config.step.user.menu_options.{step}")).click()


def card(page: Page, serial: str) -> Locator:
    """Return a device's discovery card."""
    return page.locator("ha-config-flow-card").filter(has_text=serial)


def open_options(page: Page, serial: str) -> None:
    """Press the cogwheel beside a device."""
    page.goto("/config/integrations/integration/lansen")
    page.locator("ha-config-entry-row").filter(has_text=serial).get_by_role(
        "button", name="Configure"
    ).click()


def start_meter(page: Page, pulse_input: str, kind: str, constant: str, dial: str) -> None:
    """Go from the question of what a counter measures to the filled-in form of one meter."""
    page.get_by_role("button", name=text(f"options.step.init.data.{pulse_input}")).click()
    page.get_by_role("menuitem", name=text(f"selector.kind.options.{kind}")).click()
    submit(page)
    page.get_by_role("spinbutton", name=text("options.step.meter.data.constant")).fill(constant)
    page.get_by_role("spinbutton", name=text("options.step.meter.data.dial")).fill(dial)
