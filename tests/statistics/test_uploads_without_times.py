"""A gateway that marks the time in its packets as not valid gives no history, but the right total."""

import pytest

from simulator.gateway import GW5

from .cellar import WATER
from .database import hour


@pytest.fixture
def cellar(new_cellar):
    new_cellar.gateway.clock_is_valid = False
    return new_cellar


def litres(cellar):
    return round(1000 * (float(cellar.site.value(WATER)) - 100))


async def test_a_live_packet_amid_an_upload_books_no_battery_swap(cellar):
    cellar.meter.access_number = 200
    await cellar.open()
    await cellar.live(1)
    *stored, live = await cellar.wait(7)
    await cellar.upload([*stored[:44], live, *stored[44:]])
    await cellar.live(7, 30)
    assert litres(cellar) == cellar.sent[-1].used


async def test_a_battery_swap_in_an_upload_that_comes_newest_first_loses_no_use(cellar):
    await cellar.open()
    await cellar.upload((await cellar.wait(3))[::-1])
    first = len(cellar.sent)
    cellar.send_until(hour(5))
    cellar.meter.pulses_1, cellar.meter.access_number = 0, 255
    await cellar.wait(6)
    await cellar.upload(cellar.sent[first:][::-1])
    await cellar.upload((await cellar.wait(9))[::-1])
    assert litres(cellar) == cellar.sent[-1].used


async def test_a_second_gateways_upload_is_newer_if_it_goes_beyond_the_telegram_on_show(cellar):
    """Its last access number is 144 ahead, which could as well be 112 behind."""
    await cellar.open()
    await cellar.upload(await cellar.wait(6))
    await cellar.wait(18)
    await cellar.upload(cellar.sent[60:], GW5("00190599", clock_is_valid=False))
    assert litres(cellar) == cellar.sent[-1].used
