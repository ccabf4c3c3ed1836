import pytest

from simulator.devices import EVOC, G2P
from simulator.sticks import STICKS, PtyStick, TcpStick
from simulator.support import wait_for
from tests.cases import DOCUMENTS, capture

from .fixtures import KEY, connect, new_serial, shown

RECOGNISED = ("im871a", "iu891a", "amber", "cul")


@pytest.fixture
def show(stick, client):
    """The documents give four products one serial. It is forgotten when a test's last entry is deleted."""

    def show(case, readings):
        serial = case["expect"]["serial"]
        connect(client, stick)
        stick.hear(bytes.fromhex(case["hex"]))
        client.accept(serial, case.get("key"))
        client.wait_for_states({f"{serial}_{name}": value for name, value in readings.items()})

    return show


@pytest.mark.parametrize(
    ("name", "readings"),
    [("o-p", {"pulses": 2}), ("e-voc", {"temperature": 29.73, "humidity": 55.9, "voc": 334})],
)
def test_real_encrypted_telegram(show, name, readings):
    show(capture("core", name), readings)


@pytest.mark.parametrize(
    ("name", "readings"),
    [
        ("o-p-encrypted", {"pulses": 67305985, "low_battery": "off"}),
        ("g2-p-encrypted", {"pulses_1": 112233445566, "pulses_2": 665544332211, "tamper": "off"}),
        ("o-th-encrypted", {"temperature": 0.17, "humidity": 25.8}),
        ("e-voc-encrypted", {"temperature": 43.86, "voc": 4386}),
        ("gw5-status-radio", {"lte_rssi": -71, "low_battery": "on"}),
    ],
)
def test_documented_telegram(show, name, readings):
    show(DOCUMENTS[name], readings)


@pytest.mark.parametrize("model", STICKS)
def test_each_model(client, model):
    device = EVOC(new_serial(), KEY)
    with PtyStick(model) as stick:
        entry_id = connect(client, stick, "auto" if model in RECOGNISED else model)
        stick.hear(device.next_frame())
        client.accept(device.serial, KEY)
        client.wait_for_states(shown(device))
        device.voc += 100
        stick.hear(device.frame())
        client.wait_for_states(shown(device))

        client.remove_entry(entry_id)
        wait_for(lambda: not stick.is_open, "the port to be closed")
        assert (stick.flash_writes, stick.transmissions) == (0, 0)


@pytest.mark.parametrize("link", ["usb", "tcp"])
def test_unplugged_and_plugged_in_again(tmp_path, client, expected_complaints, link):
    device = G2P(new_serial())
    with PtyStick("im871a", link=tmp_path / "stick") if link == "usb" else TcpStick("im871a") as stick:
        entry_id = connect(client, stick)
        stick.hear(device.next_frame())
        client.accept(device.serial)
        connected = f"{entry_id}_connected"
        client.wait_for_states({connected: "on"})

        stick.unplug()
        expected_complaints.append("is not receiving")
        client.wait_for_states({connected: "off"} | shown(device))

        stick.plug()
        wait_for(lambda: stick.listening, "the stick to be set up again")
        stick.hear(device.next_frame())
        client.wait_for_states({connected: "on"} | shown(device))
        client.remove_entry(entry_id)
