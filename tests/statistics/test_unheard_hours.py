"""An hour in which a thermometer was not heard has no row, though the recorder had a value on show."""

import copy

import pytest

from custom_components.lansen.statistics.history_store import KEY as HISTORY
from simulator.gateway import GW5

from .cellar import TEMPERATURE, hour_number


def within(telegrams, *hours):
    return [sent for sent in telegrams if hour_number(sent) in hours]


async def hours_with_rows(cellar):
    return sorted(await cellar.temperatures())


async def test_fault_71_a_sensor_that_dies(cellar):
    stored = await cellar.wait(4)
    await cellar.upload([sent._replace(frames=sent.frames[: 2 - (hour_number(sent) > 1)]) for sent in stored])
    assert await hours_with_rows(cellar) == [0, 1]
    await cellar.upload([sent._replace(frames=sent.frames[:1]) for sent in await cellar.wait(6)])
    assert await cellar.temperatures() == {number: cellar.true_temperatures()[number] for number in (0, 1)}


async def test_fault_71_a_gateway_that_dies(cellar):
    await cellar.upload(await cellar.wait(1))
    await cellar.wait(2)
    assert await hours_with_rows(cellar) == [0, 1]  # its upload may yet come
    await cellar.wait(8)
    assert cellar.site.value(TEMPERATURE) == "unavailable"
    assert await hours_with_rows(cellar) == [0]


@pytest.mark.parametrize(("restart", "left"), [(None, []), ("clean", []), ("killed", [3])])
async def test_fault_71_an_upload_that_is_lost(cellar, restart, left):
    """What was heard in the hour of a kill is not known."""
    await cellar.upload(await cellar.wait(2))
    await cellar.wait(3, 10)
    await cellar.site.hub.history_store._async_write(is_final=False)  # as it does every hour
    await cellar.wait(3, 30)
    if restart:
        await cellar.site.restart(killed=restart == "killed")
    await cellar.upload(within(await cellar.wait(6), 5))
    assert await hours_with_rows(cellar) == [0, 1, *left, 5]


@pytest.mark.parametrize("killed", [False, True])
async def test_an_hour_that_a_stick_heard_stays(cellar, killed):
    await cellar.upload(await cellar.wait(2))
    await cellar.wait(3, 30)
    await cellar.live(3, 35, by_stick=True)
    if killed:
        await cellar.site.restart(killed=True)
    await cellar.upload(within(await cellar.wait(6), 5))
    rows = await hours_with_rows(cellar)
    assert (3 in rows, 4 in rows) == (True, False)


async def test_hours_that_an_upload_without_times_may_have_heard_stay(cellar):
    await cellar.upload(await cellar.wait(2))
    await cellar.upload(await cellar.wait(3, 30), GW5("00190599", clock_is_valid=False))
    await cellar.upload(within(await cellar.wait(6), 5))
    assert await hours_with_rows(cellar) == [0, 1, 2, 3, 5]


async def test_the_hours_of_an_upload_that_a_kill_made_it_forget_stay(cellar):
    site = cellar.site
    await cellar.upload(await cellar.wait(2))
    stored = await cellar.wait(4, 10)
    await site.hub.history_store._async_write(is_final=False)
    on_disk = copy.deepcopy(site.storage[HISTORY])
    await cellar.upload(stored)
    site.storage[HISTORY] = on_disk
    await site.restart(killed=True)
    await cellar.upload(within(await cellar.wait(7), 6))
    assert await hours_with_rows(cellar) == [0, 1, 2, 3, 4, 6]


async def test_hours_from_before_this_release_stay(cellar):
    site = cellar.site
    await cellar.upload(await cellar.wait(2))
    await cellar.wait(3, 30)
    await site.hub.async_save()
    records = site.storage[HISTORY]["data"]
    for serial, record in records.items():
        records[serial] = {name: record[name] for name in ("names", "written_to", "hours")}
    await site.restart(killed=True)
    await cellar.upload(within(await cellar.wait(6), 5))
    assert await hours_with_rows(cellar) == [0, 1, 2, 3, 5]
