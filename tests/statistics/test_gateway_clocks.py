"""Gateways whose clocks are set, on a site whose Home Assistant clock is right."""

from time import time

import pytest
from homeassistant.util import dt as dt_util

from .cellar import THERMOMETER, WATER
from .database import hour

HOUR = 3600


def reading(moment):
    return dt_util.utc_from_timestamp(moment).replace(tzinfo=None)


async def upload(cellar, telegrams, ahead=lambda _: 0, gateway=None):
    """Publish a status and stored telegrams, by a clock that is `ahead(time)` seconds ahead."""
    gateway = gateway or cellar.gateway
    cellar.site.freezer.tick()
    packets = [gateway.status_packet(reading(time() + ahead(time())))]
    for sent in telegrams:
        packets += [
            gateway.forward(frame, heard_at=reading(sent.time + ahead(sent.time))) for frame in sent.frames
        ]
    await cellar.site.publish(*packets, topic=gateway.data_topic)
    await cellar._advance_to(time() + 10)


async def open_with(cellar, ahead):
    await cellar.add()
    await upload(cellar, await cellar.wait(0, 5), ahead)
    await cellar.set_meter(constant=1, dial=100)


@pytest.mark.parametrize("number", [250, 100], ids=["low numbers", "high numbers"])
async def test_a_gateway_that_is_set_back_books_no_battery_swap(new_cellar, number):
    """Local time to UTC at 14:30, between two uploads. Nothing restarts."""
    cellar = new_cellar
    cellar.meter.access_number = number

    def ahead(moment):
        return 2 * HOUR if moment < hour(2) + 1800 else 0

    await open_with(cellar, ahead)
    await upload(cellar, await cellar.wait(3, 3), ahead)
    await upload(cellar, await cellar.wait(5), ahead)
    await cellar.wait(5, 20)
    assert round(1000 * (float(cellar.site.value(WATER)) - 100)) == cellar.sent[-5].used
    assert (await cellar.booked())[4] == cellar.true_use()[4]


async def test_a_gateway_set_forward_after_a_restart_still_gives_history(cellar):
    await cellar.upload(await cellar.wait(1))
    await cellar.site.restart()

    def ahead(moment):
        return HOUR if moment > hour(1) + 1800 else 0

    await upload(cellar, await cellar.wait(1, 31), ahead)
    await upload(cellar, await cellar.wait(5), ahead)  # all of it was stamped by the new clock
    await cellar.wait(5, 20)
    booked, true = await cellar.booked(), cellar.true_use()
    assert [booked[number] for number in (2, 3, 4)] == [true[number] for number in (2, 3, 4)]


async def test_a_gateway_set_forward_silences_no_device_of_a_stick(cellar):
    site = cellar.site
    await cellar.publish([])
    await cellar.live(0, 30, by_stick=True)
    await site.restart()
    await site.advance(20)
    await upload(cellar, [], lambda _: HOUR)
    assert "unavailable" not in (site.value(WATER), site.value(f"{THERMOMETER}_temperature"))


async def test_a_clock_that_is_set_right_on_connecting_keeps_its_upload(new_cellar):
    """It was five minutes fast, and asks NTP when it connects."""
    cellar = new_cellar

    def ahead(moment):
        return 300 if moment < hour(4) else 0

    await open_with(cellar, ahead)
    await upload(cellar, await cellar.wait(4), ahead)
    await cellar.wait(4, 20)
    booked, true = await cellar.booked(), cellar.true_use()
    assert all(abs(booked[number] - true[number]) <= 20 for number in (1, 2, 3)), (booked, true)


async def test_an_upload_gives_no_false_hours_while_a_status_disputes_the_clock(new_cellar):
    """The clock stood still for nearly three hours in a power cut. One status cannot prove that."""
    cellar = new_cellar

    def ahead(moment):
        return -10_600 if moment > hour(1) else 0

    await open_with(cellar, ahead)
    await cellar.live(1)
    await upload(cellar, await cellar.wait(7), ahead)
    await cellar.wait(7, 20)
    booked, true = await cellar.booked(), cellar.true_use()
    assert {number: used for number, used in booked.items() if used > true.get(number, -1)} == {}
    assert booked[0] == true[0]
