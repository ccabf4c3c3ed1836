"""Each folder holds what a release left in `.storage`, and the states that it showed. None is ever edited."""

from pathlib import Path

import pytest
from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import (
    device_registry,
)
from pytest_homeassistant_custom_component.common import async_capture_events

from simulator.devices import OP, OTH
from tests.actions.meters import row_of
from tests.site import G2P_SERIAL, KEY, g2p
from tests.test_rooms import move, sensors_of

STORED = Path(__file__).parent
RELEASES = sorted(path.parent for path in STORED.glob("*/states.json"))


def only(*names):
    return pytest.mark.parametrize("folder", [STORED / name for name in names], indirect=True, ids=names)


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def folder(request):
    return request.param


@pytest.fixture
def started_at():
    return "2026-03-02 12:05:00+00:00"


async def test_it_opens_whole(site, stored):
    assert site.hub.devices.keys() == stored["states.json"].keys()
    for serial, states in stored["states.json"].items():
        assert site.values(serial).items() >= states.items()  # a later release may add entities
    assert site.repairs == {}
    for old in stored["core.config_entries"]["data"]["entries"]:
        entry = site.hass.config_entries.async_get_entry(old["entry_id"])
        assert (entry.state is ConfigEntryState.LOADED) == (old["source"] != "ignore")
        assert entry.data.get("key") == old["data"].get("key")
    entities = stored["core.entity_registry"]["data"]["entities"]
    assert [site.entity_id(old["unique_id"]) for old in entities] == [old["entity_id"] for old in entities]
    devices = stored["core.device_registry"]["data"]["devices"]
    assert all(device_registry.async_get(site.hass).async_get(old["id"]) for old in devices)


@only("1.0.0", "1.1.0")
async def test_keys_and_meters_go_on(site):
    counter, sensor = (
        OP("00000001", KEY, access_number=1, pulses=48_710),
        OTH("00000002", KEY, access_number=1),
    )
    await site.hear(g2p(5, 9), counter.frame(), sensor.frame(), g2p(2, 1, "00000014"))
    assert site.value("00000001_electricity") == "42.5"
    assert site.value("00000002_temperature") == "6.4"
    # It has been through a reset and a correction.
    assert site.value(f"{G2P_SERIAL}_water_1") == "100.027"
    assert site.value(f"{G2P_SERIAL}_water_1_dial") == "200.02"
    assert site.cards == {}


@only("1.0.0", "1.1.0")
async def test_existing_meters_get_their_rates(site):
    for number in range(5, 8):
        await site.advance(300)
        await site.hear(g2p(number, 15 * number))
    assert site.value(f"{G2P_SERIAL}_water_1_rate") == "30.0"  # 15 pulses of 10 l in five minutes


@only("1.1.0")
async def test_what_1_1_0_added_goes_on(site):
    # Its constant was corrected, its count was set, and a zero is held back.
    await site.hear(g2p(7, 2, "00000021"), g2p(8, 5, "00000021"))
    assert site.value("00000021_gas_1") == "7.8"
    assert site.value("00010067_volume_dial") == "80"
    assert site.state("00010067_volume").attributes["device_class"] == "water"
    assert len(site.hub.site.trackers["00000022"].hours.changed) == 3  # hours of an upload, yet to be written


@only("1.2.0")
async def test_a_ledger_keeps_its_entries_and_its_years(site):
    # 100 m³ on 20 December, and 0.1 m³ a day. The dial was read as 0.05 more on 19 January, and the counter
    # was replaced on 8 February.
    true = {"2025-12-25": 100.5, "2026-01-01": 101.2, "2026-02-01": 104.35, "2026-03-01": 107.15}
    assert {at: (await row_of(site, at=at))["reading"] for at in true} == true
    row = await row_of(site, since="2025-12-25", at="2026-03-01")
    assert (row["serial"], row["meter_number"], row["correction"]) == ("00099004", "A-17", 0.05)
    assert site.hub.site.ledgers.of("00099004")["water_1"].limits == {"leak_hours": 12}


@only("1.2.0")
async def test_a_replaced_counter_goes_on_and_its_burst_is_not_told_again(site):
    events = async_capture_events(site.hass, "lansen_alarm")
    await site.hear(g2p(49, 4100, "00099004"))
    shown = site.values("00099004")
    assert (shown["water_1"], shown["water_1_dial"], shown["water_1_burst"]) == ("109.1", "109.15", "on")
    assert events == []


@only("1.2.0")
async def test_a_rooms_sensors_are_still_ours_to_move(site):
    await site.hear(OTH("00000002", KEY, access_number=9, temperature=6.5).frame())
    assert site.value("00000002_temperature") == "6.5"
    move(site, "00000002", "Attic")
    await site.hass.async_block_till_done()
    sensors = site.entity_id("00000002_temperature"), site.entity_id("00000002_humidity")
    assert (sensors_of(site.hass), sensors_of(site.hass, "attic")) == ((None, None), sensors)
