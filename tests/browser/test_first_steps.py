"""What a new user does, by clicking in Chromium."""

import re

import pytest
from playwright.sync_api import Error, expect

from simulator.clicks import card, finish, open_options, open_step, start_meter, submit, text
from simulator.devices import EVOC, G2P, OP, OTH
from simulator.support import wait_for
from tests.real.fixtures import KEY, connect, new_serial, shown


def row(page, name, value):
    """A line of a device's page."""
    return page.get_by_role("listitem").filter(has_text=name).filter(has_text=value).first


def field(role, page, name):
    return page.get_by_role(role, name=text(f"options.step.meter.data.{name}"))


def shown_card(client, page, serial):
    """Loaded afresh, since an open page can miss cards that come in the same instant."""
    wait_for(lambda: serial in client.cards(), "the card")
    page.goto("/config/integrations/dashboard")
    return card(page, serial)


def test_add_a_stick(stick, client, page):
    open_step(page, "serial")
    port = text("config.step.serial.data.device")
    page.get_by_role("button", name=port).click()
    page.get_by_role("option", name="Enter manually").click()
    page.get_by_role("textbox", name=port).fill(stick.path)
    submit(page)
    finish(page)
    expect(row(page, text("entity.binary_sensor.connected.name"), "Connected")).to_be_visible()

    device = OTH(new_serial(), temperature=-4.5)
    stick.hear(device.frame())
    expect(shown_card(client, page, device.serial)).to_contain_text(re.compile(r"O-TH .* -4\.5 °C"))


def test_accept_a_card_with_a_wrong_key_and_then_the_right_one(stick, client, page):
    device = EVOC(new_serial(), KEY, voc=271)
    connect(client, stick)
    stick.hear(device.frame())
    shown_card(client, page, device.serial).get_by_role("button", name="Add").click()

    key = page.get_by_role("textbox", name=text("config.step.discovery_key.data.key"))
    key.fill("F" * 32)
    submit(page)
    expect(page.get_by_text(text("config.error.wrong_key"))).to_be_visible()
    assert device.serial in client.cards()

    key.fill(bytes.fromhex(KEY).hex(" "))
    submit(page)
    finish(page)
    expect(row(page, text("entity.sensor.voc.name"), "271 ppb")).to_be_visible()


def test_import_a_key_file(tmp_path, stick, client, page):
    kitchen, nursery = OTH(new_serial(), KEY), EVOC(new_serial(), KEY[::-1])
    file = tmp_path / "keys.csv"
    file.write_text(
        f"Room;Serial;Key\nKitchen;{kitchen.serial};{kitchen.key}\nNursery;{nursery.serial};{nursery.key}\n"
        f"Attic;{new_serial()};1,23457E+31\n"
    )
    connect(client, stick)
    stick.hear(kitchen.next_frame())
    wait_for(client.cards, "the kitchen's card")

    open_step(page, "import_keys", cards_wait=True)
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name=text("config.step.import_keys.data.file"), exact=True).click()
    with page.expect_response("**/api/file_upload"):
        chooser.value.set_files(file)
    expect(page.locator("ha-file-upload").get_by_role("button", name="Delete")).to_be_visible()
    submit(page)

    dialog = page.locator("dialog-data-entry-flow")
    expect(dialog.get_by_text(re.compile("Kitchen.*Nursery"))).to_be_visible()
    expect(dialog.get_by_text(text("exceptions.row_key_is_number.message").format(line=4))).to_be_visible()
    assert len(client.entries()) == 1
    submit(page)
    expect(dialog.get_by_text(text("config.abort.imported").splitlines()[0])).to_be_visible()

    stick.hear(nursery.next_frame())
    client.wait_for_states(shown(kitchen, nursery))
    page.goto("/config/devices/dashboard")
    page.get_by_text("Nursery", exact=True).click()
    expect(row(page, text("entity.sensor.voc.name"), f"{nursery.voc} ppb")).to_be_visible()


def test_from_a_card_to_a_water_meter_and_its_flow_in_the_energy_dashboard(stick, client, page):
    device = G2P(new_serial(), KEY)
    connect(client, stick)
    stick.hear(device.frame())
    shown_card(client, page, device.serial).get_by_role("button", name="Add").click()
    page.get_by_role("textbox", name=text("config.step.discovery_key.data.key")).fill(KEY)
    submit(page)

    start_meter(page, "pulses_1", "water", constant="10", dial="482.1")
    submit(page)
    finish(page)
    meter, flow = f"{device.serial}_water_1", f"{device.serial}_water_1_rate"
    client.wait_for_states({meter: 482.1})
    device.pulses_1 += 3
    stick.hear(device.frame())
    client.wait_for_states({meter: 482.13})

    def flows():
        device.pulses_1 += 3
        stick.hear(device.frame())
        return client.states()[flow]["state"] not in ("unknown", "0.0")

    wait_for(flows, "a flow", pause=2)

    page.goto("/config/energy/water")
    page.get_by_text("Add water source").click()
    for slot, sensor in (("Water consumption", "water_1"), ("Water flow rate", "water_1_rate")):
        page.get_by_role("button", name=slot).click()
        page.get_by_role("option", name=text(f"entity.sensor.{sensor}.name")).click()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("button", name="Save")).to_be_hidden()
    (source,) = client.command("energy/get_prefs")["energy_sources"]
    chosen = [client.entities()[name]["entity_id"] for name in (meter, flow)]
    assert [source["stat_energy_from"], source["stat_rate"]] == chosen
    # The recorder knows a new sensor only after its next five-minute period.
    (issues,) = client.command("energy/validate")["energy_sources"]
    assert {issue["type"] for issue in issues} <= {"statistics_not_defined"}


def test_close_the_question_and_answer_it_later_under_the_cogwheel(stick, client, page):
    device = OP(new_serial())
    connect(client, stick)
    stick.hear(device.frame())
    shown_card(client, page, device.serial).get_by_role("button", name="Add").click()
    submit(page)
    expect(page.get_by_text(text("options.step.init.data.pulses"))).to_be_visible()
    page.locator("dialog-data-entry-flow").get_by_role("button", name="Close").click()
    page.wait_for_function("!history.state?.dialog")
    client.wait_for_states(shown(device))

    open_options(page, device.serial)
    start_meter(page, "pulses", "gas", constant="0.01", dial="77.5")
    submit(page)
    client.wait_for_states({f"{device.serial}_gas": 77.5})


def test_mend_read_exchange_and_replace(stick, client, page):
    old, new = OP(new_serial()), OP(new_serial())
    meter, dialog = f"{old.serial}_water", page.locator("dialog-data-entry-flow")
    connect(client, stick)
    client.add_device(old.serial)
    stick.hear(old.frame())
    client.wait_for_states(shown(old))
    open_options(page, old.serial)
    start_meter(page, "pulses", "water", constant="10", dial="123456")
    field("textbox", page, "meter_number").fill("A-17")
    submit(page)
    finish(page)
    entity_id = wait_for(lambda: client.entities().get(meter), "the meter")["entity_id"]

    def open_meter():
        open_options(page, old.serial)
        expect(dialog.get_by_text(text("options.step.init.data.pulses"))).to_be_visible()
        submit(page)
        expect(dialog.get_by_text("I have read the dial")).to_be_visible()

    def confirm(words):
        submit(page)
        expect(dialog.get_by_text(words)).to_be_visible()
        submit(page)
        finish(page)

    open_meter()
    field("spinbutton", page, "dial").fill("123.456")
    dialog.locator("ha-switch").click()
    confirm("Dial before: 123456 m³. After: 123.456 m³.")
    client.wait_for_states({meter: 123.456})

    open_meter()
    field("spinbutton", page, "dial").fill("124")
    dialog.get_by_text(text("options.step.meter.sections.limits.name")).click()
    page.get_by_role("spinbutton", name=text("options.step.meter.sections.limits.data.leak_hours")).fill("0")
    confirm("dial read, reading 124 m³")
    client.wait_for_states({meter: 123.456, f"{meter}_dial": 124})
    assert f"{meter}_leak" not in client.entities()

    open_meter()
    field("spinbutton", page, "constant").fill("1")
    field("spinbutton", page, "dial").fill("0.5")
    field("textbox", page, "meter_number").fill("B-4")
    confirm("meter exchanged, constant 1 l/imp, reading 0.5 m³, number B-4")

    stick.hear(new.frame())
    shown_card(client, page, new.serial).get_by_role("button", name="Add").click()
    submit(page)
    start_meter(page, "pulses", "water", constant="1", dial="")
    field("button", page, "replaces").click()
    page.get_by_role("menuitem", name=old.serial).click()
    confirm(f"move from counter {old.serial} to counter {new.serial}")
    new.pulses += 3
    stick.hear(new.frame())
    client.wait_for_states({f"{new.serial}_water": 123.459, f"{new.serial}_water_dial": 0.503})
    assert client.entities()[f"{new.serial}_water"]["entity_id"] == entity_id
    assert f"{new.serial}_water_leak" not in client.entities()


def test_the_browser_reaches_no_other_host(process, page):
    # Another name for the same server, so that even a failure of this test stays on this machine.
    with pytest.raises(Error, match="ERR_NAME_NOT_RESOLVED"):
        page.goto(f"http://localhost:{process.port}")
