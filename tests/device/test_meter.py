"""Pulses as a meter, on the real recorder's long-term sums."""

from functools import partial

import pytest
from homeassistant.components.energy import async_get_manager
from homeassistant.components.energy.validate import async_validate
from homeassistant.components.recorder import get_instance
from homeassistant.components.recorder.statistics import statistics_during_period
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
    do_adhoc_statistics,
)

from custom_components.lansen.wmbus.transport import write_address, write_frame
from tests.site import G2P_SERIAL, g2p

WATER = f"{G2P_SERIAL}_water_1"
O_P_SERIAL = "00010067"


def o_p(number, record, medium=0x07):
    link, meter = write_address(O_P_SERIAL, 0x0A, 0x37), write_address("12131415", 0x28, medium)
    return write_frame(link, bytes.fromhex(record), number, meter=meter)


@pytest.fixture
def mock_recorder_before_hass(async_test_recorder):
    """The recorder's database must be there first."""


class Books:
    """A telegram every five minutes, each in a statistics period of its own."""

    def __init__(self, site):
        self.site, self.number, self.start = site, 0, dt_util.utcnow()

    async def open(self, count, constant=1, unit="l_per_pulse", dial=100):
        await self.site.add_device(G2P_SERIAL)
        await self.site.hear(g2p(0, count))
        self.site.freezer.tick()
        await self.set_meter(constant=constant, unit=unit, dial=dial)
        await self.close_period()

    async def set_meter(self, kind="water", **meter):
        result = await self.site.set_options(G2P_SERIAL, {"pulses_1": kind}, *[meter] * bool(meter))
        assert result["type"] == "create_entry"

    async def count(self, *counts):
        for count in counts:
            self.number += 1
            await self.hear(g2p(self.number, count))

    async def hear(self, *frames):
        for frame in frames:
            self.site.freezer.tick()  # the recorder cannot order states of one instant
            await self.site.hear(frame)
            await self.close_period()

    async def close_period(self):
        hass, now = self.site.hass, dt_util.utcnow()
        start = now.replace(second=0)
        await async_wait_recording_done(hass)
        await self.site.advance(300 - now.second)
        do_adhoc_statistics(hass, start=start)
        await async_wait_recording_done(hass)

    async def sums(self, unique_id=WATER, period="5minute"):
        """In thousandths: litres of a volume."""
        hass, entity_id = self.site.hass, self.site.entity_id(unique_id)
        read = partial(statistics_during_period, hass, self.start, None, {entity_id}, period, None, {"sum"})
        rows = await get_instance(hass).async_add_executor_job(read)
        return [round(row["sum"] * 1000, 3) for row in rows.get(entity_id, [])]

    async def booked(self, unique_id=WATER):
        """Wait for the hour's end, and return the long-term sum, which at no time has been higher."""
        for _ in range(12):
            if dt_util.utcnow().minute:
                await self.close_period()
        sums = await self.sums(unique_id)
        assert sums == sorted(sums)
        assert (await self.sums(unique_id, "hour"))[-1] == sums[-1]
        return sums[-1]


@pytest.fixture
async def books(recorder_mock, site):
    assert await async_setup_component(site.hass, "sensor", {})
    return Books(site)


@pytest.mark.parametrize("restart", [None, "clean", "killed"])
async def test_fault_4_one_zero_books_nothing(books, restart):
    await books.open(5000)
    await books.count(0)
    if restart:
        await books.site.restart(killed=restart == "killed")
    await books.count(5001)
    assert await books.booked() == 1
    assert await books.booked(f"{G2P_SERIAL}_pulses_1") == 1000


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("restart_after", [1, 2, 3])
async def test_fault_5_a_reset_is_carried_over(books, restart_after, killed):
    await books.open(5000)
    await books.count(*(0, 3, 7)[:restart_after])
    await books.site.restart(killed)
    await books.count(*(0, 3, 7)[restart_after:], *[7] * killed)
    assert books.site.value(WATER) == "100.007"
    assert books.site.value(f"{G2P_SERIAL}_pulses_1") == "7"
    assert await books.booked() == 7
    assert await books.booked(f"{G2P_SERIAL}_pulses_1") == 7000


async def test_fault_5_the_top_bit_is_no_sign(books):
    await books.site.add_device(O_P_SERIAL)
    await books.hear(o_p(1, "04FD3AFFFFFF7F"))
    await books.site.restart()
    await books.hear(o_p(2, "04FD3A00000080"))
    assert await books.booked(f"{O_P_SERIAL}_pulses") == 1000


async def test_fault_5_a_wrap_is_carried_over(books):
    await books.open(999_999_999_990)
    await books.count(999_999_999_998, 4)
    await books.site.restart()
    await books.count(6, 9)
    assert await books.booked() == 19


async def test_fault_6_a_due_date_is_not_the_total(books):
    await books.site.add_device(O_P_SERIAL)
    await books.hear(o_p(1, "04FD3AE8030000 44FD3A90010000"))
    await books.site.restart()
    await books.hear(o_p(2, "44FD3A90010000 04FD3AE8030000"), o_p(3, "44FD3A90010000"))
    assert books.site.value(f"{O_P_SERIAL}_pulses") == "1000"
    assert books.site.value(f"{O_P_SERIAL}_due_date_1_pulses") == "400"
    assert await books.booked(f"{O_P_SERIAL}_pulses") == 0
    assert await books.sums(f"{O_P_SERIAL}_due_date_1_pulses") == []


async def test_one_wild_count_is_not_booked_and_locks_nothing_out(books):
    await books.open(5000)
    await books.count(90_000_000)
    await books.site.restart()
    await books.count(5002)
    assert books.site.value(WATER) == "100.002"
    assert await books.booked() == 2


async def test_a_kill_books_nothing_twice(books):
    await books.open(10, dial=0)
    await books.count(20)
    await books.site.advance(300)
    await books.site.hear(g2p(10, 900))
    await books.site.restart(killed=True)
    await books.close_period()
    books.number = 10
    await books.count(901)
    assert await books.booked() == 891


async def test_a_kill_just_after_the_first_telegram_since_a_start(books):
    await books.open(5000, dial=0)
    await books.site.restart()
    books.site.freezer.tick()
    await books.site.hear(g2p(1, 5900))
    await books.site.advance(0.1)
    await books.site.restart(killed=True)
    books.site.freezer.tick(0.9)
    await books.close_period()
    await books.hear(g2p(2, 5901))
    assert await books.booked() == 901


@pytest.mark.parametrize("dial", [0, 812])
async def test_a_device_that_is_added_again_books_no_dial(books, dial):
    """Its entity id returns, and with it the statistics."""
    await books.open(5000)
    await books.count(5010)
    await books.site.hass.config_entries.async_remove(books.site.entry(G2P_SERIAL).entry_id)
    await books.site.restart()
    await books.site.add_device(G2P_SERIAL)
    await books.count(5010)
    await books.site.restart()
    await books.set_meter(constant=1, unit="l_per_pulse", dial=dial)
    await books.count(5011)
    assert books.site.value(f"{WATER}_dial") == f"{dial}.001"
    assert await books.booked() == 11


@pytest.mark.parametrize("dial", [None, 3, 5000])
async def test_a_correction_books_nothing(books, dial):
    await books.open(5000)
    await books.count(5010)
    await books.set_meter(constant=10, unit="l_per_pulse", **({} if dial is None else {"dial": dial}))
    await books.count(5010)
    await books.site.restart()
    await books.count(5012)
    assert books.site.value(WATER) == "100.03"
    assert books.site.value(f"{WATER}_dial") == (dial and f"{dial}.02")
    assert await books.booked() == 10 + 20
    if dial:
        assert await books.sums(f"{WATER}_dial") == []


async def test_a_meter_that_was_switched_off_goes_on_without_a_jump(books):
    await books.open(5000)
    await books.count(5010)
    await books.set_meter("none")
    assert books.site.entity_id(WATER) is None
    await books.count(5500)
    await books.set_meter(constant=1, unit="l_per_pulse", dial=7)
    await books.count(5501)
    assert books.site.value(f"{WATER}_dial") == "7.001"
    assert await books.booked() == 11


async def test_a_lost_store_books_nothing_false(books):
    await books.open(5000)
    await books.count(0, 3, 7)
    await books.site.restart(change=lambda stored: None)
    await books.count(9)
    assert await books.booked() == 9


async def test_an_o_p_that_sends_litres_needs_no_form(books):
    await books.site.add_device(O_P_SERIAL)
    await books.hear(
        *(o_p(n, f"0413{litres.to_bytes(4, 'little').hex()}") for n, litres in enumerate((900, 0, 2, 5)))
    )
    assert books.site.value(f"{O_P_SERIAL}_volume") == "0.905"
    assert await books.booked(f"{O_P_SERIAL}_volume") == 5


async def test_the_energy_dashboard_accepts_each_kind(books):
    site = books.site
    await site.add_device(G2P_SERIAL)
    await site.add_device(O_P_SERIAL)
    await site.hear(g2p(1, 5000), o_p(1, "041387D61200", medium=0x03))
    await site.set_options(
        G2P_SERIAL, {"pulses_1": "water", "pulses_2": "electricity"}, {"constant": 1}, {"constant": 1000}
    )
    await books.close_period()
    assert await async_setup_component(site.hass, "energy", {})
    meters = {"water": WATER, "solar": f"{G2P_SERIAL}_electricity_2", "gas": f"{O_P_SERIAL}_volume"}
    sources = [{"type": kind, "stat_energy_from": site.entity_id(meter)} for kind, meter in meters.items()]
    await (await async_get_manager(site.hass)).async_update({"energy_sources": sources})
    assert (await async_validate(site.hass)).as_dict()["energy_sources"] == [[], [], []]


async def test_entries_outlast_the_device_but_not_the_last_config_entry(books):
    site, entries = books.site, books.site.hass.config_entries
    await books.open(5000)
    await books.set_meter(constant=10, dial=7, meter_number="A")
    await entries.async_remove(site.entry(G2P_SERIAL).entry_id)
    await site.restart()
    await site.add_device(G2P_SERIAL)
    await books.count(5002)
    assert (site.value(WATER), site.value(f"{WATER}_dial")) == ("100.02", "7.02")
    for entry in entries.async_entries("lansen"):
        await entries.async_remove(entry.entry_id)
    assert (await site.add_device(G2P_SERIAL)).options == {}
