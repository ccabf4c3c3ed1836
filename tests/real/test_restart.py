import pytest

from simulator.devices import EVOC, OP
from simulator.support import wait_for

from .fixtures import KEY, connect, new_serial, shown


@pytest.fixture
def devices(stick, client):
    """A water meter at 100 m³ with a litre a pulse, and an air sensor."""
    meter, air = OP(new_serial(), KEY, pulses=5000), EVOC(new_serial())
    connect(client, stick)
    stick.hear(meter.frame())
    stick.hear(air.next_frame())
    client.accept(air.serial)
    entry_id = client.accept(meter.serial, KEY)
    client.options(entry_id, {"pulses": "water"}, {"constant": 1, "unit": "l_per_pulse", "dial": 100})
    client.wait_for_states(shown(meter, air) | {f"{meter.serial}_water": 100})
    return meter, air


def count(stick, client, meter, pulses, volume):
    wait_for(lambda: stick.listening, "the stick to be set up")
    meter.pulses = pulses
    stick.hear(meter.frame())
    client.wait_for_states(shown(meter) | {f"{meter.serial}_water": volume})


def test_restart_shows_the_last_values_before_any_telegram(process, stick, client, devices):
    meter, air = devices
    count(stick, client, meter, 5004, 100.004)
    entities = client.states().keys()

    process.restart()
    assert client.states().keys() == entities
    assert client.differences(shown(meter, air) | {f"{meter.serial}_water": 100.004}) == {}
    count(stick, client, meter, 5010, 100.01)


def test_kill_books_nothing_twice_and_loses_nothing(process, stick, client, devices):
    meter, air = devices
    # Home Assistant itself saves new entries only after a while.
    process.restart()
    count(stick, client, meter, 5004, 100.004)

    process.kill()
    meter.frame()  # sent while nothing listens
    process.start()
    count(stick, client, meter, 5010, 100.01)
    stick.hear(air.next_frame())
    client.wait_for_states(shown(air))
