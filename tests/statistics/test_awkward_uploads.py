"""Uploads that meet a battery swap, pauses or an older store."""

import copy

from . import cellar as cellar_module
from .database import hour


def swap_battery(cellar, time):
    cellar.send_until(time)
    cellar.meter.pulses_1, cellar.meter.access_number = 0, 255


async def assert_true_hours(cellar):
    assert await cellar.booked() == cellar.true_use()


async def test_access_numbers_that_come_twice_in_an_hour(cellar, monkeypatch):
    monkeypatch.setattr(cellar_module, "EVERY", 20)
    first = len(cellar.sent)
    swap_battery(cellar, hour(1) + 2000)
    await cellar.wait(3)
    await cellar.upload(cellar.sent[first:][::-1])
    for minute in (10, 20, 30):
        await cellar.wait(3, minute)
    await assert_true_hours(cellar)


async def test_a_swap_that_comes_to_light_in_a_later_part_of_an_upload(cellar):
    swap_battery(cellar, hour(1) + 2000)
    await cellar.wait(4)
    stored = cellar.sent[:0:-1]
    for start in range(0, len(stored), 7):
        await cellar.upload(stored[start : start + 7])
    await cellar.live(5)
    await assert_true_hours(cellar)


async def test_an_upload_after_an_older_store_was_restored(cellar):
    site = cellar.site
    await site.hub.storage.async_save()
    stored = copy.deepcopy(site.storage["lansen"])
    await cellar.upload(await cellar.wait(2))
    rest = await cellar.wait(3, 30)
    await site.restart(change=lambda _: stored)
    await cellar.upload(rest + await cellar.wait(5))
    await cellar.wait(5, 20)
    await cellar.live(6)
    await assert_true_hours(cellar)


async def test_a_number_that_comes_again_after_a_new_battery_counts_in_its_hours_mean(cellar):
    first = len(cellar.sent)
    for restart in (hour(1), hour(1) + 1800):
        cellar.send_until(restart)
        cellar.thermometer.access_number = 255
    await cellar.wait(2)
    await cellar.upload(cellar.sent[-1:])
    await cellar.upload(cellar.sent[first:])
    await cellar.site.restart()
    await cellar.upload(cellar.sent[first : first + 15])
    await cellar.assert_true()
