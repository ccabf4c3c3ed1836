"""The broker of the tests and the demo has the limits that a user's has."""

from contextlib import contextmanager

from paho.mqtt.client import CallbackAPIVersion, Client

from custom_components.lansen.receivers.mqtt import MAX_MESSAGE
from simulator.broker import Broker
from simulator.support import LOOPBACK


def run_until(client, is_done):
    while not is_done():
        assert client.loop() == 0


@contextmanager
def connected(broker):
    """A client that reads only inside `run_until`, as a busy Home Assistant does."""
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect(LOOPBACK, broker.port)
    run_until(client, client.is_connected)
    yield client
    client.disconnect()


def test_fault_43_an_upload_overflows_the_queue_of_a_slow_subscriber(mosquitto):
    payloads, subscriptions = [], []
    with Broker() as broker, connected(broker) as client:
        client.on_message = lambda _client, _data, message: payloads.append(message.payload)
        client.on_subscribe = lambda *answer: subscriptions.append(answer)
        client.subscribe("upload", qos=1)
        run_until(client, lambda: subscriptions)
        broker.publish("upload", *[b"packet"] * 1100)
        run_until(client, lambda: len(payloads) >= 500)
        broker.publish("upload", b"end")
        run_until(client, lambda: payloads[-1] == b"end")
    assert 1000 <= payloads.count(b"packet") < 1100  # its queue, and a few that were in flight


def test_fault_43_the_broker_drops_a_sender_at_our_limit_of_size(mosquitto):
    with Broker() as broker, connected(broker) as client:
        run_until(client, client.publish("upload", bytes(MAX_MESSAGE - 100), qos=1).is_published)
        too_large = client.publish("upload", bytes(MAX_MESSAGE), qos=1)
        while client.loop() == 0:
            assert not too_large.is_published()
