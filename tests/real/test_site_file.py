"""A site file in the newest Home Assistant, which puts a device's name before its entities' names."""

from simulator.devices import G2P, OP
from simulator.support import wait_for

from .fixtures import connect, new_serial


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
