"""What the page is sent, and who may ask. This Home Assistant has no frontend."""

import json

import pytest
from homeassistant.components.frontend import DATA_PANELS
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import issue_registry as ir

from custom_components.lansen.page.feed import INTERVAL
from simulator.devices import G2P, OTH
from tests.site import KEY, OTHER_KEY

SUBSCRIBE = {"type": "lansen/page/subscribe", "language": "sv"}


class Page:
    """Keeps what a browser would."""

    def __init__(self, site, socket):
        self.site, self.socket, self.devices, self.problems, self.messages = site, socket, {}, None, []

    async def catch_up(self):
        await self.site.advance(INTERVAL)
        await self.socket.send_json_auto_id({"type": "ping"})
        while (message := await self.socket.receive_json())["type"] != "pong":
            if news := message.get("event"):
                self.messages.append(news)
                self.devices = {key: row for key, row in (self.devices | news["devices"]).items() if row}
                self.problems = news.get("problems", self.problems)

    async def kinds(self):
        await self.catch_up()
        own = [problem for row in self.devices.values() for problem in row["problems"]]
        return sorted(problem["kind"] for problem in own + self.problems)


@pytest.fixture
async def page(site, hass_ws_client, hass_admin_user):
    token = await site.hass.auth.async_create_refresh_token(hass_admin_user, "https://example.com/")
    socket = await hass_ws_client(site.hass, site.hass.auth.async_create_access_token(token))
    await socket.send_json_auto_id(SUBSCRIBE)
    assert (await socket.receive_json())["success"]
    yield Page(site, socket)
    await socket.close()


async def test_a_device_from_added_to_deleted(site, page):
    assert await page.kinds() == []
    device = G2P("00500001", KEY)
    entry = await site.add_device(device.serial, KEY)
    assert await page.kinds() == ["never_heard"]
    device.low_battery = device.tamper = True
    await site.hear(device.frame(), rssi=-71)
    assert await page.kinds() == ["low_battery", "tamper"]
    row = page.devices[entry.entry_id]
    assert (row["model"], row["rssi"], row["receiver"]) == ("G2-P", -71, "Stick")

    # A telegram that changes no state
    await site.advance(20)
    await site.hear(device.frame(), rssi=-71)
    await page.catch_up()
    assert page.devices[entry.entry_id]["last_heard"] == row["last_heard"] + 21
    sent = len(page.messages)
    await page.catch_up()
    assert len(page.messages) == sent

    dr.async_get(site.hass).async_update_device(row["device_id"], name_by_user="Cellar")
    await page.catch_up()
    assert page.devices[entry.entry_id]["name"] == "Cellar"
    await site.hass.config_entries.async_remove(entry.entry_id)
    await page.catch_up()
    assert page.devices == {}
    assert KEY not in json.dumps(page.messages).upper()


async def test_a_silent_device(site, page):
    await site.add_device("00500001")
    await site.hear(OTH("00500001", low_battery=True).frame())
    await site.advance(minutes=16)
    await site.advance(10)
    assert "silent" in await page.kinds()


async def test_a_wrong_key_until_it_works(site, page):
    entry, device = await site.add_device("00500001", KEY), OTH("00500001", OTHER_KEY)
    await site.hear(*(device.frame() for _ in range(3)))
    await page.catch_up()
    assert [(each["kind"], each["entry_id"]) for each in page.problems] == [("wrong_key", entry.entry_id)]
    device.key = KEY
    await site.hear(device.frame())
    assert await page.kinds() == []


async def test_repairs_in_the_users_language_unless_ignored(site, page):
    entry = await site.add_device("00500001")
    for issue_id, key in (
        ("gateway_1", "gateway_silent"),
        (f"invalid_values_{entry.entry_id}", "invalid_values"),
    ):
        ir.async_create_issue(
            site.hass,
            "lansen",
            issue_id,
            is_fixable=False,
            severity=ir.IssueSeverity.WARNING,
            translation_key=key,
            translation_placeholders={"name": r"Roof \(north\)"},
        )
    await page.catch_up()
    gateway, invalid = page.problems
    assert gateway["detail"].startswith("Roof (north) har ")
    assert (invalid["kind"], invalid["entry_id"]) == ("invalid_values", entry.entry_id)
    ir.async_ignore_issue(site.hass, "lansen", "gateway_1", ignore=True)
    await page.catch_up()
    assert page.problems == [invalid]


async def test_no_receiver(site, page):
    await site.add_device("00500001")
    await site.hass.config_entries.async_remove(site.sticks[site.stick].entry_id)
    assert await page.kinds() == ["never_heard", "no_receiver"]


async def test_a_closed_page_leaves_no_listener(site, page):
    await page.catch_up()
    before = site.hass.bus.async_listeners()["state_changed"]
    await page.socket.send_json_auto_id({"type": "unsubscribe_events", "subscription": 1})
    await page.catch_up()
    assert site.hass.bus.async_listeners().get("state_changed", 0) == before - 1


async def test_other_users_get_nothing(site, page, hass_admin_user):
    hass_admin_user.groups = []
    await page.catch_up()
    for command in (SUBSCRIBE, {"type": "lansen/page/export", "with_keys": True}):
        await page.socket.send_json_auto_id(dict(command))
        assert (await page.socket.receive_json())["error"]["code"] == "unauthorized"


async def test_it_is_in_the_sidebar_while_there_is_a_device(frozen_site):
    hass = frozen_site.hass
    hass.config.components.add("frontend")
    await frozen_site.add_stick()
    assert not hass.data[DATA_PANELS]["lansen"].show_in_sidebar
    entry = await frozen_site.add_device("00500001")
    assert hass.data[DATA_PANELS]["lansen"].show_in_sidebar
    await hass.config_entries.async_remove(entry.entry_id)
    assert not hass.data[DATA_PANELS]["lansen"].show_in_sidebar
