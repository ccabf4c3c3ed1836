"""Counts that jump, waver or belong to another device, on the real recorder's long-term sums."""

import pytest
from homeassistant.helpers import issue_registry as ir

from custom_components.lansen.wmbus.transport import write_address, write_frame
from tests.site import G2P_SERIAL, g2p

from . import test_meter
from .test_meter import O_P_SERIAL, WATER, o_p

books, mock_recorder_before_hass = test_meter.books, test_meter.mock_recorder_before_hass
VOLUME = f"{O_P_SERIAL}_volume"


def litres(count):
    return "0413" + count.to_bytes(4, "little").hex()


async def hear_litres(books, *counts):
    await books.site.add_device(O_P_SERIAL)
    await books.hear(*(o_p(number, litres(count)) for number, count in enumerate(counts)))


async def test_fault_22_a_count_that_is_set_books_nothing_and_is_told_once(books):
    site = books.site
    await books.open(12)
    await books.count(15, 1_234_567, 1_234_567)
    assert site.repairs == {}
    await books.count(1_234_570)
    assert site.value(f"{G2P_SERIAL}_pulses_1") == "1234570"
    assert await books.booked() == 6
    repair = site.repairs["count_set"]
    assert repair.translation_placeholders.items() >= {("before", "15"), ("after", "1234570")}

    ir.async_delete_issue(site.hass, "lansen", repair.issue_id)
    await site.restart()
    await books.count(1_234_571, 1_234_572, 1_234_573)
    assert (site.value(WATER), site.repairs) == ("100.009", {})


@pytest.mark.parametrize("times", [2, 3, 5])
async def test_fault_22_an_error_code_books_nothing(books, times):
    await hear_litres(books, 5000, 5001, *[0xFFFFFFFF] * times, 5002, 5003, 5004, 5005)
    assert await books.booked(VOLUME) == 5
    assert (books.site.value(VOLUME), books.site.repairs) == ("5.005", {})


async def test_the_repair_goes_with_its_device(books):
    await hear_litres(books, 5000, *[9_000_000] * 3)
    assert books.site.repairs["count_set"].translation_placeholders["after"] == "9000.0 m³"
    await books.site.hass.config_entries.async_remove(books.site.entry(O_P_SERIAL).entry_id)
    assert books.site.repairs == {}


async def test_fault_23_a_days_use_is_booked_at_once(books):
    await books.open(5000)
    for day, count in enumerate((7600, 10_190, 12_800), 1):
        await books.site.advance(days=1)
        await books.hear(g2p(288 * day, count))
        assert books.site.value(WATER) == f"{100 + (count - 5000) / 1000:g}"
        assert (await books.sums())[-1] == count - 5000


async def test_fault_25_a_count_that_wavers_books_nothing(books):
    link, meter = write_address("00010099", 4, 0x37), bytes.fromhex("2D2C785634121B07")
    await books.site.add_device("00010099-12345678")
    counts = [100_002, 100_002, 100_000, 100_000, 100_000] * 5 + [100_002]
    await books.hear(
        *(write_frame(link, bytes.fromhex(litres(count)), n, meter=meter) for n, count in enumerate(counts))
    )
    assert await books.booked("00010099-12345678_volume") == 0
    assert books.site.repairs == {}


async def test_fault_29_another_type_of_device_feeds_no_meter(books):
    def other(number, count):
        return write_frame(write_address(G2P_SERIAL, 0x0B, 0x02), g2p(number, count)[17:], number)

    await books.open(5000)
    await books.count(5001, 5002)
    await books.site.restart()
    await books.hear(other(3, 900_000), other(4, 900_100), other(5, 900_200))
    assert books.site.repairs["other_device"].translation_placeholders["model"] == "G2-OOP"
    await books.count(5005, 5007)
    assert await books.booked() == 7
    await books.site.advance(hours=1)
    assert books.site.repairs == {}
