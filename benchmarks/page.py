"""How soon the page is usable with many devices, in Chromium."""

from collections.abc import Callable, Iterator
from statistics import median
from time import perf_counter

from playwright.sync_api import Page

from simulator.browser import browse
from simulator.devices import G2P, OP, Device

from .figure import Figure
from .site import DEVICES, Site
from .traffic import fleet

_ROUNDS = 3
_INPUTS = {OP: ("",), G2P: ("1", "2")}
_PAGE = "document.querySelector('home-assistant').shadowRoot.querySelector('home-assistant-main').shadowRoot"
_ROWS = f"{_PAGE}.querySelector('lansen-page').shadowRoot"


def _site_file(devices: list[Device]) -> bytes:
    """Return a file with four devices to a flat, and a water meter on each input."""
    rows = ["Serial,Key,Flat,Floor,Input,Kind,Constant,Dial"]
    for number, device in enumerate(devices):
        start = f"{device.serial},{device.key},Flat {number // 4 + 1},Floor {number // 80 + 1}"
        meters = [f"{name},Water,1 l/imp,100.5" for name in _INPUTS.get(type(device), ())]
        rows += (f"{start},{meter}" for meter in meters or [",,,"])
    return "\n".join(rows).encode()


def _time(page: Page, act: Callable[[], object], rows: str) -> float:
    """Return the seconds until a table has rows, and each has its figures."""
    start = perf_counter()
    act()
    # Playwright's own selectors would search the whole frontend, and slow it down.
    has_rows = f"{_ROWS}.querySelector('{rows}') && !{_ROWS}.querySelector('.waiting')"
    page.wait_for_function(f"() => {{ try {{ return {has_rows} }} catch {{}} }}")
    return perf_counter() - start


def _round(page: Page) -> dict[str, float]:
    def run(script: str) -> Callable[[], object]:
        return lambda: page.evaluate(script)

    page.goto("/profile")
    page.locator("ha-sidebar").get_by_text("Lansen").wait_for()
    page.wait_for_timeout(3000)  # until the frontend has settled
    item = f"{_PAGE}.querySelector('ha-sidebar').shadowRoot.querySelector('#sidebar-panel-lansen')"
    tab = f"{_ROWS}.querySelectorAll('[role=tab]')[%d].click()"
    search = f"{_ROWS}.querySelector('[type=search]')"
    return {
        "From the sidebar to the meters with their figures": _time(
            page, run(f"{item}.shadowRoot.querySelector('a').click()"), ".meters .row"
        ),
        "To the rooms with their figures": _time(page, run(tab % 1), ".rooms .row"),
        "To the devices": _time(page, run(tab % 2), ".devices .row"),
        "A search": _time(
            page,
            run(f"{search}.value = '10001999'; {search}.dispatchEvent(new Event('input'))"),
            ".row:only-child",
        ),
        "A reload, with Home Assistant's own frontend": _time(page, page.reload, ".meters .row"),
    }


def run() -> Iterator[Figure]:
    """The page, with a browser on the same machine."""
    with Site() as site:
        devices = fleet(DEVICES)
        # The browser logs in on the list of integrations, which is slow once that has all the entries.
        with browse(site.home.url) as page:
            page.goto("about:blank")
            site.client.import_keys("site.csv", _site_file(devices), use_rooms=True)
            site.hear(site.add_stick(), devices)
            site.wait_for_readings(devices)
            site.probe("await_recorder")
            with site.watching_loop() as holds:
                rounds = [_round(page) for _ in range(_ROUNDS)]
        site.require_quiet_log()
    for name in rounds[0]:
        seconds = [each[name] for each in rounds]
        limit = None if name.startswith("A reload") else 2
        yield Figure(name, median(seconds), "s", at_most=limit, note=f"the slowest took {max(seconds):.2f} s")
    yield from holds
