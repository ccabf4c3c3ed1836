"""A water meter at 10 l a pulse, whose count is set or false, or whose host's clock is wrong."""

from datetime import timedelta

import pytest

from tests.site import G2P_SERIAL, g2p

WATER = f"{G2P_SERIAL}_water_1"


class Counter:
    def __init__(self, site):
        self.site, self.number = site, 100

    async def open(self, count):
        await self.site.add_device(G2P_SERIAL)
        await self.send(count)
        await self.site.set_options(G2P_SERIAL, {"pulses_1": "water"}, {"constant": 10})

    async def send(self, *counts):
        for count in counts:
            await self.site.advance(300)
            await self.site.hear(g2p(self.number, count))
            self.number += 1

    @property
    def litres(self):
        return round(1000 * float(self.site.value(WATER)))


@pytest.fixture
def counter(site):
    return Counter(site)


async def test_fault_37_a_counter_is_set_to_the_dial(site, counter):
    await counter.open(12)
    await counter.send(13, 14, 15, *range(40_000, 40_004))
    assert (counter.litres, list(site.repairs)) == (60, ["count_set"])


async def test_fault_38_a_counter_is_set_lower_and_restarts(site, counter):
    await counter.open(50_000)
    await counter.send(*range(50_001, 50_005))
    counter.number = 0
    await counter.send(*range(30_000, 30_004))
    assert (counter.litres, list(site.repairs)) == (70, ["count_set"])


async def test_fault_39_one_bit_flips(site, counter):
    await counter.open(5000)
    await counter.send(5001, 5002, 37_770, 5003, 5004, 5005, 5100, 5200, 5300)
    assert (counter.litres, site.repairs) == (3000, {})


@pytest.mark.parametrize("days", [-3000, -6, -0.05, 0.05, 30, 400])
@pytest.mark.parametrize("restarts", [False, True], ids=["set right", "restarted right"])
async def test_a_host_that_boots_with_a_wrong_clock_loses_nothing_and_freezes_nothing(
    site, counter, days, restarts
):
    def boot(error):
        return lambda stored: (site.freezer.tick(timedelta(days=error)), stored)[1]

    await counter.open(5000)
    await counter.send(5001)
    counter.number += 60  # five hours off, at 600 l an hour
    await site.restart(change=boot(days + 5 / 24))
    await counter.send(5301, 5302)
    assert counter.litres == 3020
    if restarts:
        await site.restart(change=boot(-days))
    else:
        site.freezer.tick(timedelta(days=-days))
    await counter.send(5303, 5304)
    assert (counter.litres, site.repairs) == (3040, {})
    await site.advance(hours=1)
    site.hub.review_devices()  # a frozen clock that is set back sets the timers back too
    assert site.value(WATER) == "unavailable"
