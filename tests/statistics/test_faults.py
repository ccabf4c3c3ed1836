"""Faults that users of other software have met in their long-term sums."""

import copy
from time import time

import pytest
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import restore_state
from homeassistant.util import dt as dt_util

from custom_components.lansen.const import DOMAIN
from custom_components.lansen.wmbus.transport import write_address, write_frame
from tests.site import G2P_SERIAL, g2p

WATER, PULSES = f"{G2P_SERIAL}_water_1", f"{G2P_SERIAL}_pulses_1"
O_P_SERIAL = "00010067"
VOLUME = f"{O_P_SERIAL}_volume"
DAY = 24


def o_p(number, litres):
    link, meter = write_address(O_P_SERIAL, 0x0A, 0x37), write_address("12131415", 0x28, 0x07)
    return write_frame(link, b"\x04\x13" + litres.to_bytes(4, "little"), number, meter=meter)


class Meters:
    """A G2-P with a litre a pulse, and an O-P that sends the same count as litres."""

    def __init__(self, site, database):
        self.site, self.database, self.number = site, database, 0

    async def open(self, count):
        for serial in (G2P_SERIAL, O_P_SERIAL):
            await self.site.add_device(serial)
        await self.count(count)
        meter = {"constant": 1, "unit": "l_per_pulse", "dial": count / 1000}
        await self.site.set_options(G2P_SERIAL, {"pulses_1": "water"}, meter)

    async def count(self, *counts):
        for count in counts:
            self.number += 1
            await self.site.advance(300)
            await self.database.compile()
            await self.site.hear(g2p(self.number, count), o_p(self.number, count))

    async def copy_store(self):
        await self.site.hub.storage.async_save()
        return copy.deepcopy(self.site.storage[DOMAIN])

    async def restore(self, stored):
        await self.database.settle()
        self.site.freezer.tick()
        await self.site.restart(change=lambda _: stored)

    def disable(self, unique_id):
        registry, user = er.async_get(self.site.hass), er.RegistryEntryDisabler.USER
        registry.async_update_entity(self.site.entity_id(unique_id), disabled_by=user)

    async def booked(self, until, unique_ids=(WATER, PULSES, VOLUME)):
        """The last hourly sum of each, which at no time has been higher."""
        await self.database.run_until(until)
        last = []
        for unique_id in unique_ids:
            sums = await self.database.sums(self.site.entity_id(unique_id), units={"volume": "L"})
            assert sums == sorted(sums)
            last.append(sums[-1])
        return last


@pytest.fixture
def meters(database, site):
    return Meters(site, database)


@pytest.mark.parametrize("cause", ["silence", "silence and a restart", "disabled"])
async def test_fault_21_a_total_goes_on_after_the_purge(meters, cause):
    site, database = meters.site, meters.database
    await meters.open(5000)
    await meters.count(5500, 6100)
    if cause == "disabled":
        for unique_id in (WATER, PULSES, VOLUME):
            meters.disable(unique_id)
    await site.advance(hours=2)
    assert site.value(WATER) == (None if cause == "disabled" else "unavailable")
    await database.run_until(4)
    await database.skip_until(14 * DAY)
    await database.purge()
    assert await database.sums(site.entity_id(WATER), period="5minute") == []
    if cause == "silence and a restart":
        await site.restart()
    elif cause == "disabled":
        await meters.count(6105)
        await site.enable(G2P_SERIAL, "water_1", "pulses_1")
        await site.enable(O_P_SERIAL, "volume")
    await meters.count(6110)
    assert await meters.booked(14 * DAY + 1) == [1110] * 3


async def test_fault_21_so_does_a_receivers_count_of_bad_frames(meters):
    site, database = meters.site, meters.database
    entry = site.sticks[site.stick]
    bad_frames = f"{entry.entry_id}_bad_frames"
    await site.advance(1)
    await site.hear(g2p(1, 1)[:-3].replace(b"\x23", b"\x20", 1))
    await site.advance(120)
    await site.hass.config_entries.async_unload(entry.entry_id)
    assert await meters.booked(1, [bad_frames]) == [1]
    await database.skip_until(14 * DAY)
    await database.purge()
    await site.hass.config_entries.async_setup(entry.entry_id)
    assert await meters.booked(14 * DAY + 1, [bad_frames]) == [1]


@pytest.mark.parametrize("pulses_are_recorded", [True, False])
@pytest.mark.parametrize(
    ("since_the_copy", "after", "booked"),
    [
        ((2800, 3800, 4800), (4801, 4803), 4803),
        ((0, 300, 600, 808), (809, 810, 811), 2611),
        ((0, 600, 1200, 1900), (1900, 1903), 3703),
    ],
    ids=["a rise", "a battery swap", "a swap and a rise past the old count"],
)
async def test_fault_24_a_store_that_is_older_than_the_database(
    meters, since_the_copy, after, booked, pulses_are_recorded
):
    await meters.open(0)
    if not pulses_are_recorded:
        meters.disable(PULSES)
    await meters.count(900, 1800)
    stored = await meters.copy_store()
    await meters.count(*since_the_copy)
    await meters.restore(stored)
    await meters.count(*after)
    totals = (WATER, VOLUME, PULSES)[: 2 + pulses_are_recorded]
    assert await meters.booked(2, totals) == [booked] * len(totals)


async def test_fault_24_when_only_statistics_are_left(meters):
    await meters.open(0)
    await meters.count(900, 1800)
    stored = await meters.copy_store()
    await meters.count(0, 300, 600, 808)
    await meters.site.advance(hours=2)
    await meters.database.run_until(4)
    await meters.database.skip_until(14 * DAY)
    await meters.database.purge()
    await meters.restore(stored)
    await meters.count(809, 810, 811)
    assert await meters.booked(14 * DAY + 1) == [2611] * 3


async def test_a_store_that_is_as_new_as_the_database_shows_its_values_at_once(meters):
    await meters.open(0)
    await meters.count(900, 1800, 0, 3, 7)
    await meters.restore(await meters.copy_store())
    assert [meters.site.value(name) for name in (WATER, PULSES, VOLUME)] == ["1.807", "7", "1.807"]


async def delete(meters, serial):
    await meters.site.hass.config_entries.async_remove(meters.site.entry(serial).entry_id)
    await meters.site.hass.async_block_till_done()


async def test_a_total_that_is_added_again_much_later_books_nothing_twice(meters):
    await meters.open(5000)
    await meters.count(5100, 0, 100, 200, 300)
    await delete(meters, O_P_SERIAL)
    restore_state.async_get(meters.site.hass).last_states.clear()  # Home Assistant keeps them for a week
    await meters.site.add_device(O_P_SERIAL)
    await meters.count(310, 320, 330, 340)
    assert await meters.booked(2, [VOLUME]) == [440]


async def test_a_device_that_is_deleted_under_an_older_store_books_nothing_twice(meters):
    await meters.open(0)
    await meters.count(900, 1800)
    stored = await meters.copy_store()
    await meters.count(2800, 3800, 4800)
    await meters.restore(stored)
    meters.site.freezer.tick()
    await delete(meters, G2P_SERIAL)
    await meters.site.add_device(G2P_SERIAL)
    await meters.count(4800)
    await meters.site.set_options(G2P_SERIAL, {"pulses_1": "water"}, {"constant": 1})
    await meters.count(4800, 4810)
    assert await meters.booked(2, [WATER]) == [4810]


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("telegrams", [0, 3])
async def test_fault_45_a_state_that_was_typed_is_not_our_total(meters, telegrams, killed):
    site = meters.site
    await meters.open(640_000)
    await meters.count(640_009)
    await site.hub.storage.async_save()
    site.freezer.tick()
    for name in (WATER, VOLUME):
        site.hass.states.async_set(site.entity_id(name), 999, site.state(name).attributes)
    await meters.count(*[640_009] * telegrams)
    assert {site.value(WATER), site.value(VOLUME)} == {"640.009" if telegrams else "999"}
    await meters.database.settle()
    await site.restart(killed=killed)
    await meters.count(640_039)
    assert (site.value(WATER), site.value(VOLUME)) == ("640.039", "640.039")


@pytest.mark.parametrize("ahead", [1, 30 * DAY], ids=["an hour", "a month"])
async def test_fault_46_a_state_from_the_future_is_not_the_newest(meters, ahead):
    site = meters.site
    await meters.open(5000)
    await meters.count(5100)
    now = time()
    site.freezer.tick(3600 * ahead)
    meters.number += 1
    await site.hear(g2p(meters.number, 5110), o_p(meters.number, 5110))
    await meters.database.settle()
    site.freezer.move_to(dt_util.utc_from_timestamp(now + 10))
    for count in (5310, 5510):
        await meters.count(count)
        await meters.database.settle()
        await site.restart()
    await meters.count(5510, 5511)
    assert (site.value(WATER), site.value(VOLUME)) == ("5.511", "5.511")
