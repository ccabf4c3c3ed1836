"""Rates and reception, from telegrams to states."""

from datetime import timedelta
from itertools import pairwise
from random import Random

import pytest
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.lansen.tracking.heard_share import HeardShare
from simulator.gateway import GW5
from tests.device.test_meter import O_P_SERIAL, o_p
from tests.site import G2P_SERIAL, g2p

FLOW, RECEPTION = f"{G2P_SERIAL}_water_1_rate", f"{G2P_SERIAL}_reception"


class Counter:
    def __init__(self, site):
        self.site, self.number = site, 0

    async def send(self, *counts, interval=300, **more):
        """Return the flow after each."""
        shown = []
        for count in counts:
            self.number += 1
            await self.site.advance(interval)
            await self.site.hear(g2p(self.number, count, **more))
            shown.append(self.site.value(FLOW))
        return shown

    async def upload(self, counts, order=list):
        gateway, now = GW5("00190598"), dt_util.utcnow().replace(tzinfo=None)
        packets = [
            gateway.forward(g2p(n, count), heard_at=now - timedelta(seconds=300 * (len(counts) - n)))
            for n, count in enumerate(counts, 1)
            if count is not None
        ]
        await self.site.publish(gateway.status_packet(now), *order(packets))
        await self.site.advance(10)


@pytest.fixture
async def counter(site):
    await site.add_device(G2P_SERIAL)
    await site.hear(g2p(0, 5000))
    await site.set_options(G2P_SERIAL, {"pulses_1": "water"}, {"constant": 10})
    return Counter(site)


async def test_ten_litres_every_80_seconds(site, counter):
    shown = await counter.send(*(5000 + n // 4 for n in range(1, 20)), interval=20)
    await site.restart()
    shown += await counter.send(*(5000 + n // 4 for n in range(20, 30)), interval=20)
    assert shown == ["unknown"] * 7 + ["7.5"] * 22
    assert site.state(FLOW).attributes.items() >= {
        ("unit_of_measurement", "L/min"),
        ("device_class", "volume_flow_rate"),
        ("state_class", "measurement"),
    }


@pytest.mark.parametrize("first", [0, 9_000_000, 3000], ids=["battery swap", "set up", "set down"])
async def test_a_jump_gives_no_spike(counter, first):
    shown = await counter.send(5015, 5030, *range(first, first + 75, 15))
    assert shown == ["30.0"] * 2 + ["unknown"] * 3 + ["30.0"] * 2


async def test_one_false_count_bends_nothing(counter):
    assert await counter.send(5015, 0, 5045) == ["30.0", "unknown", "30.0"]


async def test_a_corrected_constant_gives_no_spike(site, counter):
    await counter.send(5015, 5030)
    await site.set_options(G2P_SERIAL, {"pulses_1": "water"}, {"constant": 1})
    assert [site.value(FLOW), *await counter.send(5045)] == ["3.0", "3.0"]


async def test_the_average_of_an_outage_is_not_the_present(site, counter):
    await counter.send(5015, 5030)
    await site.advance(hours=5)
    assert site.value(FLOW) == "unavailable"
    assert await counter.send(9000, 9015) == ["unknown", "30.0"]


async def test_a_repeaters_delay_bends_nothing(site, counter):
    counts = range(5150, 8150, 150)
    await counter.send(*counts[:10])
    shown = []
    for count, delay in zip(counts[10:], (25, -20, 15, -20, 25, -10, 5, -15, 20, -20), strict=True):
        shown += await counter.send(count, interval=300 + delay, repeated=True)
    assert [*map(float, shown)] == pytest.approx([300] * 10, rel=0.03)


@pytest.mark.parametrize("order", [list, reversed])
async def test_an_upload_ends_on_its_last_rate(site, mqtt_mock, counter, order):
    await site.add_mqtt()
    await site.advance(48 * 300)
    await counter.upload([5000] * 40 + [*range(5015, 5135, 15)], order)
    assert site.value(FLOW) == "30.0"


@pytest.mark.parametrize(
    ("record", "medium", "name", "expected"),
    [
        ("0413", 0x07, "volume", ("20.0", "L/min")),
        ("0413", 0x03, "volume", ("1.2", "m³/h")),
        ("0403", 0x02, "energy", ("1200.0", "W")),
    ],
)
async def test_a_total_with_a_unit_gets_a_rate(site, record, medium, name, expected):
    await site.add_device(O_P_SERIAL)
    for number in range(5):
        await site.advance(300)
        await site.hear(o_p(number, record + (100 * number).to_bytes(4, "little").hex(), medium))
    state = site.state(f"{O_P_SERIAL}_{name}_rate")
    assert (state.state, state.attributes["unit_of_measurement"]) == expected


async def test_a_meter_that_sends_its_own_flow_gets_no_second(site):
    await site.add_device(O_P_SERIAL)
    await site.hear(o_p(1, "041301000000 023B0100 040301000000"))
    assert {"flow", "volume_rate", "energy_rate"} & site.values(O_P_SERIAL).keys() == {"flow", "energy_rate"}


async def test_reception_is_written_at_most_once_an_hour(site, counter):
    assert site.value(RECEPTION) == "unknown"
    changes = async_capture_events(site.hass, EVENT_STATE_CHANGED)
    for number in range(1, 49):
        await site.advance(300)
        if number % 4 != 1:
            await site.hear(g2p(number, 5000), g2p(number, 5000, repeated=True))
        if number == 30:
            assert int(site.value(RECEPTION)) == pytest.approx(75, abs=2)
    times = [each.time_fired for each in changes if each.data["entity_id"] == site.entity_id(RECEPTION)]
    assert all(later - earlier >= timedelta(hours=1) for earlier, later in pairwise(times))
    await site.restart()
    assert site.value(RECEPTION) == "76"  # 37 of 49


async def test_what_an_upload_fills_in_was_heard(site, mqtt_mock, counter):
    await site.add_mqtt()
    await site.advance(48 * 300)
    await counter.upload([5000, 5000, None, 5000] * 12, reversed)
    await site.restart()
    assert site.value(RECEPTION) == "76"


@pytest.mark.parametrize("interval", [20, 90, 900])
@pytest.mark.parametrize("loss", [0, 0.3, 0.8])
@pytest.mark.parametrize("restarts", [False, True])
def test_the_share_of_the_last_day(interval, loss, restarts):
    chance, share, day = Random(2), HeardShare(), 86400 // interval
    heard = [n for n in range(2 * day) if chance.random() >= (loss if n >= 0.9 * day else 0.5)]
    for n in heard:
        share.add(n * interval, (n % (day // 2 + 7) if restarts else n) % 256)
    last_day = [n for n in heard if n >= heard[-1] - day]
    assert HeardShare(share.as_stored()).percent == pytest.approx(100 * len(last_day) / day, abs=3)


@pytest.mark.parametrize(
    "telegrams",
    [
        pytest.param([(n * 300, 7) for n in range(100)], id="a constant access number"),
        pytest.param([(n * 300, None) for n in range(100)], id="no access number"),
        pytest.param([(0, 1), (86400, 33)], id="one telegram a day"),
        pytest.param([(0, n) for n in range(100)], id="an upload without times"),
    ],
)
def test_a_share_that_cannot_be_told(telegrams):
    share = HeardShare()
    for time, number in telegrams:
        share.add(time, number)
    assert share.percent is None


async def test_a_changed_medium_shows_after_a_reload(site):
    entry = await site.add_device(O_P_SERIAL)
    await site.hear(o_p(1, "041301000000", medium=0x07), o_p(2, "041301000000", medium=0x03))
    await site.hass.config_entries.async_reload(entry.entry_id)
    assert site.state(f"{O_P_SERIAL}_volume").attributes["device_class"] == "gas"
