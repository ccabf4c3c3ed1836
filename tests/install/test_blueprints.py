"""The blueprints, imported into the newest Home Assistant, which is then restarted for real."""

import json

from simulator.devices import EVOC, OP, OTH
from simulator.home_assistant import HomeAssistant
from simulator.sticks import PtyStick
from simulator.support import wait_for
from tests.real.fixtures import connect, shown

TOGGLES = "input_boolean:\n  frost:\n  ventilation:\n"


def automations(entities):
    def entity(unique_id):
        return entities[unique_id]["entity_id"]

    inputs = {
        "frost": {"sensor": entity("00000001_temperature"), "toggle": "input_boolean.frost"},
        "low_battery": {"batteries": [entity("00000001_low_battery")]},
        "meter_alarm": {},
        "running_water": {"meter": entity("00000003_water")},
        "silent_device": {"sensors": [entity("00000001_temperature")]},
        "ventilation": {
            "sensor": entity("00000002_voc"),
            "toggle": "input_boolean.ventilation",
            "actions": [],
        },
    }
    blueprints = {name: {"path": f"lansen/{name}.yaml", "input": values} for name, values in inputs.items()}
    blueprints["fan"] = {
        "path": "lansen/ventilation.yaml",
        "input": {
            "sensor": entity("00000002_voc"),
            "actions": [],
            "end_actions": [
                {"action": "persistent_notification.create", "data": {"message": "{{ reading }}"}}
            ],
        },
    }
    return [{"id": name, "alias": name, "use_blueprint": used} for name, used in blueprints.items()]


def last_runs(client):
    states = [state for state in client.command("get_states") if state["entity_id"].startswith("automation.")]
    assert [state["state"] for state in states] == ["on"] * 7
    return {state["attributes"]["id"]: state["attributes"]["last_triggered"] for state in states}


def have_run(client):
    return {name for name, time in last_runs(client).items() if time}


def test_they_act_on_telegrams_and_not_on_a_restart(repository):
    devices = room, air, meter = OTH("00000001"), EVOC("00000002"), OP("00000003")
    with PtyStick("iu891a") as stick, HomeAssistant(configuration=TOGGLES) as home_assistant:
        client = home_assistant.client

        def send():
            wait_for(lambda: stick.listening, "the stick to be set up")
            for device in devices:
                stick.hear(device.frame())
            client.wait_for_states(shown(*devices))

        connect(client, stick, "iu891a")
        entry_ids = [client.add_device(device.serial) for device in devices]
        send()
        client.options(entry_ids[-1], {"pulses": "water"}, {"constant": 10, "unit": "l_per_pulse"})
        wait_for(lambda: "00000003_water" in client.states(), "the water meter")
        # As "Import blueprint" does. It writes the YAML anew, and the restart below reads that.
        for path in repository.glob("blueprints/automation/lansen/*.yaml"):
            client.command(
                "blueprint/save", domain="automation", path=f"lansen/{path.name}", yaml=path.read_text()
            )
        (home_assistant.folder / "automations.yaml").write_text(json.dumps(automations(client.entities())))
        client.command("call_service", domain="automation", service="reload")
        assert have_run(client) == set()

        room.temperature, room.low_battery, air.voc = -2, True, 900
        meter.advance()
        send()
        expected = {"frost", "low_battery", "running_water", "ventilation", "fan"}
        wait_for(lambda: have_run(client) == expected, "the automations to run")
        before = last_runs(client)
        messages = {item["message"] for item in client.command("persistent_notification/get")}
        assert messages == {"O-TH 00000001 measures -2.0 °C.", "The battery is low in: O-TH 00000001."}

        home_assistant.restart()
        client.wait_for_states({f"{client.entries()[0]['entry_id']}_connected": "on"})
        room.temperature, air.voc = -3, 950
        send()
        # Only the one without a toggle runs again, and so still knows to end.
        assert {name for name, time in last_runs(client).items() if time != before[name]} == {"fan"}
        assert client.command("persistent_notification/get") == []
        air.voc = 100
        send()
        wait_for(lambda: client.command("persistent_notification/get"), "the end actions")
        assert [item["message"] for item in client.command("persistent_notification/get")] == ["100 ppb"]

        limit = {"entity_id": client.entities()["00000003_water"]["entity_id"], "standstill_days": 1e-6}
        client.command("call_service", domain="lansen", service="set_meter", service_data=limit)
        client.wait_for_states({"00000003_water_standstill": "on"})
        wait_for(lambda: len(client.command("persistent_notification/get")) == 2, "the alarm")
        message = client.command("persistent_notification/get")[-1]["message"]
        assert message.startswith("O-P 00000003 Water has counted nothing since 20")
        assert [text for text in home_assistant.complaints() if "automation" in text.lower()] == []
