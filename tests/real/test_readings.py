"""Readings and their blueprint in the newest Home Assistant."""

import io
import json
from urllib.request import urlopen

from openpyxl import load_workbook

from simulator.devices import OP
from simulator.support import ROOT, wait_for

from .fixtures import connect, new_serial
from .test_actions import add, call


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
