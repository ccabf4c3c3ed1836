"""The manual's recipe for wmbusmeters, with a Python subscriber in place of mosquitto_sub."""

import json
import os
import subprocess
from contextlib import contextmanager

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from custom_components.lansen.wmbus.security import Key
from custom_components.lansen.wmbus.transport import write_address, write_frame
from simulator.broker import Broker
from simulator.devices import OTH
from simulator.support import LOOPBACK, wait_for

from .fixtures import KEY, connect, new_serial, shown

TOPIC = "wmbus/others"
# A Sensus iPERL that shows 123.529 m³ and no flow.
WATER_METER = write_frame(
    write_address("12345699", 0x68, 0x06, b"\xae\x4c"), bytes.fromhex("041389E20100023B0000"), 1, key=Key(KEY)
)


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
