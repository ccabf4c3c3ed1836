"""MQTT through a real broker: a gateway's packets in, and a stick's telegrams out."""

import json
import os
import subprocess
from contextlib import contextmanager
from datetime import timedelta

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from custom_components.lansen.wmbus.security import Key
from custom_components.lansen.wmbus.transport import write_address, write_frame
from simulator.broker import Broker
from simulator.devices import OP, OTH, local_time
from simulator.gateway import GW5
from simulator.support import LOOPBACK, wait_for

from .fixtures import KEY, connect, new_serial, shown

TOPIC = "wmbus/others"
# A Sensus iPERL that shows 123.529 m³ and no flow.
WATER_METER = write_frame(
    write_address("12345699", 0x68, 0x06, b"\xae\x4c"), bytes.fromhex("041389E20100023B0000"), 1, key=Key(KEY)
)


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


@contextmanager
def subscribed(broker, on_payload):
    subscriber = Client(CallbackAPIVersion.VERSION2)
    subscriber.on_message = lambda _client, _data, message: on_payload(message.payload)
    subscriber.connect(LOOPBACK, broker.port)
    subscriber.subscribe(TOPIC)
    subscriber.loop_start()
    try:
        yield
    finally:
        subscriber.disconnect()
        subscriber.loop_stop()


def test_wmbusmeters_reads_another_makers_meter_that_our_stick_heard(
    mosquitto, wmbusmeters, stick, client, tmp_path
):
    """The manual's recipe, with a Python subscriber in place of mosquitto_sub."""
    sensor, payloads, output = OTH(new_serial()), [], tmp_path / "readings"
    command = [wmbusmeters, "--format=json", "stdin:hex", "Water", "iperl", "12345699", KEY]
    with (
        Broker() as broker,
        output.open("wb") as file,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=file) as process,
    ):

        def pipe(payload):
            payloads.append(payload)
            os.write(process.stdin.fileno(), payload + b"\n")

        def decoded():
            stick.hear(sensor.frame())
            stick.hear(WATER_METER)
            return output.read_text().endswith("\n")

        try:
            client.add_broker(broker.port)
            client.options(connect(client, stick), {"forward_topic": TOPIC})
            with subscribed(broker, pipe):
                wait_for(decoded, "wmbusmeters to decode the water meter", pause=0.2)
        finally:
            process.kill()
        client.accept(sensor.serial)
        client.wait_for_states(shown(sensor))

    reading = json.loads(output.read_text().splitlines()[0])
    assert (reading["id"], reading["total_m3"]) == ("12345699", 123.529)
    assert set(payloads) == {WATER_METER.hex().upper().encode()}
