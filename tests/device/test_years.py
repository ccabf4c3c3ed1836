"""Midnights older than 32 days, in a file for each year. The meter counts 0.1 m³ a day from 2 March 2026."""

import copy
from fractions import Fraction
from pathlib import Path
from unittest.mock import patch

import pytest
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util
from homeassistant.util.file import WriteError

from custom_components.lansen.tracking.counter import Count
from custom_components.lansen.wmbus.layout import Register
from tests.actions.meters import SOURCE, add_meter, count_until, enter, row_of
from tests.site import G2P_SERIAL, g2p

TRUE = {"2026-03-10": 100.8, "2026-12-31": 130.4, "2027-01-01": 130.5, "2027-01-10": 131.4}


async def readings(site):
    return {at: (await row_of(site, at=at))["reading"] for at in TRUE}


def waiting(site):
    return site.hub.site.ledgers.counts_of(SOURCE).archive


@pytest.fixture
async def unmoved(site, tmp_path):
    site.hass.config.config_dir = str(tmp_path)
    await add_meter(site)
    count_until(site, "2027-03-01")
    await site.hub.async_save()
    return site


@pytest.fixture
async def moved(unmoved):
    await unmoved.advance(10)
    await unmoved.hub.async_save()
    return unmoved


async def test_neither_a_save_nor_a_start_nor_a_recent_reading_touches_the_years(moved):
    site = moved
    assert waiting(site) == []
    assert {"lansen.2026", "lansen.2027"} <= site.storage.keys()
    with patch("custom_components.lansen.device.years.Store", side_effect=AssertionError):
        await site.restart()
        await site.advance(minutes=10)
        await site.hub.async_save()
        assert (await row_of(site, since="2027-02-20"))["use"] == 1
    assert await readings(site) == TRUE
    assert (await row_of(site, since="2026-03-10", at="2027-01-10"))["notes"] == []


async def test_a_kill_between_the_two_writes_loses_nothing_and_doubles_nothing(unmoved):
    site, before = unmoved, copy.deepcopy(unmoved.storage["lansen"])
    await site.hub.years.async_move()
    written = copy.deepcopy(site.storage["lansen.2026"])
    await site.restart(killed=True, change=lambda _: before)
    assert waiting(site)
    assert await readings(site) == TRUE
    await site.hub.years.async_move()
    assert (waiting(site), site.storage["lansen.2026"]) == ([], written)
    assert await readings(site) == TRUE


async def test_counts_wait_while_their_year_cannot_be_written(unmoved):
    before = waiting(unmoved).copy()
    with patch.object(Store, "_async_write_data", side_effect=WriteError("No space left on device")):
        await unmoved.hub.years.async_move()
    assert waiting(unmoved) == before
    assert await readings(unmoved) == TRUE


async def test_the_years_outlast_a_lost_store(moved):
    await moved.restart(change=lambda _: None)
    assert await readings(moved) == TRUE


async def test_a_finer_step_is_survived(moved):
    site, finer = moved, Register(Fraction(1, 10), 10**12)
    counts = site.hub.site.ledgers.counts_of(SOURCE)
    for second in (1, 2):
        counts.add_newest(Count(counts.newest.time + second, 0, None), counts.newest.value, finer, False)
    site.hub.site.ledgers.commit(SOURCE, 300, None)
    assert counts.step == finer.step
    count_until(site, "2027-05-01")
    await site.hub.years.async_move()
    assert await readings(site) == TRUE
    assert (await row_of(site, since="2027-01-10", at="2027-03-10"))["use"] == 5.9


def flip(file):
    run = file["data"]["inputs"][0][2][0]
    run[3] = run[3][:30] + run[3][30:].swapcase()


DAMAGES = {
    "rows": flip,
    "step": lambda file: file["data"]["inputs"][0][2][0].__setitem__(0, "10"),
    "emptied": lambda file: file["data"]["inputs"].clear(),
    "shape": lambda file: file.update(data=[1]),
    "newer": lambda file: file.update(version=2),
}


@pytest.mark.parametrize("damage", [*DAMAGES, "missing"])
async def test_a_damaged_year_costs_only_itself_until_it_is_restored(moved, damage):
    site, backup = moved, copy.deepcopy(moved.storage["lansen.2026"])
    if damage == "missing":
        del site.storage["lansen.2026"]
    else:
        DAMAGES[damage](site.storage["lansen.2026"])
    await site.restart()

    assert await readings(site) == TRUE | {"2026-03-10": None, "2026-12-31": None}
    assert site.repairs["year_damaged"].translation_placeholders == {"year": "2026"}
    row = await row_of(site, since="2026-06-01")
    assert row["notes"] == ["2026: stored readings of this year are damaged"]

    site.storage["lansen.2026"] = backup
    assert await readings(site) == TRUE
    assert "year_damaged" not in site.repairs


async def test_a_damaged_year_is_written_only_once_a_copy_is_kept(moved):
    site, path = moved, Path(moved.hass.config.path(".storage", "lansen.2027"))
    flip(site.storage["lansen.2027"])
    damaged = copy.deepcopy(site.storage["lansen.2027"])
    count_until(site, "2027-05-01")
    await site.hub.years.async_move()  # the harness keeps stores in memory, so there is nothing to copy
    assert site.storage["lansen.2027"] == damaged
    assert waiting(site)

    path.parent.mkdir(exist_ok=True)
    await site.hass.async_add_executor_job(path.write_text, "damaged")
    await site.hub.years.async_move()

    assert [each.read_text() for each in path.parent.glob("lansen.2027.damaged.*")] == ["damaged"]
    assert waiting(site) == []
    assert (await row_of(site, at="2027-01-10"))["quality"] == "missing"
    assert (await row_of(site, at="2027-03-01"))["reading"] == 136.4


async def test_a_newer_releases_year_is_neither_written_nor_deleted(moved):
    site = moved
    site.storage["lansen.2027"]["version"] = 2
    newer = copy.deepcopy(site.storage["lansen.2027"])
    count_until(site, "2027-05-01")
    await site.hub.years.async_move()
    for entry in site.hass.config_entries.async_entries("lansen"):
        await site.hass.config_entries.async_remove(entry.entry_id)
    assert {key: file for key, file in site.storage.items() if key.startswith("lansen")} == {
        "lansen.2027": newer
    }


async def test_the_years_go_with_the_last_entry(moved):
    for entry in moved.hass.config_entries.async_entries("lansen"):
        assert "lansen.2026" in moved.storage
        await moved.hass.config_entries.async_remove(entry.entry_id)
    assert [key for key in moved.storage if key.startswith("lansen")] == []
    assert moved.repairs == {}


async def test_a_device_that_returns_has_its_meters_years_but_not_those_of_a_bare_input(moved):
    site, bare = moved, SOURCE._replace(name="pulses_2")
    count_until(site, "2027-03-01", bare)
    await site.hub.years.async_move()
    await site.hass.config_entries.async_remove(site.entry(G2P_SERIAL).entry_id)
    await site.restart()
    await site.add_device(G2P_SERIAL)
    await site.hear(g2p(9, 4650))
    enter(site, name="water_2", dial="500")
    await site.hass.async_block_till_done()

    for name, reading in (("water_1", 130.5), ("water_2", None)):
        row = await row_of(site, at="2027-01-01", entity_id=site.entity_id(f"{G2P_SERIAL}_{name}"))
        assert row["reading"] == reading


async def test_an_old_time_is_matched_with_its_archived_midnight(moved):
    read_at = dt_util.parse_datetime("2026-03-10 15:00+01:00").timestamp()
    matches = await moved.hub.years.async_matches([(SOURCE, read_at), (SOURCE, 1e9)])
    assert matches[SOURCE, read_at] == (read_at - 15 * 3600, 1080, 1080)
    assert matches[SOURCE, 1e9].value == 1000 + 10
