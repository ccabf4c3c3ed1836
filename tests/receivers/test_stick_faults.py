"""What a stick's owner sees when the port is shared, the line is noisy, or the stick hears less."""

import asyncio
import os
import random
import select

import pytest
from homeassistant.helpers import device_registry as dr

from tests.site import G2P_SERIAL, g2p, until
from tests.wmbus.dongles.test_framing import METER, THERMOMETER


@pytest.mark.parametrize("model", ["amber", "raw"])
async def test_fault_77_a_meter_that_rests_at_a_header_is_heard(empty_site, model):
    await empty_site.add_stick(model=model)
    await empty_site.add_device(G2P_SERIAL)
    await empty_site.add_device("00010203")
    await empty_site.hear(METER, THERMOMETER)
    assert empty_site.value(f"{G2P_SERIAL}_pulses_1") == "303344"
    assert empty_site.value("00010203_temperature") == "21.16"


async def test_fault_78_another_program_on_the_port_is_named(frozen_site, caplog):
    site = frozen_site
    stick = await site.add_stick(model="raw")
    receiver = site.sticks[stick].runtime_data
    other = os.open(stick.path, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
    for number in range(5):
        await site.hear(g2p(number, 5))
        stick.hear(g2p(number, 5))
        select.select([other], [], [], 10)
        # The loop sees the bytes, and the other program takes them before they are read.
        await asyncio.sleep(0)
        os.read(other, 1000)
        await until(lambda: not receiver.connected)
        await site.advance(10)
    os.close(other)
    assert list(site.repairs) == ["keeps_dropping"]
    assert "Another program may be reading the port" in caplog.text


@pytest.mark.parametrize(
    ("model", "options", "hears"),
    [
        ("im871a", {}, "T1 + C1"),
        ("im871a", {"firmware": 0x13}, "T1"),
        ("raw", {}, None),
        ("cul", {"version": "1.67 CUL433"}, "T1 + C1, 433 MHz"),
    ],
)
async def test_fault_79_the_sticks_page_says_what_it_hears(frozen_site, model, options, hears):
    entry = frozen_site.sticks[await frozen_site.add_stick(model=model, **options)]
    (device,) = dr.async_entries_for_config_entry(dr.async_get(frozen_site.hass), entry.entry_id)
    assert device.model_id == hears


async def test_fault_81_noise_is_no_sign_of_life(frozen_site):
    site, noise = frozen_site, random.Random(81)
    stick = await site.add_stick(model="raw")
    for _ in range(12):
        stick.write(noise.randbytes(4000))
        await site.advance(1)
        await site.advance(60)
    assert site.sticks[stick].runtime_data.telegrams == 0
    assert list(site.repairs) == ["unreadable_data"]
