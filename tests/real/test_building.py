import itertools
import random

from simulator.devices import EVOC, G2P, OP, OTH
from simulator.support import wait_for

from .fixtures import connect, new_serial, shown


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
