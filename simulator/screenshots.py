"""Take the README's screenshots of the demo's house and building."""

import io

from PIL import Image
from playwright.sync_api import Locator, Page

from . import clicks
from .broker import Broker
from .browser import browse
from .demo import energy, flats
from .demo.house import INTERVAL, House
from .demo.on_air import on_air
from .home_assistant import HomeAssistant
from .sticks import PtyStick
from .support import ROOT, wait_for

_FOLDER = ROOT / "docs" / "images"
_SIDEBAR = 256


def _save(page: Page, name: str, part: Locator | int) -> None:
    """Save an element, or the page without its sidebar down to a height."""
    page.mouse.move(0, 0)
    page.wait_for_timeout(3000)  # icons and charts are drawn late, with no event to wait for
    if isinstance(part, int):
        width = page.evaluate("innerWidth") - _SIDEBAR
        png = page.screenshot(clip={"x": _SIDEBAR, "y": 0, "width": width, "height": part})
    else:
        png = part.screenshot()
    path = _FOLDER / f"{name}.png"
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=2).save(path, optimize=True)
    print(path.relative_to(ROOT))


def _building() -> None:
    with Broker() as broker, HomeAssistant() as home_assistant, browse(home_assistant.url, 1400, 900) as page:
        flats.set_up(home_assistant.client, broker)
        page.goto("/lansen")
        page.locator("lansen-page .chart").first.wait_for()
        _save(page, "page", 772)


def _house() -> None:
    with (
        PtyStick("iu891a") as stick,
        Broker() as broker,
        HomeAssistant() as home_assistant,
        browse(home_assistant.url, height=900) as page,
    ):
        client, house = home_assistant.client, House(stick, broker)
        client.add_stick(stick.path)
        client.add_broker(broker.port)
        client.add_mqtt_receiver()
        client.wait_for_subscription(house.publish_status, house.gateway.serial)
        wait_for(lambda: stick.listening, "the stick to be set up")
        house.transmit()
        wait_for(lambda: len(client.cards()) == len(house.devices), "the cards")
        # An open page can miss cards that come in the same instant.
        page.reload()
        clicks.card(page, house.gateway.serial).wait_for()
        _save(page, "discovered", 585)

        entries = {device.serial: client.accept(device.serial, device.key) for device in house.devices}
        house.transmit()
        page.goto(f"/config/devices/device/{client.entities()[f'{house.air.serial}_voc']['device_id']}")
        _save(page, "device", 840)

        clicks.open_options(page, house.water.serial)
        clicks.start_meter(page, "pulses", "water", constant="10", dial="482.107")
        page.get_by_role("spinbutton").last.blur()
        _save(page, "meter", page.get_by_role("dialog"))

        energy.set_up(client, house, entries)
        page.goto("/energy")
        # Today may have only just begun.
        page.get_by_role("button", name="Previous").click()
        _save(page, "energy", 775)

        with on_air(house.transmit, INTERVAL):
            rate = f"{house.water.serial}_water_rate"
            wait_for(lambda: client.states()[rate]["state"][0].isdigit(), "the flow", 120)
            for name, device in (("flow", house.water), ("power", house.electricity)):
                page.goto(f"/config/devices/device/{client.entities()[f'{device.serial}_rssi']['device_id']}")
                _save(page, name, page.locator("ha-device-entities-card").first)


if __name__ == "__main__":
    _FOLDER.mkdir(parents=True, exist_ok=True)
    _building()
    _house()
