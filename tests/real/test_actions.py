"""The actions and imported files, with what only the newest Home Assistant has.

That is excluded targets, individual devices for gas, and a device's name before its entities' names.
"""

import io
import itertools
import json
import random
from urllib.request import urlopen

from openpyxl import load_workbook

from simulator.devices import EVOC, G2P, OP, OTH
from simulator.support import ROOT, wait_for

from .fixtures import connect, new_serial, shown


def call(client, action, target, **data):
    message = {"domain": "lansen", "service": action, "target": target, "service_data": data}
    return client.command("call_service", return_response=True, **message)["response"]


def add(stick, client, device):
    entry_id = client.add_device(device.serial)
    stick.hear(device.frame())
    client.wait_for_states(shown(device))
    return entry_id


def test_fault_59_an_excluded_sensor_is_left_out(process, stick, client):
    connect(client, stick)
    area_id = client.command("config/area_registry/create", name="Flat 12")["area_id"]
    sensors = [OTH(new_serial()), OTH(new_serial())]
    for sensor in sensors:
        add(stick, client, sensor)
    kept, excluded = (client.entities()[f"{sensor.serial}_temperature"] for sensor in sensors)
    for entity in (kept, excluded):
        client.command("config/device_registry/update", device_id=entity["device_id"], area_id=area_id)

    for target in (
        {"area_id": area_id, "exclude": {"entity_id": excluded["entity_id"]}},
        {
            "entity_id": [kept["entity_id"], excluded["entity_id"]],
            "exclude": {"device_id": excluded["device_id"]},
        },
        {"exclude": {"device_id": excluded["device_id"]}},
    ):
        response = call(client, "get_climate", target, since="2026-01-01")
        assert [row["entity_id"] for row in response["sensors"]] == [kept["entity_id"]]
    with urlopen(process.url + response["url"]) as file:
        assert load_workbook(io.BytesIO(file.read())).active["B2"].value == sensors[0].serial


def test_the_energy_dashboard_accepts_what_is_added(stick, client):
    connect(client, stick)
    counter = G2P(new_serial())
    add(stick, client, counter)
    device = {"device_id": client.entities()[f"{counter.serial}_pulses_1"]["device_id"]}
    for name, kind in (("pulses_1", "electricity"), ("pulses_2", "gas")):
        data = {"input": name, "kind": kind, "constant": 10}
        client.command("call_service", domain="lansen", service="set_meter", target=device, service_data=data)
    wait_for(lambda: f"{counter.serial}_gas_2_rate" in client.states(), "the meters")
    ids = {key.partition("_")[2]: entity["entity_id"] for key, entity in client.entities().items()}

    call(client, "add_to_energy", {"entity_id": ids["electricity_1"]}, role="source")
    call(client, "add_to_energy", device, role="device")

    preferences = client.command("energy/get_prefs")
    (grid,) = preferences["energy_sources"]
    assert (grid["stat_energy_from"], grid["stat_rate"]) == (ids["electricity_1"], ids["electricity_1_rate"])
    assert preferences["device_consumption_gas"] == [
        {"stat_consumption": ids["gas_2"], "stat_rate": ids["gas_2_rate"]}
    ]
    assert client.command("energy/save_prefs", **preferences) == preferences
    issues = {
        issue["type"]
        for items in client.command("energy/validate").values()
        for item in items
        for issue in item
    }
    # No statistics have been compiled yet, and a rate needs a second telegram.
    assert issues <= {"statistics_not_defined", "entity_unavailable"}


def test_fault_59_a_counter_with_an_excluded_sensor_is_left_alone(stick, client):
    connect(client, stick)
    area_id = client.command("config/area_registry/create", name="Flat 13")["area_id"]
    counters = [OP(new_serial()), OP(new_serial())]
    for counter in counters:
        add(stick, client, counter)
    kept, excluded = (client.entities()[f"{counter.serial}_pulses"] for counter in counters)
    for entity in (kept, excluded):
        client.command("config/device_registry/update", device_id=entity["device_id"], area_id=area_id)

    for dial, exclude in enumerate(
        ({"entity_id": excluded["entity_id"]}, {"device_id": excluded["device_id"]})
    ):
        data = {"kind": "water", "constant": 10, "dial": dial}
        target = {"area_id": area_id, "exclude": exclude}
        client.command("call_service", domain="lansen", service="set_meter", target=target, service_data=data)

    client.wait_for_states({f"{counters[0].serial}_water": 0, f"{counters[0].serial}_water_dial": 1})
    assert f"{counters[1].serial}_water" not in client.entities()


def test_a_meters_reading_reaches_the_file_and_the_monthly_notification(process, stick, client):
    connect(client, stick)
    counter = OP(new_serial())
    add(stick, client, counter)
    device = {"device_id": client.entities()[f"{counter.serial}_pulses"]["device_id"]}
    data = {"kind": "water", "constant": 10, "dial": 482.107}
    client.command("call_service", domain="lansen", service="set_meter", target=device, service_data=data)
    counter.pulses += 3
    stick.hear(counter.frame())
    client.wait_for_states({f"{counter.serial}_water": 482.137})

    response = call(client, "get_readings", device)

    assert [(row["reading"], row["quality"]) for row in response["meters"]] == [(482.137, "measured")]
    with urlopen(process.url + response["url"]) as file:
        row = dict(zip(*load_workbook(io.BytesIO(file.read())).active.values, strict=True))
    assert (row["serial"], row["reading"]) == (counter.serial, 482.137)

    path, automations = "lansen/monthly_readings.yaml", process.folder / "automations.yaml"
    text = (ROOT / "blueprints" / "automation" / path).read_text()
    client.command("blueprint/save", domain="automation", path=path, yaml=text)
    automations.write_text(json.dumps([{"alias": "monthly", "use_blueprint": {"path": path}}]))
    client.command("call_service", domain="automation", service="reload")
    try:
        target = {"entity_id": "automation.monthly"}
        client.command("call_service", domain="automation", service="trigger", target=target)
        wait_for(
            lambda: f"{row['name']}: no reading" in str(client.command("persistent_notification/get")), "it"
        )
    finally:
        automations.write_text("[]")
        client.command("call_service", domain="automation", service="reload")


def test_meters_are_called_what_the_file_says(stick, client):
    flat, main = G2P(new_serial()), OP(new_serial())
    file = (
        "Serial;Name;Flat;Input;Kind;Constant;Dial\n"
        f"{flat.serial};Flat 12 hot water;Flat 12;2;Water;1 l/imp;5\n"
        f"{flat.serial};Cold water;Flat 12;1;Water;1 l/imp;6\n"
        f"{main.serial};Main meter;Cellar;;Water;10 l/imp;7"
    )
    client.import_keys("site.csv", file.encode())
    connect(client, stick)
    stick.hear(flat.frame(), -60)
    stick.hear(main.frame(), -60)
    names = {
        f"{flat.serial}_water_2": "Flat 12 hot water",
        f"{flat.serial}_water_2_leak": "Flat 12 hot water leak",
        f"{main.serial}_water": "Main meter",
        f"{main.serial}_water_rate": "Main meter flow",
    }
    wait_for(lambda: client.states().keys() >= names.keys(), "the meters")
    states = client.states()
    assert {key: states[key]["attributes"]["friendly_name"] for key in names} == names

    client.import_keys("site.csv", file.replace("Main meter", "Street").encode())
    assert client.states()[f"{main.serial}_water"]["attributes"]["friendly_name"] == "Street"


def test_200_devices_from_a_key_file(process, stick, client):
    keys = random.Random(200)
    products = itertools.islice(itertools.cycle((OP, G2P, OTH, EVOC)), 200)
    devices = [product(new_serial(), keys.randbytes(16).hex().upper()) for product in products]
    # As a spreadsheet saves it: the serials have lost their leading zeros.
    rows = [f"Room {number};{int(device.serial)};{device.key}" for number, device in enumerate(devices)]
    content = "\r\n".join(["Name;Serial number;AES key", *rows]).encode("utf-8-sig")

    connect(client, stick)
    stick.hear(devices[0].next_frame())
    wait_for(client.cards, "a card")
    client.import_keys("keys.csv", content)
    wait_for(lambda: sum(entry["state"] == "loaded" for entry in client.entries()) == 201, "the entries")
    assert client.cards() == {}

    for device in devices:
        stick.hear(device.next_frame())
    client.wait_for_states(shown(*devices))
    assert client.states()[f"{devices[42].serial}_temperature"]["attributes"]["friendly_name"] == (
        "Room 42 Temperature"
    )
    log = process.log.upper()
    assert not any(device.key in log for device in devices)
