from datetime import timedelta

import pytest

from simulator.broker import Broker
from simulator.devices import OP, OTH, local_time
from simulator.gateway import GW5
from simulator.support import wait_for

from .fixtures import KEY, new_serial, shown


@pytest.fixture
def broker(mosquitto):
    with Broker() as running:
        yield running


@pytest.fixture
def gateway():
    return GW5(new_serial())


def subscribe(client, broker):
    client.add_broker(broker.port)
    entry_id = client.add_mqtt_receiver()
    wait_until_subscribed(client, broker)
    return entry_id


def wait_until_subscribed(client, broker):
    stranger = OTH(new_serial())
    client.wait_for_subscription(
        lambda: broker.publish("LAS/W/probe", stranger.next_frame()), stranger.serial
    )


@pytest.mark.parametrize("encode", [bytes, bytes.hex], ids=["binary", "hex"])
def test_status_and_forwarded_telegram(broker, client, gateway, encode):
    device = OP(new_serial(), KEY)
    subscribe(client, broker)
    broker.publish(gateway.status_topic, encode(gateway.status_packet()))
    broker.publish(gateway.data_topic, encode(gateway.forward(device.next_frame(), rssi=-87)))
    client.accept(gateway.serial)
    client.accept(device.serial, KEY)
    client.wait_for_states(shown(gateway, device) | {f"{device.serial}_rssi": -87})

    packet = gateway.forward(device.next_frame(), rssi=-87)
    broker.publish(gateway.data_topic, encode(packet[:-5]), encode(packet))
    client.wait_for_states(shown(device))


def test_retained_message_overwrites_no_newer_value(broker, client, gateway):
    device = OTH(new_serial(), temperature=5)
    old = gateway.forward(device.frame(), heard_at=local_time() - timedelta(hours=3))
    broker.publish(gateway.data_topic, old, retain=True)
    entry_id = subscribe(client, broker)
    device.temperature = -3
    broker.publish(gateway.data_topic, gateway.forward(device.frame()))
    client.accept(device.serial)
    client.wait_for_states(shown(device))

    # A new receiver gets the retained message, and nothing else.
    client.remove_entry(entry_id)
    last_telegram = f"{client.add_mqtt_receiver()}_last_telegram"
    wait_for(lambda: client.states()[last_telegram]["state"] != "unknown", "the retained message")
    assert client.differences(shown(device)) == {}


def test_broker_restart(broker, client, expected_complaints, gateway):
    device = OP(new_serial(), KEY)
    connected = f"{subscribe(client, broker)}_connected"
    broker.publish(gateway.data_topic, gateway.forward(device.next_frame()))
    client.accept(device.serial, KEY)
    client.wait_for_states({connected: "on"})

    broker.stop()
    expected_complaints.append("the MQTT broker cannot be reached")
    client.wait_for_states({connected: "off"} | shown(device))

    broker.start()
    wait_until_subscribed(client, broker)
    broker.publish(gateway.data_topic, gateway.forward(device.next_frame()))
    client.wait_for_states({connected: "on"} | shown(device))
