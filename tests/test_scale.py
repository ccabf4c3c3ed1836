"""The work for a telegram does not grow with the site. It is counted, not timed."""

from datetime import datetime
from itertools import count
from time import time
from unittest.mock import patch

import pytest

from benchmarks.integrations.lansen_probe.instructions import counting_instructions
from custom_components.lansen.tracking.reception import Reception, Source
from custom_components.lansen.tracking.tracker import Tracker
from custom_components.lansen.wmbus.security import Key
from custom_components.lansen.wmbus.transport import read_header, write_address, write_frame
from simulator.devices import G2P
from simulator.gateway import GW5

from .site import G2P_SERIAL, KEY, g2p

CONVERTER = "00010067"


def meter(number, serial=CONVERTER):
    link, address = write_address(serial, 0x04, 0x37), bytes.fromhex("2D2C785634121B07")
    return write_frame(link, bytes.fromhex("041387D61200"), number, meter=address, key=Key(KEY))


def wrong_key(number, serial):
    return G2P(serial, "FF" * 16, access_number=number).frame()


CASES = {
    "new": lambda number: [g2p(number, 5000 + number)],
    "with its copy": lambda number: [g2p(number, 5000), g2p(number, 5000, repeated=True)],
    "with a card": lambda number: [g2p(number, 5000, "00000077")],
    "a meter that its converter's key opens": lambda number: [meter(number)],
    "with a wrong key": lambda number: [wrong_key(number, CONVERTER)],
    "a neighbour's meter": lambda number: [meter(number, "00000078")],
}


@pytest.mark.parametrize("case", CASES)
async def test_a_telegram_takes_as_many_instructions_among_more_devices(site, case):
    numbers, source = count(1), Source("stick", "Stick")

    async def instructions():
        frames = CASES[case](next(numbers))
        with counting_instructions() as counts:
            for frame in frames:
                site.hub.receive(Reception(read_header(frame), frame, source, -60, time()))
        await site.hass.async_block_till_done()
        return sum(number for file, number in counts.items() if "/logging/" not in file)

    await site.add_device(G2P_SERIAL)
    await site.add_device(CONVERTER, KEY)
    # Until all that it remembers of a device is full.
    few = [await instructions() for _ in range(20)][-1]
    for serial in range(100, 120):
        await site.add_device(str(serial), KEY)
        await site.hear(*(wrong_key(number, f"{serial:08}") for number in range(3)))
    assert len(site.flows("reauth")) >= 20
    assert await instructions() == few > 0


async def test_an_upload_in_drips_does_not_review_all_devices_for_each_telegram(site, mqtt_mock):
    gateway = GW5("00190598")
    await site.add_mqtt()
    await site.add_device(G2P_SERIAL)
    with patch.object(Tracker, "review") as review:
        for number in range(20):
            await site.publish(gateway.forward(g2p(number, 5000), heard_at=datetime(2026, 3, 2, 9, number)))
    assert review.call_count == 0
