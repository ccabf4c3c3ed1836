"""A smoke detector behind gateways that store: each alarm shows once, and none is invented."""

from datetime import UTC, datetime
from time import time

import pytest
from homeassistant.const import EVENT_STATE_CHANGED
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.lansen.wmbus.transport import write_address, write_frame
from simulator.gateway import GW5

SERIAL = "00055501"
ONE_ALARM = ["on", "off"]
pytestmark = pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])


def clock(seconds):
    return datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None)


class Detector:
    def __init__(self, site):
        self.site, self.number = site, 0

    async def start(self, smoke=0):
        await self.site.add_mqtt()
        await self.site.add_device(SERIAL)
        for _, frame in await self.send(smoke):
            await self.site.hear(frame)
        self.events = async_capture_events(self.site.hass, EVENT_STATE_CHANGED)

    async def send(self, *smoke, every=90):
        """Return the time and the frame of each telegram."""
        sent = []
        for is_on in smoke:
            await self.site.advance(every)
            self.number += 1
            records = bytes.fromhex("02FD971D") + bytes((4 * is_on, 0))
            sent.append((time(), write_frame(write_address(SERIAL, 3, 0x1A), records, self.number)))
        return sent

    async def upload(self, sent, serial="00190598", status=True):
        gateway = GW5(serial)
        await self.site.advance(20)
        packets = [gateway.forward(frame, heard_at=clock(heard)) for heard, frame in sent]
        await self.site.publish(*[gateway.status_packet(clock(time()))] * status, *packets)
        await self.site.advance(10)

    def changes(self, first="off"):
        entity_id, states = self.site.entity_id(f"{SERIAL}_smoke"), [first]
        for event in self.events:
            state = event.data["new_state"] and event.data["new_state"].state
            if event.data["entity_id"] == entity_id and state in ONE_ALARM and state != states[-1]:
                states.append(state)
        return states[1:]


@pytest.fixture
def detector(site, mqtt_mock):
    return Detector(site)


@pytest.mark.parametrize("status", [True, False], ids=["with a status", "dated by its end"])
@pytest.mark.parametrize(
    ("first", "smoke", "changes"),
    [
        pytest.param(0, (0, 0, 1, 1, 0, 0), ONE_ALARM, id="an alarm"),
        pytest.param(0, (1, 1, 0), ONE_ALARM, id="a short outage"),
        pytest.param(0, (0, 1, 0, 0, 1, 1, 0, 0), ONE_ALARM * 2, id="two alarms"),
        pytest.param(0, (0, 0, 0, 1, 1, 1), ["on"], id="it goes on"),
        pytest.param(0, (1, 0, 0, 1, 1), [*ONE_ALARM, "on"], id="it comes back"),
        pytest.param(1, (1, 1, 0, 0, 0), ["off"], id="it has ended"),
    ],
)
async def test_each_change_shows_once(detector, step, status, first, smoke, changes):
    await detector.start(first)
    sent = (await detector.send(*smoke))[::step]
    await detector.upload(sent, status=status)
    assert detector.changes("on" if first else "off") == changes
    await detector.site.restart()
    await detector.upload(sent, "00190599")
    assert detector.changes("on" if first else "off") == changes


async def test_an_upload_with_a_pause(detector, step):
    await detector.start()
    sent = (await detector.send(0, 0, 1, 1, 0, 0, 0, 0, 0, 0))[::step]
    await detector.upload(sent[:5])
    await detector.upload(sent[5:], status=False)
    assert detector.changes() == ONE_ALARM


async def test_only_the_second_gateway_heard_it(detector, step):
    await detector.start()
    sent = await detector.send(0, 0, 1, 1, 1, 0, 0, 0)
    await detector.upload((sent[:2] + sent[5:])[::step])
    await detector.upload(sent[::step], "00190599")
    assert detector.changes() == ONE_ALARM


async def test_it_came_while_the_stick_was_dead(detector, step):
    await detector.start()
    sent = await detector.send(0, 0, 1, 1, 0, 0, every=300)
    for _ in range(2):
        sent += await detector.send(0, every=300)
        await detector.site.hear(sent[-1][1])
    await detector.upload(sent[::step])
    assert detector.changes() == ONE_ALARM


async def test_the_last_word_of_a_detector_that_has_died(detector, step):
    await detector.start()
    sent = await detector.send(0, 0, 1)
    await detector.site.advance(hours=6)
    await detector.upload(sent[::step])
    assert (detector.changes(), detector.site.value(f"{SERIAL}_smoke")) == (["on"], "unavailable")
