"""`lansen.set_meter` with "Exclude target", which only the newest Home Assistant has."""

from simulator.devices import OP

from .fixtures import connect, new_serial
from .test_actions import add


def test_fault_59_a_counter_with_an_excluded_sensor_is_left_alone(stick, client):
    connect(client, stick)
    area_id = client.command("config/area_registry/create", name="Flat 12")["area_id"]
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
