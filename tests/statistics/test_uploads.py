"""What a gateway stored goes into statistics at its true hour: from MQTT messages to the recorder's rows."""

from random import Random
from unittest.mock import patch

import pytest
from homeassistant.helpers import entity_registry as er
from sqlalchemy.exc import OperationalError

from custom_components.lansen.statistics import private
from custom_components.lansen.statistics.history_store import KEY as HISTORY
from simulator.gateway import GW5

from .cellar import PULSES, TEMPERATURE, THERMOMETER, WATER, Cellar, hour_number
from .database import TEMPERATURE as MEASURED
from .database import hour

ORDERS = pytest.mark.parametrize(
    "order",
    [list, lambda sent: sent[::-1], lambda sent: Random(1).sample(sent, len(sent))],
    ids=["oldest first", "newest first", "shuffled"],
)


@ORDERS
async def test_each_hour_gets_its_true_figures(cellar, order):
    for end in (3, 6):
        await cellar.upload(order(await cellar.wait(end)))
        await cellar.assert_true()
    await cellar.live(7)
    assert await cellar.booked() == cellar.true_use()
    assert cellar.site.value(WATER) == str(100 + cellar.sent[-1].used / 1000)


@ORDERS
@pytest.mark.parametrize("set_up", ["before", "after", "after a restart"])
async def test_a_first_upload(new_cellar, order, set_up):
    cellar = new_cellar
    cellar.begin_at(-4)
    await cellar.add()
    *stored, newest = await cellar.wait(0, 5)
    if set_up == "before":
        await cellar.upload([newest])
        await cellar.set_meter(constant=1)
    await cellar.upload(order([*stored, newest]))
    if set_up == "after a restart":
        await cellar.site.restart()
    if set_up != "before":
        await cellar.set_meter(constant=1)
        await cellar.wait(0, 6)
    await cellar.assert_true()
    await cellar.upload(await cellar.wait(2))
    await cellar.assert_true()


@pytest.mark.parametrize("restart", [False, True])
async def test_an_upload_that_comes_twice(cellar, restart):
    stored = await cellar.wait(3)
    await cellar.upload(stored)
    if restart:
        await cellar.site.restart()
    await cellar.upload(stored[:20])
    await cellar.assert_true()


async def test_two_gateways_that_each_heard_a_part(cellar):
    stored = await cellar.wait(3)
    await cellar.upload([sent for number, sent in enumerate(stored) if number % 3])
    await cellar.upload([sent for number, sent in enumerate(stored) if number % 3 != 1], GW5("00190599"))
    await cellar.assert_true()


async def test_after_an_outage_of_a_gateway_that_forwards_at_once(cellar):
    await cellar.live(0, 40)
    await cellar.upload(await cellar.wait(3, 20))
    await cellar.live(4)
    await cellar.assert_true()


@pytest.mark.parametrize("battery_swap", [None, hour(2) + 600])
async def test_hours_in_which_a_stick_was_dead(cellar, battery_swap):
    cellar.battery_swap_at = battery_swap
    await cellar.live(0, 40, by_stick=True)
    await cellar.wait(3, 20)
    await cellar.live(3, 45, by_stick=True)
    await cellar.upload(cellar.sent)
    await cellar.live(4, by_stick=True)
    await cellar.assert_true()


@pytest.mark.parametrize("restart", [None, "clean", "killed"])
@pytest.mark.parametrize("restart_at", [(1, 35), (2, 30)])
async def test_an_hour_that_two_uploads_share(cellar, restart, restart_at):
    await cellar.upload(await cellar.wait(1, 30))
    stored = await cellar.wait(*restart_at)
    if restart:
        await cellar.site.restart(killed=restart == "killed")
    await cellar.upload(stored + await cellar.wait(3))
    await cellar.assert_true()


async def test_an_hour_that_waits_for_the_recorder_outlasts_a_restart(cellar):
    await cellar.upload(await cellar.wait(1, 55))
    await cellar.site.restart()
    await cellar.live(2)
    await cellar.assert_true()


async def test_an_upload_just_before_an_hour_is_compiled(cellar):
    """Another sensor keeps that hour, and the meter's old value in it does not make the sum fall."""
    site, database = cellar.site, cellar.database
    await cellar.set_options({"pulses_1": "water", "timeout": 600}, {"constant": 1})
    await database.show("sensor.other", 20, MEASURED)
    stored = await cellar.wait(2, 55)
    await site.advance(291)
    await cellar.publish([sent for sent in stored if hour_number(sent) < 2])
    await site.advance(8)
    await database.settle()
    await cellar.wait(4)
    assert await database.rows("sensor.other", "mean") == dict.fromkeys(range(4), 20)
    used = cellar.true_use()
    assert await cellar.booked() == {0: used[0], 1: used[1], 2: used[1], 3: used[1]}


async def test_use_that_no_telegram_dates_stays_where_it_was_first_seen(cellar):
    stored = await cellar.wait(5)
    await cellar.upload([sent for sent in stored if hour_number(sent) not in (2, 3)])
    await cellar.live(6)
    used, booked = cellar.true_use(), await cellar.booked()
    assert [booked.get(number, used[1]) for number in range(6)] == [used[n] for n in (0, 1, 1, 1, 4, 5)]


async def test_an_upload_whose_time_cannot_be_told_is_booked_when_it_comes(cellar):
    gateway, stored = GW5("00190599"), await cellar.wait(3)
    years = 26 * 365 * 86400
    await cellar.publish([sent._replace(time=sent.time - years) for sent in stored], gateway, status=False)
    await cellar.wait(3, 1)
    await cellar.wait(4)
    booked = await cellar.booked()
    assert booked.pop(3) == stored[-1].used
    assert set(booked.values()) == {0}


@ORDERS
async def test_a_battery_swap_within_an_upload(cellar, order):
    cellar.battery_swap_at = hour(1) + 1500
    await cellar.upload(order(await cellar.wait(3)))
    await cellar.upload(await cellar.wait(4))
    await cellar.assert_true()


async def test_a_renamed_entity(cellar):
    registry = er.async_get(cellar.site.hass)
    await cellar.upload(await cellar.wait(1, 30))
    for unique_id, entity_id in ((WATER, "sensor.kitchen"), (TEMPERATURE, "sensor.attic")):
        registry.async_update_entity(cellar.site.entity_id(unique_id), new_entity_id=entity_id)
    await cellar.upload(await cellar.wait(3))
    assert cellar.site.entity_id(WATER) == "sensor.kitchen"
    await cellar.assert_true()


@pytest.mark.parametrize("has_statistics", [False, True])
async def test_another_unit_on_show(cellar, has_statistics):
    site, stored = cellar.site, await cellar.wait(0, 10 if has_statistics else 5)
    for unique_id, unit in ((WATER, "gal"), (TEMPERATURE, "°F")):
        options = {"unit_of_measurement": unit}
        er.async_get(site.hass).async_update_entity_options(site.entity_id(unique_id), "sensor", options)
    await cellar.upload(stored + await cellar.wait(3))
    assert site.state(WATER).attributes["unit_of_measurement"] == "gal"
    await cellar.assert_true()


async def test_a_corrected_constant_counts_from_then_on(cellar):
    """The hours before the correction are uploaded after it."""
    await cellar.wait(2)
    await cellar.live(2, 30, by_stick=True)
    then = cellar.sent[-1].used
    await cellar.set_meter(constant=10)
    await cellar.wait(4)
    await cellar.upload(cellar.sent)
    await cellar.live(5)
    litres = {
        number: min(used, then) + 10 * max(used - then, 0) for number, used in cellar.true_use().items()
    }
    assert await cellar.booked() == litres


async def test_a_meter_gets_no_use_from_while_it_was_switched_off(cellar):
    await cellar.wait(1)
    await cellar.live(1, 10, by_stick=True)
    off = cellar.sent[-1].used
    await cellar.set_options({"pulses_1": "none"})
    await cellar.live(2, 10, by_stick=True)
    on = cellar.sent[-1].used
    await cellar.set_meter(constant=1)
    await cellar.wait(4)
    await cellar.upload(cellar.sent)
    litres = {number: min(used, off) + max(used - on, 0) for number, used in cellar.true_use().items()}
    assert await cellar.booked() == litres


async def test_a_write_that_fails_is_tried_again(cellar):
    stored = await cellar.wait(3)
    with patch.object(private.Rows, "last", side_effect=OperationalError("", {}, Exception("locked"))):
        await cellar.upload(stored)
    assert set((await cellar.booked()).values()) == {0}
    await cellar.wait(3, 2)
    await cellar.assert_true()


async def test_an_adjustment_of_the_sum_survives(cellar):
    await cellar.upload(await cellar.wait(1, 30))
    stored = await cellar.wait(2, 30)
    await cellar.database.adjust(cellar.site.entity_id(WATER), 1, 500)
    await cellar.upload(stored + await cellar.wait(3))
    await cellar.site.restart()
    await cellar.live(4)
    assert await cellar.booked() == {n: used + 500 * (n >= 1) for n, used in cellar.true_use().items()}


async def test_a_disabled_entity_gets_nothing(cellar):
    site = cellar.site
    disabler = er.RegistryEntryDisabler.USER
    er.async_get(site.hass).async_update_entity(site.entity_id(TEMPERATURE), disabled_by=disabler)
    await cellar.upload(await cellar.wait(3))
    assert (await cellar.temperatures()).keys() == {0}
    assert await cellar.booked() == cellar.true_use()


@pytest.mark.parametrize("recorder_config", [{"exclude": {"entity_globs": ["sensor.*_temperature"]}}])
async def test_an_excluded_entity_gets_nothing(cellar):
    await cellar.upload(await cellar.wait(3))
    assert await cellar.temperatures() == {}
    assert await cellar.booked() == cellar.true_use()


async def test_without_a_recorder(site, mqtt_mock):
    cellar = Cellar(site)
    await cellar.open()
    await cellar.upload(await cellar.wait(3))
    await cellar.wait(3, 1)
    assert site.value(PULSES) == str(cellar.sent[-1].count)
    assert not site.hub.devices[THERMOMETER].tracker.hours.changed


async def test_it_reaches_back_31_days_and_not_33(new_cellar):
    cellar = new_cellar
    await cellar.add()
    stored = []
    for days in (33, 31):
        cellar.begin_at(-24 * days)
        stored += cellar.send_until(hour(-24 * days + 1))
    cellar.begin_at(0)
    await cellar.upload(stored + await cellar.wait(0, 5))
    assert await cellar.temperatures() == {-24 * 31: cellar.true_temperatures()[-24 * 31]}
    await cellar.set_meter(constant=1)
    await cellar.wait(0, 6)
    assert (await cellar.booked()).keys() == {-24 * 31}


@pytest.mark.parametrize(
    "damage",
    [
        lambda file: file | {"data": "text"},
        lambda file: file | {"data": dict.fromkeys(file["data"], 7)},
        lambda file: file | {"data": {s: i | {"hours": i["hours"][:-8]} for s, i in file["data"].items()}},
        lambda file: file | {"version": 2},
    ],
    ids=["file", "record", "hours", "newer"],
)
async def test_a_history_that_cannot_be_read_does_no_harm(cellar, damage):
    site = cellar.site
    await cellar.upload(await cellar.wait(2))
    damaged = site.storage[HISTORY] = damage(site.storage[HISTORY])
    await site.hub.storage.async_save()
    await site.restart(killed=True)
    await cellar.upload(await cellar.wait(4))
    await cellar.assert_true()
    assert (site.storage[HISTORY] == damaged) == (damaged["version"] == 2)


async def test_a_site_without_a_gateway_stores_no_history(site):
    cellar = Cellar(site)
    await site.add_device(THERMOMETER)
    await cellar.live(1, 10, by_stick=True)
    await site.restart()
    assert HISTORY not in site.storage
