"""What is stored, when, and what a kill or damage does to it."""

from unittest.mock import patch

import pytest
from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.const import EVENT_HOMEASSISTANT_FINAL_WRITE
from homeassistant.helpers.restore_state import async_get as restore_state
from homeassistant.helpers.storage import Store
from homeassistant.setup import async_setup_component
from homeassistant.util.file import WriteError

from simulator.devices import OTH
from tests.site import G2P_SERIAL, KEY, g2p

SENSOR = "00010067"
WATER = f"{G2P_SERIAL}_water_1"


@pytest.fixture
async def site(site):
    await site.add_device(G2P_SERIAL)
    await site.add_device(SENSOR, KEY)
    await site.hear(g2p(1, 5000), OTH(SENSOR, KEY, temperature=6.5).frame())
    await site.set_options(G2P_SERIAL, {"pulses_1": "water"}, {"constant": 1, "dial": 100})
    await site.advance(5)
    return site


async def test_it_is_written_every_five_minutes_and_never_to_the_entry(site):
    entry, written = site.entry(G2P_SERIAL).as_dict(), []
    for number in range(2, 34):
        await site.hear(g2p(number, 5000 + number))
        await site.advance(20)
        written.append(site.storage["lansen"]["data"]["records"][G2P_SERIAL]["checksum"])
    assert len(set(written)) == 3
    assert site.entry(G2P_SERIAL).as_dict() == entry
    assert site.storage["lansen"]["version"] == 2
    assert KEY not in str(site.storage["lansen"])


async def test_it_is_written_when_home_assistant_stops(site):
    await site.hear(g2p(2, 5001))
    site.hass.bus.async_fire(EVENT_HOMEASSISTANT_FINAL_WRITE)
    await site.hass.async_block_till_done()
    await site.restart(killed=True)
    assert site.value(WATER) == "100.001"


async def test_after_a_kill_counts_wait_for_a_telegram(site):
    await site.hear(g2p(2, 5900))
    await site.restart(killed=True)
    assert site.value(WATER) == site.value(f"{G2P_SERIAL}_pulses_1") == "unknown"
    assert site.value(f"{SENSOR}_temperature") == "6.5"
    await site.restart()
    assert site.value(WATER) == "unknown"
    await site.hear(g2p(3, 5901))
    assert site.value(WATER) == "100.901"


async def test_after_a_kill_an_old_telegram_brings_back_no_old_count(site):
    """A lower state than the recorder has seen may be booked as a new cycle."""
    await site.hear(g2p(2, 5900))
    await site.restart(killed=True)
    await site.hear(g2p(1, 5000))
    assert site.value(WATER) == "unknown"


def one_digit(stored):
    stored["data"]["records"][f"{G2P_SERIAL} ledgers"]["data"]["ledgers"]["water_1"]["shown"] = "900"
    return stored


DAMAGE = {
    "one digit": one_digit,
    "missing": lambda stored: None,
    "no records": lambda stored: stored | {"data": {"open": []}},
    "a list": lambda stored: stored | {"data": [1]},
    "a record is text": lambda stored: stored | {"data": {"open": [], "records": {G2P_SERIAL: "x"}}},
}


@pytest.mark.parametrize("damage", DAMAGE)
async def test_damage_gives_a_repair_and_no_false_value(site, damage):
    await site.hear(g2p(2, 0), g2p(3, 3), g2p(4, 7))
    await site.restart(change=DAMAGE[damage])
    assert site.value(WATER) in ("unavailable", "unknown")
    await site.hear(g2p(5, 9), OTH(SENSOR, KEY, access_number=1, temperature=7).frame())
    assert site.value(WATER) == "100.009"
    assert site.value(f"{SENSOR}_temperature") == "7.0"

    assert await async_setup_component(site.hass, "repairs", {})
    manager = repairs_flow_manager(site.hass)
    form = await manager.async_init("lansen", data={"issue_id": site.repairs["store_damaged"].issue_id})
    await manager.async_configure(form["flow_id"], {})
    await site.restart()
    assert site.repairs == {}


async def test_fault_30_a_store_from_a_newer_release_is_left_alone(site):
    await site.hear(g2p(2, 0), g2p(3, 3), g2p(4, 7))
    newer = {"version": 3, "minor_version": 1, "key": "lansen", "data": {"devices": []}}
    await site.restart(change=lambda stored: dict(newer))
    await site.hear(g2p(5, 9))
    await site.advance(600)
    await site.restart()
    assert site.storage["lansen"] == newer
    assert list(site.repairs) == ["store_newer"]
    await site.hear(g2p(6, 10))
    assert site.value(WATER) == "100.01"

    await site.restart(change=lambda stored: None)
    assert "store_newer" not in site.repairs


async def test_one_damaged_record_leaves_the_others(site):
    await site.restart(change=one_digit)
    assert site.value(f"{SENSOR}_temperature") == "6.5"


async def test_with_both_copies_lost_a_meter_waits_for_its_dial(site):
    await site.hear(g2p(2, 0), g2p(3, 3), g2p(4, 7))
    await site.restart(change=lambda stored: restore_state(site.hass).last_states.clear())
    await site.hear(g2p(5, 9))
    assert site.value(WATER) == "unknown"
    await site.set_options(G2P_SERIAL, {"pulses_1": "water"}, {"constant": 1, "dial": 100.009})
    await site.hear(g2p(6, 10))
    assert site.value(WATER) == "100.01"


async def test_a_removed_device_is_forgotten_but_for_its_meters(site):
    for serial in (G2P_SERIAL, SENSOR):
        await site.hass.config_entries.async_remove(site.entry(serial).entry_id)
    await site.advance(5)
    ((name, record),) = site.storage["lansen"]["data"]["records"].items()
    assert name == f"{G2P_SERIAL} ledgers"
    assert (list(record["data"]["counts"]), list(record["data"]["ledgers"])) == (["pulses_1"], ["water_1"])


async def test_fault_67_nothing_is_left_of_the_last_entry(site):
    await site.hear(g2p(2, 5001))
    for entry in site.hass.config_entries.async_entries("lansen"):
        await site.hass.config_entries.async_remove(entry.entry_id)
    site.hass.bus.async_fire(EVENT_HOMEASSISTANT_FINAL_WRITE)
    await site.advance(600)
    assert [key for key in site.storage if key.startswith("lansen")] == []
    await site.add_device(G2P_SERIAL)
    assert site.entry(G2P_SERIAL).options == {}


async def test_fault_67_nothing_is_left_of_a_deleted_stick(site):
    best = await site.add_stick("Cellar")
    await site.hear(g2p(2, 5001), rssi=-90)
    await site.hear(g2p(2, 5001), rssi=-50, stick=best)
    assert site.value(f"{G2P_SERIAL}_rssi") == "-50"
    await site.hass.config_entries.async_remove(site.sticks[best].entry_id)
    signal = site.state(f"{G2P_SERIAL}_rssi")
    assert (signal.state, signal.attributes["receivers"]) == ("-90", {"Stick": -90})
    await site.restart()
    assert "Cellar" not in str(site.storage["lansen"])


async def test_a_store_that_cannot_be_written_gives_a_repair(site):
    await site.hear(g2p(2, 5001))
    with patch.object(Store, "_async_write_data", side_effect=WriteError("No space left on device")):
        await site.advance(300)
    assert site.repairs["store_unwritable"].translation_placeholders == {"cause": "No space left on device"}
    await site.advance(300)
    assert site.repairs == {}
    await site.restart(killed=True)
    assert site.value(WATER) == "100.001"


async def test_fault_48_a_power_cut_blanks_no_meter_whose_last_change_was_saved(site):
    for number, count in enumerate((5900, 5900, 5900), 2):
        await site.advance(300)
        await site.hear(g2p(number, count))
    await site.restart(killed=True)
    assert site.value(WATER) == "100.9"
