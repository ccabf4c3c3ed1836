"""What only the newest Home Assistant has: excluded targets, and individual devices for gas."""

import io
from urllib.request import urlopen

from openpyxl import load_workbook

from simulator.devices import G2P, OTH
from simulator.support import wait_for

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
