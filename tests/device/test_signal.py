"""Several receivers hear one device."""

from itertools import count
from random import Random

import pytest

from custom_components.lansen.tracking.reception import Reception, Source
from custom_components.lansen.tracking.signal import Signal
from custom_components.lansen.wmbus.gateway import read_packet
from tests.site import G2P_SERIAL, g2p

RSSI = f"{G2P_SERIAL}_rssi"


@pytest.fixture
async def hear(site):
    """Send a telegram that each of two sticks may hear, and return the signal that is shown."""
    roof, cellar = await site.add_stick("Roof", "iu891a"), await site.add_stick("Cellar", "iu891a")
    await site.add_device(G2P_SERIAL)
    numbers = iter(range(256))

    async def hear(*signals, repeated=False):
        frame = g2p(next(numbers), 5000, repeated=repeated)
        await site.advance(300)
        for stick, rssi in zip((roof, cellar), signals, strict=True):
            if rssi:
                await site.hear(frame, rssi=rssi, stick=stick)
        return int(site.value(RSSI))

    return hear


async def test_the_best_receiver_is_shown_and_each_is_listed(site, hear):
    assert await hear(-90, -60) == -60
    assert site.state(RSSI).attributes["receivers"] == {"Cellar": -60, "Roof": -90}
    assert await hear(-80, -61) == -61
    await site.restart()
    assert site.state(RSSI).attributes["receivers"] == {"Cellar": -61, "Roof": -80}


async def test_the_signal_does_not_flap(site, hear):
    await hear(-70, -71)
    assert [await hear(-70, other) for other in (-69, -72, -68)] == [-70] * 3
    assert await hear(-90, None) == -90
    assert await hear(-90, -68) == -68


async def test_one_missed_telegram_keeps_the_best_and_several_do_not(site, hear):
    await hear(-90, -60)
    assert [await hear(-90, None) for _ in range(4)] == [-60, -60, -60, -90]
    assert site.state(RSSI).attributes["receivers"] == {"Roof": -90}


async def test_a_repeaters_signal_is_not_the_devices(site, hear):
    await hear(-95, None)
    assert await hear(-40, None, repeated=True) == -95
    assert site.state(RSSI).attributes["receivers"] == {"Roof": -95, "Roof (repeater)": -40}


async def test_the_sensor_comes_with_the_first_receiver_that_tells_a_signal(site, mqtt_mock):
    await site.add_mqtt()
    await site.add_device(G2P_SERIAL)
    await site.publish(g2p(1, 5000).hex())
    assert site.entity_id(RSSI) is None
    await site.hear(g2p(1, 5000))
    assert site.state(RSSI).attributes["receivers"].keys() == {"Stick", "LAS/W/D/1"}


def test_the_weakest_of_too_many_receivers_is_dropped():
    signal, header = Signal(), read_packet(g2p(1, 5000)).header
    for number in range(40):
        signal.hear(Reception(header, b"", Source(str(number), "Stick"), -40 - number, 0), 0, lambda: 300)
    assert list(signal.receivers.values()) == list(range(-40, -56, -1))


@pytest.mark.parametrize("receivers", [1, 3])
def test_jitter_seldom_writes_a_state_and_a_move_does_at_once(receivers):
    signal, chance, numbers = Signal(), Random(1), count()

    def hear(level):
        number = next(numbers)
        header = read_packet(g2p(number, 5000)).header
        return sum(
            signal.hear(Reception(header, b"", Source(str(n), "Stick"), rssi, 0), 300 * number, lambda: 300)
            for n in range(receivers)
            for rssi in [level - 10 * n + chance.randint(-2, 2)]
        )

    for level in (-70, -64, -70, -76) * 5:
        assert hear(level)
        assert signal.rssi == pytest.approx(level, abs=2)
        assert sum(hear(level) for _ in range(100)) <= 10


def test_a_signal_that_alternates_is_written_once():
    signal, source = Signal(), Source("1", "Stick")
    receptions = [
        Reception(read_packet(g2p(n, 0)).header, b"", source, -72 + n % 2 * 4, 0) for n in range(50)
    ]
    assert sum(signal.hear(reception, 0, lambda: 300) for reception in receptions) == 1


def test_a_slow_drift_is_followed():
    signal, shown = Signal(), None
    for number in range(200):
        reception = Reception(
            read_packet(g2p(number, 0)).header, b"", Source("1", "Stick"), -60 - number / 10, 0
        )
        shown = signal.rssi if signal.hear(reception, 300 * number, lambda: 300) else shown
        assert shown == pytest.approx(reception.rssi, abs=4)
