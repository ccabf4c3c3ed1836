"""The page, with the demo's building in one Home Assistant. The tests that change the building come last."""

import io
import re
from datetime import UTC, datetime, timedelta

import pytest
import pytest_socket
from openpyxl import load_workbook
from playwright.sync_api import expect

from simulator.broker import Broker
from simulator.browser import browse
from simulator.demo import flats
from simulator.demo.building import COLD_FLAT, LEAKING, LOW_BATTERY, SITE_FILE
from simulator.devices import OP, OTH
from simulator.support import wait_for

RIGHT_EDGE = "t => Math.max(...[...t.querySelectorAll('td *')].map(e => e.getBoundingClientRect().right))"
CHOOSE_LANGUAGE = """(page, detail) =>
    page.dispatchEvent(new CustomEvent("hass-language-select", {bubbles: true, composed: true, detail}))"""
MARKUP = '<img src=x onerror="window.hit=1"><b>Attic</b>'


@pytest.fixture(scope="module")
def broker(mosquitto):
    pytest_socket.enable_socket()
    with Broker() as running:
        yield running


@pytest.fixture(scope="module")
def building(broker, process):
    return flats.set_up(process.client, broker, days=8.1)  # the report needs the last seven whole days


@pytest.fixture(scope="module")
def tab(chromium, process, building):
    with browse(process.url) as first:
        first.errors = []
        first.on("pageerror", lambda error: "lansen_files" in error.stack and first.errors.append(error))
        yield first


@pytest.fixture
def page(tab):
    """The page as it opens, reached without loading the frontend again."""
    for path in ("/profile", "/lansen"):
        tab.evaluate(
            "path => { history.pushState(null, '', path); dispatchEvent(new Event('location-changed')) }",
            path,
        )
        expect(tab.locator("lansen-page")).to_have_count(int(path == "/lansen"))
    yield tab.locator("lansen-page")
    assert tab.errors == []


def row(page, name):
    return page.locator("tr.row").filter(has=page.page.get_by_text(name, exact=True))


def choose_days(page, first, last):
    page.get_by_label("Period").select_option("Two dates")
    page.get_by_label("First day").fill(f"{first:%Y-%m-%d}")
    page.get_by_label("Last day").fill(f"{last:%Y-%m-%d}")


def downloaded(button):
    """The rows of the spreadsheet that a button gives."""
    with button.page.expect_download() as download:
        button.click()
    head, *rows = load_workbook(io.BytesIO(download.value.path().read_bytes())).active.values
    return [dict(zip(head, cells, strict=True)) for cells in rows]


def export(page, with_keys):
    page.get_by_role("button", name="Export").click()
    dialog = page.get_by_role("dialog")
    if with_keys:
        dialog.get_by_label("Include the keys").check()
    rows = downloaded(dialog.get_by_role("button", name="Export"))
    expect(dialog).to_have_count(0)
    return rows


def test_the_building_has_its_true_readings_leak_and_cold_hours(process, building, capsys):
    is_true = flats.report(process.client, building)
    output = capsys.readouterr().out
    assert is_true, output
    assert len(re.findall(r"( +\d+\.\d{3}){3}$", output, re.MULTILINE)) == 49
    assert "Leaks: Flat 14 cold water\n" in output
    assert re.search(r"Hours below 18 °C: \d+ in Flat 5\n", output)


def test_attention_comes_first(page):
    items = page.locator(".attention li")
    expect(items).to_have_text(
        [re.compile(f"Leak{LEAKING} · about \\d+ l/h · since"), f"Low battery{LOW_BATTERY}"]
    )
    items.first.get_by_role("button").click()
    expect(page.page.locator("ha-more-info-dialog").get_by_text("Problem").first).to_be_visible()
    page.page.keyboard.press("Escape")
    page.page.wait_for_function("!history.state?.dialog")


def test_meters_by_floor_with_the_true_figures_and_their_file(page, building):
    expect(page.locator("tr.floor")).to_have_text(["Basement", *(f"Floor {n}" for n in range(1, 5))])
    end = building.started.replace(hour=0, minute=0, second=0)
    start = end - timedelta(days=2)
    choose_days(page, start, end - timedelta(days=1))
    uses = {meter.row.name: meter.dial_at(end) - meter.dial_at(start) for meter in building.meters}
    expect(page.locator("td.use")).to_have_text([f"{use:.3f} m³" for use in uses.values()])
    main = row(page, "Main meter")
    expect(main.locator(".dial")).to_have_text("18,342.600 m³")
    first_day = building.main.dial_at(start + timedelta(days=1)) - building.main.dial_at(start)
    expect(main.locator(".chart rect")).to_have_count(2)
    expect(main.locator(".chart title").first).to_contain_text(f": {first_day:.3f} m³")

    rows = downloaded(page.get_by_role("button", name="Download readings"))
    assert {each["name"]: each["use"] for each in rows} == {name: float(use) for name, use in uses.items()}

    page.get_by_role("button", name="Use", exact=True).click()
    expect(page.locator("td.name .first").first).to_have_text("Main meter")
    page.get_by_role("button", name="Name", exact=True).click()
    page.get_by_role("searchbox").fill("flat 1")
    expect(page.locator("td.name .first")).to_have_text(["Flat 1 cold water", "Flat 1 hot water"])
    assert len(downloaded(page.get_by_role("button", name="Download the 2 found"))) == 2

    choose_days(page, start - timedelta(days=9), start)
    expect(page.locator("td.use")).to_have_text(["—No start reading"] * 2)
    page.get_by_role("button", name="No start reading").first.click()
    expect(page.get_by_role("dialog")).to_contain_text("Dial at the startThe meter had not been heard yet")
    page.get_by_role("button", name="Close").click()
    choose_days(page, end, start)
    expect(page.get_by_role("alert")).to_contain_text("Choose a first and a last day")


def test_rooms_count_the_hours_beyond_a_limit(page, process, building):
    since = building.started - timedelta(days=4)
    wait_for(
        lambda: flats.cold_hours(process.client, since) == {COLD_FLAT: len(building.cold_hours)}, "the hours"
    )
    page.get_by_role("tab", name="Rooms").click()
    choose_days(page, since, building.started)
    page.get_by_role("button", name="Hours below").click()
    expect(page.locator("td.hours_below")).to_have_text([str(len(building.cold_hours))] + ["0"] * 23)
    expect(page.locator("td.room").first).to_have_text(COLD_FLAT)
    page.get_by_label("Limit").fill("10")
    page.get_by_label("Limit").blur()
    expect(page.locator("td.hours_below")).to_have_text(["0"] * 24)


def test_devices_come_worst_first_and_lead_to_their_pages(page):
    page.get_by_role("tab", name="Devices").click()
    expect(page.locator("tr.row")).to_have_count(51)
    shares = [int(text.split()[0]) for text in page.locator("td.reception").all_inner_texts() if "%" in text]
    assert shares == sorted(shares)
    assert shares[0] < 90 < shares[-1]
    expect(row(page, "Flat 24 thermometer").locator(".receiver")).to_contain_text("00400002")
    page.get_by_role("link", name="Flat 24 thermometer").click()
    expect(page.page.get_by_text("Serial number: 00430024")).to_be_visible()


def test_keys_are_only_in_an_export_that_asks_for_them(page):
    key = re.search(r"\w{32}", SITE_FILE.read_text())[0]
    assert key in str(export(page, with_keys=True))
    assert key not in str(export(page, with_keys=False))


def test_a_phone_needs_no_sideways_scrolling(page):
    size = page.page.viewport_size
    page.page.set_viewport_size({"width": 360, "height": 740})
    expect(page.get_by_role("button", name="Sidebar")).to_be_visible()
    for name in ("Meters", "Rooms", "Devices"):
        page.get_by_role("tab", name=name).click()
        table = page.get_by_role("table", name=name)
        assert table.evaluate(RIGHT_EDGE) <= 352
    page.page.set_viewport_size(size)


def test_each_text_is_in_three_languages(page):
    texts = page.evaluate(
        "async page => (await import(new URL('texts.js', page.shadowRoot.firstChild.href))).TEXTS"
    )
    for english, *others in texts.values():
        assert [set(re.findall(r"{\w+}", text)) for text in others] == [
            set(re.findall(r"{\w+}", english))
        ] * 2
    for language, heading, dial in (
        ("sv", "Läcka", "18 342,600"),
        ("de", "Leck", "18.342,600"),
        ("en", "Leak", "18,342.600"),
    ):
        page.evaluate(CHOOSE_LANGUAGE, language)
        expect(page.locator(".attention .first").first).to_have_text(heading)
        expect(row(page, "Main meter").locator(".dial")).to_contain_text(dial)


def test_other_users_get_no_page(tab, process):
    client = process.client
    user = client.command("config/auth/create", name="Tenant", group_ids=["system-users"])["user"]
    client.command(
        "config/auth_provider/homeassistant/create", user_id=user["id"], username="tenant", password="tenant"
    )
    with tab.context.browser.new_context(base_url=process.url, service_workers="block") as context:
        other = context.new_page()
        other.goto("/lansen")
        other.get_by_role("textbox", name="Username").fill("tenant")
        other.get_by_role("textbox", name="Password").fill("tenant")
        other.get_by_role("button", name="Log in").click()
        expect(other.locator("ha-sidebar").get_by_text("Tenant")).to_be_visible()
        expect(other.locator("ha-sidebar").get_by_text("Lansen")).to_have_count(0)
        expect(other.locator("lansen-page")).to_have_count(0)
        ask = "app => app.hass.callWS({type: 'lansen/page/subscribe', language: 'en'}).catch(e => e.code)"
        assert other.locator("home-assistant").evaluate(ask) == "unauthorized"
    expect(tab.locator("ha-sidebar").get_by_text("Lansen")).to_be_visible()


def test_the_energy_dashboard_is_filled_once(page, process):
    for outcome in ("Sources added: 1. Individual devices added: 48.", "added: 0. There already: 49."):
        page.get_by_role("button", name="Energy dashboard").click()
        expect(page.get_by_role("button", name="Add", exact=True)).to_be_disabled()
        page.get_by_label("Main water meter").select_option("Main meter · Plant room")
        page.get_by_role("button", name="Add", exact=True).click()
        expect(page.get_by_role("dialog")).to_contain_text(outcome)
        page.get_by_role("button", name="Close").click()
    (source,) = process.client.command("energy/get_prefs")["energy_sources"]
    assert source["stat_energy_from"] == process.client.entities()["00410000_water"]["entity_id"]


def test_a_meter_leads_to_its_form(page):
    meter, dialog = row(page, "Flat 7 hot water"), page.get_by_role("dialog")
    cold_before = row(page, "Flat 7 cold water").locator(".dial").inner_text().strip()
    meter.get_by_role("button", name="Meter settings").click()
    for title in ("Device options", "Flat 7 cold water"):
        expect(dialog.get_by_role("heading", name=title)).to_be_visible()
        dialog.get_by_role("button", name="Next").click()
    expect(dialog.get_by_role("heading", name="Flat 7 hot water")).to_be_visible()
    dialog.get_by_label("Dial reading").fill("200.5")
    dialog.get_by_label("Meter number").fill("**7** <b>")
    dialog.get_by_label("When").fill("2999-01-01T12:00")
    dialog.get_by_role("button", name="Next").click()
    expect(dialog.get_by_role("alert").filter(has_text="future")).to_be_in_viewport()
    dialog.get_by_label("When").clear()
    dialog.get_by_text("Limits and alarms").click()
    dialog.get_by_label("Leak after").fill("12")
    dialog.get_by_role("button", name="Next").click()
    expect(dialog.get_by_role("heading", name="Save this?")).to_be_visible()
    expect(dialog).to_contain_text("**7** <b>")
    dialog.get_by_role("button", name="Save").click()
    expect(meter.locator(".dial")).to_have_text("200.500 m³")
    expect(row(page, "Flat 7 cold water").locator(".dial")).to_have_text(cold_before)
    expect(dialog).to_have_count(0)
    exported = export(page, with_keys=False)
    (saved,) = (each for each in exported if each["Name"] == "Flat 7 hot water")
    assert (saved["Meter number"], saved["Leak hours"]) == ("**7** <b>", 12)


def test_it_says_when_nothing_needs_attention(page, process):
    expect(page.get_by_role("heading", name="Needs attention 2")).to_be_visible()
    for name in ("00420014_water_1_leak", "00430009_low_battery"):
        entity_id = process.client.entities()[name]["entity_id"]
        process.client.command("config/entity_registry/update", entity_id=entity_id, disabled_by="user")
    expect(page.get_by_role("heading", name="Nothing needs attention")).to_be_visible()


def test_changes_show_live_and_names_stay_text(page, process, broker, building):
    client, attention = process.client, page.locator(".attention")
    expect(row(page, "Main meter").locator(".dial")).to_have_text("18,342.600 m³")
    building.main.litres += 20
    building.transmit()
    shed, far = OP("00419999"), building.gateways[1]
    client.import_keys("shed.csv", b"Serial;Key;Name;Kind;Constant;Dial\n00419999;;Shed;Water;1 l/imp;12.5\n")
    for hours in (70, 2):
        heard_at = building.started.replace(tzinfo=None) - timedelta(hours=hours)
        broker.publish(far.data_topic, far.forward(shed.next_frame(), heard_at=heard_at))
    expect(row(page, "Main meter").locator(".dial")).to_have_text(
        f"{building.main.dial_at(building.main.sent[-1][0]):,.3f} m³"
    )

    device = OTH("00439999", temperature=-3.5)
    client.import_keys("more.csv", f"Serial;Key;Name\n{device.serial};;{MARKUP}\n".encode())
    expect(attention.get_by_role("listitem").filter(has_text=MARKUP)).to_contain_text("Never heard")
    page.get_by_role("tab", name="Rooms").click()
    gateway = building.gateways[0]
    broker.publish(
        gateway.data_topic, gateway.forward(device.frame(), heard_at=datetime.now(UTC).replace(tzinfo=None))
    )
    expect(row(page, MARKUP).locator(".temperature")).to_have_text("-3.5 °C")
    expect(attention.filter(has_text=MARKUP)).to_have_count(0)
    area = client.command("config/area_registry/create", name=f"{MARKUP} room")
    device_id = client.entities()[f"{device.serial}_temperature"]["device_id"]
    client.command("config/device_registry/update", device_id=device_id, area_id=area["area_id"])
    expect(row(page, MARKUP).locator(".room")).to_have_text(f"{MARKUP} room")
    assert page.locator("img, b").count() == 0

    page.get_by_role("tab", name="Meters").click()
    choose_days(page, building.started - timedelta(days=1), datetime.now(UTC))
    expect(row(page, "Shed").locator(".mark")).to_contain_text(["Estimated", "Stale"])

    broker.stop()
    expect(attention).to_contain_text("Receiver is down")
