"""Uploads that meet a power cut, a lost store, a recorder that fails, or an owner who deletes statistics."""

import copy
import sys
from base64 import b64encode
from fractions import Fraction
from struct import pack
from unittest.mock import patch
from zlib import compress

import pytest
from homeassistant.components.recorder import tasks
from homeassistant.helpers import importlib
from sqlalchemy.exc import OperationalError

from custom_components.lansen.const import DOMAIN
from custom_components.lansen.statistics import private, writer
from custom_components.lansen.statistics.history_store import KEY as HISTORY
from custom_components.lansen.tracking.ledger import Rewrite

from .cellar import METER, TEMPERATURE, WATER
from .database import hour
from .test_mends import amend, opened

AWAY = OperationalError("", {}, Exception("the server has gone away"))


def shown(cellar):
    return (Fraction(cellar.site.value(WATER)) - 100) * 1000


async def test_fault_41_without_the_recorders_private_names_all_else_works(new_cellar):
    cellar, site = new_cellar, new_cellar.site
    with pytest.MonkeyPatch.context() as changed:
        changed.delattr(tasks, "RecorderTask")
        changed.delitem(sys.modules, private.__name__)
        site.hass.data.pop(importlib.DATA_IMPORT_CACHE, None)
        await cellar.open()
        await cellar.upload(await cellar.wait(2))
        assert shown(cellar) == cellar.sent[-1].used
        assert "RecorderTask" in site.repairs["history_off"].translation_placeholders["cause"]
    await cellar.wait(2, 2)
    await cellar.assert_true()
    assert site.repairs == {}


@pytest.mark.parametrize("is_lost", [False, True], ids=["the job fails", "the recorder drops it"])
async def test_fault_42_hours_are_written_when_the_database_is_back(cellar, is_lost):
    site, stored = cellar.site, await cellar.wait(2)
    recorder = cellar.database.recorder
    process = recorder._process_one_task_or_event_or_recover

    def fail_before_our_job(task):
        if isinstance(task, private._Task):
            with patch.object(recorder, "_commit_event_session_or_retry", side_effect=AWAY):
                return process(task)
        return process(task)

    with (
        patch.object(recorder, "_process_one_task_or_event_or_recover", fail_before_our_job)
        if is_lost
        else patch.object(private.Rows, "put", side_effect=AWAY)
    ):
        await cellar.upload(stored)
        assert site.repairs == {}
        await cellar.wait(2, 20)
        assert site.repairs.keys() == {"history_off"}
    assert set((await cellar.booked()).values()) == {0}
    await cellar.wait(2, 22)
    await cellar.assert_true()
    assert site.repairs == {}


async def test_a_rewrite_that_is_asked_for_during_a_write_is_kept(cellar):
    stored, write = await cellar.wait(2), writer.write
    await cellar.upload(stored)
    await cellar.wait(3)
    ledger = cellar.site.hub.site.ledgers.of(METER)["water_1"]
    assert ledger.rewrite is None
    asked = []

    def write_and_ask(tables, all_series, until):
        asked.append(all_series[0].since)
        if len(asked) == 1:
            tables.hass.loop.call_soon_threadsafe(ledger.ask_for_rewrite, Rewrite(hour(0)))
        return write(tables, all_series, until)

    with patch.object(writer, "write", write_and_ask):
        ledger.ask_for_rewrite(Rewrite(hour(1)))
        await cellar.wait(3, 1)
    assert (asked, ledger.rewrite) == ([hour(1), hour(0)], None)


@pytest.mark.parametrize("is_mended_first", [True, False])
async def test_fault_47_deleted_hours_stay_deleted(new_cellar, is_mended_first):
    cellar, site = await opened(new_cellar, 100), new_cellar.site
    await cellar.upload(await cellar.wait(1, 30))
    await cellar.wait(3)
    if is_mended_first:
        await amend(cellar, constant="1")
    cellar.database.recorder.async_clear_statistics([site.entity_id(WATER), site.entity_id(TEMPERATURE)])
    if not is_mended_first:
        await cellar.wait(3, 10)
        await amend(cellar, constant="1")
    await site.restart()
    await cellar.wait(5)
    await cellar.upload(cellar.sent)
    await cellar.upload(await cellar.wait(6))
    used, temperatures = cellar.true_use(), cellar.true_temperatures()
    assert await cellar.booked() == {number: used[number] - used[2] for number in (3, 4, 5)}
    assert await cellar.temperatures() == {number: temperatures[number] for number in (3, 4, 5)}


async def test_fault_48_a_power_cut_long_after_an_upload_blanks_no_meter(cellar):
    await cellar.upload(await cellar.wait(2))
    used = cellar.sent[-1].used
    stored = await cellar.wait(3)
    await cellar.site.restart(killed=True)
    assert shown(cellar) == used
    await cellar.upload(stored + await cellar.wait(4))
    await cellar.assert_true()


@pytest.mark.parametrize("comes_again", [False, True])
async def test_fault_68_a_lost_store_after_an_upload_with_a_battery_swap(cellar, comes_again):
    cellar.battery_swap_at = hour(1) + 1500
    await cellar.upload(stored := await cellar.wait(2))
    await cellar.site.restart(killed=True, change=lambda _: None)
    if comes_again:
        await cellar.upload(stored)
    await cellar.upload(await cellar.wait(3))
    await cellar.upload(await cellar.wait(4))
    assert shown(cellar) == cellar.sent[-1].used
    assert await cellar.booked() == cellar.true_use()


@pytest.mark.parametrize("is_saved", [False, True])
async def test_fault_69_an_upload_that_comes_again_after_a_kill_mends_its_hours(cellar, is_saved):
    site, stored = cellar.site, await cellar.wait(3)
    on_disk = copy.deepcopy({key: site.storage[key] for key in (DOMAIN, HISTORY)})
    with patch.object(site.hub.hour_writer, "review"):
        await cellar.upload(stored)
        if is_saved:
            await site.hub.storage.async_save()
            del on_disk[DOMAIN]
        site.storage |= on_disk
        await site.restart(killed=True)
    await cellar.upload(stored)
    await cellar.assert_true()
    await cellar.upload(await cellar.wait(4))
    await cellar.assert_true()


async def test_a_counters_hours_that_release_1_1_0_had_not_written(cellar):
    """Its ledger has only the last count. An hour has that count, the carry, and the range of totals."""
    site, stored = cellar.site, await cellar.wait(2)
    with patch.object(site.hub.hour_writer, "review"):
        await cellar.upload(stored[-1:])
        await site.hub.async_save()
        hours = b"".join(
            pack("<q??32sH", hour(number), True, True, b"", 32)
            + pack("4d", sent[-1].count, 0, sent[0].count, sent[-1].count)
            for number, sent in cellar.by_hour().items()
        )
        record = {"names": ["pulses_1"], "written_to": [], "hours": b64encode(compress(hours)).decode()}
        site.storage[HISTORY]["data"][METER] = record
        await site.restart(killed=True)
    await cellar.wait(2, 1)
    assert await cellar.booked() == cellar.true_use()
