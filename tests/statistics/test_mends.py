"""An entry that is mended, or made for a time in the past: the hours are as if it had been entered right."""

import copy
from dataclasses import replace
from fractions import Fraction
from time import time

import pytest
from homeassistant.components.recorder.statistics import async_import_statistics
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from custom_components.lansen.const import DOMAIN
from custom_components.lansen.tracking.entry import Entry

from .cellar import METER, WATER
from .database import hour


async def amend(cellar, *more, afresh=False, **first):
    """Change the first entry, and add others."""
    hub = cellar.site.hub
    entries = hub.site.ledgers.of(METER)["water_1"].entries
    entries = [replace(entries[0], **first), *entries[1:], *more]
    hub.site.ledgers.amend(METER, "water_1", "water", entries, afresh)
    hub.apply_entries()
    await cellar.site.hass.async_block_till_done()


async def opened(cellar, constant, dial=100):
    await cellar.add()
    await cellar.live(0, 5)
    await cellar.set_meter(constant=constant, dial=dial)
    return cellar


def litres(cellar, each):
    return {number: each * used for number, used in cellar.true_use().items()}


async def running_sum(cellar):
    entity_id = cellar.site.entity_id(WATER)
    return (await cellar.database.sums(entity_id, period="5minute", units={"volume": "L"}))[-1]


@pytest.mark.parametrize(("wrong", "right", "dial"), [(100, 10, 100), (1, 100, 0)])
@pytest.mark.parametrize("is_mended_before_the_upload", [False, True])
async def test_fault_52_a_wrong_constant(new_cellar, wrong, right, dial, is_mended_before_the_upload):
    cellar = await opened(new_cellar, wrong, dial)
    await cellar.upload(await cellar.wait(1, 30))
    stored = await cellar.wait(3, 20)
    if not is_mended_before_the_upload:
        await cellar.upload(stored)
    shown = cellar.site.value(WATER)
    await amend(cellar, constant=str(right))
    assert cellar.site.value(WATER) == shown
    await cellar.upload(stored)
    assert await cellar.booked() == litres(cellar, right)
    await cellar.wait(3, 25)
    assert await running_sum(cellar) == right * stored[-1].used
    await cellar.upload(cellar.sent + await cellar.wait(4))
    assert await cellar.booked() == litres(cellar, right)


@pytest.mark.parametrize("killed", ["before it is written", "after it is written"])
async def test_fault_52_a_mend_counts_once_across_a_kill(new_cellar, killed):
    cellar, site = await opened(new_cellar, 100), new_cellar.site
    await cellar.upload(await cellar.wait(2, 20))
    await cellar.wait(2, 26)
    await amend(cellar, constant="10")
    await site.hub.storage.async_save()
    stored = copy.deepcopy(site.storage[DOMAIN])
    if killed == "after it is written":
        await cellar.wait(2, 27)
        assert await cellar.booked() == litres(cellar, 10)
    await site.restart(killed=True, change=lambda _: stored)
    await cellar.upload(cellar.sent + await cellar.wait(3))
    assert await cellar.booked() == litres(cellar, 10)


@pytest.mark.parametrize("mended_at", [(0, 20), (1, 0)], ids=["in the first hour", "as an hour ends"])
async def test_fault_52_with_a_stick_and_mended_twice(new_cellar, mended_at):
    cellar = await opened(new_cellar, 100)
    await cellar.live(mended_at[0], mended_at[1] - 5, by_stick=True)
    for sent in cellar.send_until(hour(mended_at[0]) + 60 * mended_at[1]):
        await cellar.site.advance(sent.time - time())
        await cellar.site.hear(*sent.frames)
    await cellar.site.advance(152)
    await amend(cellar, constant="1")
    await cellar.site.advance(10)
    await cellar.live(1, 10, by_stick=True)
    assert await cellar.booked() == litres(cellar, 1)
    await amend(cellar, constant="10")
    await cellar.live(1, 20, by_stick=True)
    short = await cellar.database.rows(cellar.site.entity_id(WATER), "sum", period="5minute")
    assert short[5 / 60] == cellar.sent[1].used / 100
    await cellar.upload(await cellar.wait(2))
    assert await cellar.booked() == litres(cellar, 10)


async def test_a_mend_keeps_an_adjustment_and_the_unit_on_show(new_cellar):
    cellar, site = await opened(new_cellar, 100), new_cellar.site
    options = {"unit_of_measurement": "L"}
    er.async_get(site.hass).async_update_entity_options(site.entity_id(WATER), "sensor", options)
    await cellar.upload(await cellar.wait(2, 20))
    await cellar.database.adjust(site.entity_id(WATER), 1, 500)
    await amend(cellar, constant="10")
    await cellar.upload(await cellar.wait(3))
    assert await cellar.booked() == {n: used + 500 * (n >= 1) for n, used in litres(cellar, 10).items()}


async def test_a_mend_of_use_whose_time_is_not_sure_leaves_it_where_it_was_booked(new_cellar):
    new_cellar.gateway.clock_is_valid = False
    cellar = await opened(new_cellar, 100)
    for end in (1, 2):
        await cellar.upload(await cellar.wait(end, 20))
    await cellar.wait(3)
    wrong = await cellar.booked()
    await amend(cellar, constant="10")
    await cellar.wait(3, 1)
    assert await cellar.booked() == {number: used / 10 for number, used in wrong.items()}
    assert wrong[2] > wrong[1] > wrong[0]


async def test_a_mend_leaves_hours_that_are_older_than_32_days(new_cellar):
    cellar, days = await opened(new_cellar, 100), 24 * 33
    await cellar.upload(await cellar.wait(2))
    await cellar.wait(3)
    old = await cellar.booked()
    await cellar.database.skip_until(days, 5)
    cellar.begin_at(days - 3)
    await cellar.upload(cellar.send_until(time()))
    await amend(cellar, constant="10")
    await cellar.upload(await cellar.wait(days + 1))
    booked, used = await cellar.booked(), cellar.true_use()
    assert booked.items() >= old.items()
    assert [booked[n] - booked[n - 1] for n in (days - 1, days)] == [
        10 * (used[n] - used[n - 1]) for n in (days - 1, days)
    ]
    assert list(booked.values()) == sorted(booked.values())


@pytest.mark.parametrize("is_entered_at_once", [False, True])
async def test_fault_54_a_new_constant_holds_from_the_exchange(new_cellar, is_entered_at_once):
    cellar = await opened(new_cellar, 10)
    stored = await cellar.wait(2)
    exchange, then = Entry(time=hour(2), constant="1", unit="l_per_pulse", dial=Fraction(0)), stored[-1].used
    if is_entered_at_once:
        await amend(cellar, exchange)
    await cellar.upload(stored + await cellar.wait(4, 20))
    if not is_entered_at_once:
        await amend(cellar, exchange)
    await cellar.upload(await cellar.wait(5))
    assert await cellar.booked() == {n: 9 * min(used, then) + used for n, used in cellar.true_use().items()}


@pytest.mark.parametrize(("wrong", "right"), [(123456, "123.456"), (0.123, "123456")])
@pytest.mark.parametrize("restart", [False, True])
async def test_fault_53_a_slip_at_set_up_starts_the_statistics_afresh(new_cellar, wrong, right, restart):
    cellar = await opened(new_cellar, 1, wrong)
    await cellar.upload(await cellar.wait(1, 56))
    await amend(cellar, afresh=True, dial=Fraction(right))
    assert Fraction(cellar.site.value(WATER)) == Fraction(right) + Fraction(cellar.sent[-1].used, 1000)
    await cellar.wait(1, 57)
    assert await cellar.booked() == cellar.true_use()
    if restart:
        await cellar.site.restart(killed=True)
    await cellar.live(2, 10)
    assert await running_sum(cellar) == cellar.sent[-1].used
    await cellar.upload(await cellar.wait(3))
    assert await cellar.booked() == cellar.true_use()
    states = await cellar.database.rows(cellar.site.entity_id(WATER), "state")
    assert states[0] == pytest.approx(float(right) + cellar.true_use()[0] / 1000, abs=1e-6)


async def mend_by_action(cellar, **values):
    cellar.site.freezer.tick()  # the recorder cannot order states of one instant
    data = {"entity_id": cellar.site.entity_id(WATER), "mistake": True, **values}
    await cellar.site.hass.services.async_call(DOMAIN, "set_meter", data, blocking=True)


@pytest.mark.parametrize(
    ("wrong", "right", "mended_at"), [(123456, 123.456, (1, 56)), (0.123, 123456, (0, 20))]
)
async def test_starting_afresh_keeps_the_hours_from_before_the_ledger(new_cellar, wrong, right, mended_at):
    """As after an upgrade: the statistic has run for a year, and 20 litres were used since its last row."""
    cellar, site = new_cellar, new_cellar.site
    await cellar.add()
    await cellar.live(0, 5)
    meta = {"mean_type": 0, "has_sum": True, "name": None, "source": "recorder", "unit_class": "volume"}
    meta |= {"statistic_id": "sensor.old_water", "unit_of_measurement": "m³"}
    rows = [
        {"start": dt_util.utc_from_timestamp(hour(number)), "state": wrong - 0.07 + sum_, "sum": sum_}
        for number, sum_ in ((-9000, 0.01), (-1, 0.05))
    ]
    async_import_statistics(site.hass, meta, rows)
    await cellar.database.settle()
    er.async_get(site.hass).async_get_or_create(
        "sensor", DOMAIN, WATER, suggested_object_id="old_water", config_entry=site.entry(METER)
    )
    await cellar.set_meter(constant=10, dial=wrong)
    await cellar.upload(await cellar.wait(*mended_at))

    def true(each):
        return {-9000: 10, -1: 50} | {n: 70 + used for n, used in litres(cellar, each).items()}

    await mend_by_action(cellar, constant=1, dial=right)
    assert float(site.value(WATER)) == pytest.approx(right + cellar.sent[-1].used / 1000, abs=1e-6)
    await cellar.live(2, 10)
    assert await cellar.booked() == true(1)
    await site.restart(killed=True)
    await mend_by_action(cellar, constant=100, dial=5)
    await cellar.upload(cellar.sent + await cellar.wait(3))
    assert await cellar.booked() == true(100)


@pytest.mark.parametrize("right", [0.5, 123456])
async def test_starting_afresh_keeps_hours_that_are_older_than_32_days(new_cellar, right):
    cellar, days = await opened(new_cellar, 100), 24 * 33
    await cellar.upload(await cellar.wait(2))
    await cellar.database.skip_until(days, 5)
    cellar.begin_at(days - 3)
    await cellar.upload(cellar.send_until(time()))
    old = {number: used for number, used in (await cellar.booked()).items() if number <= days - 3}
    await mend_by_action(cellar, constant=10, dial=right)
    await cellar.upload(cellar.sent + await cellar.wait(days + 1))
    await cellar.upload(await cellar.wait(days + 2))
    used = cellar.true_use()
    new = {n: old[days - 3] + 10 * (used[n] - used[days - 3]) for n in range(days - 2, days + 2)}
    assert await cellar.booked() == old | new
    assert cellar.site.state(f"{WATER}_dial") is None


async def test_use_whose_time_is_not_sure_is_mended_and_not_started_afresh(new_cellar):
    new_cellar.gateway.clock_is_valid = False
    cellar = await opened(new_cellar, 100)
    await cellar.upload(await cellar.wait(1, 20))
    await cellar.wait(2)
    wrong = await cellar.booked()
    await mend_by_action(cellar, constant=10)
    await cellar.wait(2, 1)
    assert await cellar.booked() == {number: used / 10 for number, used in wrong.items()}
    assert wrong[1] > wrong[0]


@pytest.mark.parametrize("is_recorded", [False, True])
async def test_fault_53_across_a_kill_before_the_store_has_the_mend(new_cellar, is_recorded):
    cellar, site = await opened(new_cellar, 1, 123456), new_cellar.site
    await cellar.upload(await cellar.wait(1, 20))
    await site.hub.storage.async_save()
    stored = copy.deepcopy(site.storage[DOMAIN])
    cellar.database.recorder.enabled = is_recorded
    await mend_by_action(cellar, dial=123.456)
    await cellar.database.settle()
    cellar.database.recorder.enabled = True
    site.freezer.tick()
    await site.restart(killed=True, change=lambda _: stored)
    await cellar.live(1, 30)
    await cellar.upload(await cellar.wait(2))
    assert float(site.value(WATER)) == pytest.approx(123.456 + cellar.sent[-1].used / 1000, abs=1e-6)
    assert await cellar.booked() == cellar.true_use()
