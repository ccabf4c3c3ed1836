"""A new counter in a broken one's place, on the real recorder's long-term sums."""

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import restore_state

from custom_components.lansen.wmbus.transport import write_address, write_frame
from tests.device.test_meter import WATER, books, mock_recorder_before_hass  # noqa: F401
from tests.site import G2P_SERIAL, g2p

# ruff: noqa: F811
NEW, OTHER = "00099004", "00099005"
NEW_WATER = f"{NEW}_water_1"


def litres(serial, number, count, medium=0x07):
    """From an O-P that sends a volume."""
    link, meter = write_address(serial, 0x0A, 0x37), write_address(serial, 0x28, medium)
    return write_frame(link, b"\x04\x13" + count.to_bytes(4, "little"), number, meter=meter)


async def add(site, serial, frame):
    await site.add_device(serial)
    await site.hear(frame)
    site.freezer.tick()


async def replace(site, **more):
    return await site.set_options(NEW, {"pulses_1": "water"}, {"constant": 1, "replaces": WATER} | more)


def offered(form):
    field = form["data_schema"].schema.get("replaces")
    return [(option["value"], option["label"]) for option in field.config["options"]] if field else []


@pytest.mark.parametrize("old", ["silent", "sending", "disabled", "deleted", "killed"])
async def test_the_history_goes_on(books, old):
    site, entries = books.site, books.site.hass.config_entries
    await books.open(5000)
    await books.count(5010)
    entity_ids = [site.entity_id(WATER), site.entity_id(f"{WATER}_rate")]
    assert all(entity_ids)
    if old != "sending":
        for _ in range(6):
            await books.close_period()
        assert site.value(WATER) == "unavailable"
    match old:
        case "disabled":
            await entries.async_set_disabled_by(site.entry(G2P_SERIAL).entry_id, ConfigEntryDisabler.USER)
        case "deleted":
            await entries.async_remove(site.entry(G2P_SERIAL).entry_id)
    await site.restart(killed=old == "killed")

    await add(site, NEW, g2p(1, 3, NEW))
    assert (await replace(site))["type"] == "create_entry"
    assert site.value(NEW_WATER) == "100.01"
    await books.hear(g2p(2, 8, NEW), g2p(9, 5500))
    assert (site.entity_id(WATER), site.entity_id(f"{WATER}_rate")) == (None, None)
    if old != "deleted":
        await entries.async_remove(site.entry(G2P_SERIAL).entry_id)
    await site.restart()
    await books.hear(g2p(3, 10, NEW))
    assert [site.entity_id(NEW_WATER), site.entity_id(f"{NEW_WATER}_rate")] == entity_ids
    assert site.value(NEW_WATER) == "100.017"
    assert await books.booked(NEW_WATER) == 10 + 7


@pytest.mark.parametrize(("dial", "shown"), [({}, "200.002"), ({"dial": 205}, "205.002")])
async def test_the_dial_goes_on_unless_one_is_given(books, dial, shown):
    site = books.site
    await books.open(5000)
    await books.set_meter(constant=1, dial=200)
    dial_sensor = site.entity_id(f"{WATER}_dial")
    await add(site, NEW, g2p(1, 3, NEW))
    await replace(site, **dial)
    await books.hear(g2p(2, 5, NEW))
    assert site.hass.states.get(dial_sensor).state == shown
    assert await books.booked(NEW_WATER) == 2


async def test_a_meter_that_was_set_up_already_can_still_take_over(books):
    site = books.site
    await books.open(5000)
    await books.count(5010)
    await add(site, NEW, g2p(1, 3, NEW))
    await site.set_options(NEW, {"pulses_1": "water"}, {"constant": 1, "dial": 900})
    await books.hear(g2p(2, 4, NEW))
    await replace(site)
    await books.hear(g2p(3, 6, NEW))
    assert await books.booked(NEW_WATER) == 10 + 2


async def test_the_other_input_of_the_old_counter_stays(books):
    site = books.site
    await books.open(5000)
    await site.set_options(G2P_SERIAL, {"pulses_2": "gas"}, {"constant": 1}, {"constant": 1, "dial": 7})
    await add(site, NEW, g2p(1, 3, NEW))
    await replace(site)
    assert (site.value(f"{G2P_SERIAL}_gas_2"), site.entity_id(WATER)) == ("7", None)


@pytest.mark.parametrize("count", [2, 7_000_000])
@pytest.mark.parametrize("old", ["pulses", "litres"])
async def test_an_o_p_that_sends_litres_takes_over(books, old, count):
    site = books.site
    if old == "pulses":
        await books.open(5000)
        await books.count(5010)
    else:
        await site.add_device(OTHER)
        await books.hear(litres(OTHER, 1, 100_000), litres(OTHER, 2, 100_010))
    unique_id = WATER if old == "pulses" else f"{OTHER}_volume"
    entity_id = site.entity_id(unique_id)
    await site.add_device(NEW)
    await books.hear(litres(NEW, 1, count))
    await site.set_options(NEW, {"replaces": unique_id, "volume_dial": 101})
    await books.hear(litres(NEW, 2, count + 4))
    await site.restart()
    await books.hear(litres(NEW, 3, count + 5))
    assert site.hass.states.get(entity_id).state == "100.015"
    assert site.value(f"{NEW}_volume_dial") == "101.005"
    assert await books.booked(f"{NEW}_volume") == 10 + 5


async def test_pulses_take_over_from_litres(books):
    site = books.site
    await site.add_device(OTHER)
    await books.hear(litres(OTHER, 1, 900), litres(OTHER, 2, 910))
    await add(site, NEW, g2p(1, 3, NEW))
    await replace(site, replaces=f"{OTHER}_volume")
    await books.hear(g2p(2, 5, NEW), litres(OTHER, 3, 990))
    assert site.value(NEW_WATER) == "0.912"
    assert await books.booked(NEW_WATER) == 12


async def test_meters_of_the_same_kind_are_offered_with_the_silent_first(books):
    site = books.site
    await add(site, OTHER, litres(OTHER, 1, 900, medium=0x00))
    await site.advance(hours=1)
    await books.open(5000)
    await add(site, NEW, g2p(1, 3, NEW))
    volume = (f"{OTHER}_volume", f"O-P {OTHER}: Volume, silent since 2026-03-02 04:00")
    water = (WATER, f"G2-P {G2P_SERIAL}: Water 1, still working")
    for kind, expected in (("water", [volume, water]), ("gas", [volume]), ("heat", [])):
        assert offered(await site.set_options(NEW, {"pulses_1": kind})) == expected
    assert offered(await site.set_options(G2P_SERIAL, {"pulses_1": "water"})) == [volume]

    first = {"constant": 1, "replaces": WATER}
    assert offered(await site.set_options(NEW, {"pulses_1": "water", "pulses_2": "water"}, first)) == [volume]


async def test_a_counter_whose_count_is_lost_is_refused(books):
    site = books.site
    await books.open(5000)
    await books.count(5010)
    await site.hass.config_entries.async_unload(site.entry(G2P_SERIAL).entry_id)
    restore_state.async_get(site.hass).last_states.clear()
    await site.restart(change=lambda stored: None)
    await add(site, NEW, g2p(1, 3, NEW))
    assert (await replace(site))["errors"] == {"replaces": "count_lost"}
    assert site.entity_id(WATER)


@pytest.mark.parametrize("is_deleted", [False, True])
async def test_fault_58_name_area_dial_and_alarms_go_on(books, is_deleted):
    site, hass = books.site, books.site.hass
    entities, devices = er.async_get(hass), dr.async_get(hass)
    await books.open(5000)
    await books.set_meter(constant=1, dial=200, meter_number="A", limits={"leak_hours": 12})
    endings = ("", "_dial", "_rate", "_leak", "_burst", "_standstill")
    entity_ids = [site.entity_id(WATER + ending) for ending in endings]
    assert all(entity_ids)
    area = ar.async_get(hass).async_create("Flat 12")
    devices.async_update_device(
        entities.async_get(entity_ids[0]).device_id, name_by_user="Shaft", area_id=area.id
    )
    entities.async_update_entity(entity_ids[0], name="Hot water")
    await site.advance(hours=1)
    if is_deleted:
        await hass.config_entries.async_remove(site.entry(G2P_SERIAL).entry_id)
    await site.restart()
    await add(site, NEW, g2p(1, 3, NEW))
    state = "deleted" if is_deleted else "silent since 2026-03-02 04:00"
    assert offered(await site.set_options(NEW, {"pulses_1": "water"})) == [
        (WATER, f"Shaft: Hot water (Flat 12, {G2P_SERIAL}), {state}")
    ]

    loaded = dict(site.hub.devices)
    await replace(site, limits={})
    await books.hear(g2p(2, 5, NEW))
    assert site.hub.devices == loaded
    assert [site.entity_id(NEW_WATER + ending) for ending in endings] == entity_ids
    assert "unavailable" not in [hass.states.get(entity_id).state for entity_id in entity_ids]
    meter = entities.async_get(entity_ids[0])
    device, ledger = devices.async_get(meter.device_id), site.hub.devices[NEW].ledgers["water_1"]
    assert (meter.name, device.serial_number, device.name_by_user, device.area_id) == (
        "Hot water",
        NEW,
        "Shaft",
        area.id,
    )
    assert site.value(f"{NEW_WATER}_dial") == "200.002"
    assert (ledger.present.meter_number, ledger.limits) == ("A", {"leak_hours": 12})


async def test_a_counter_with_a_place_of_its_own_keeps_it_and_so_does_the_meter(books):
    site, hass = books.site, books.site.hass
    await books.open(5000)
    await add(site, NEW, g2p(1, 3, NEW))
    for unique_id, name in ((WATER, "Flat 12"), (f"{NEW}_pulses_1", "Cellar")):
        device_id = er.async_get(hass).async_get(site.entity_id(unique_id)).device_id
        dr.async_get(hass).async_update_device(device_id, area_id=ar.async_get(hass).async_create(name).id)
    await replace(site)
    assert er.async_get(hass).async_get(site.entity_id(NEW_WATER)).area_id == "flat_12"
    assert dr.async_get(hass).async_get(device_id).area_id == "cellar"


async def test_a_total_that_was_taken_over_has_no_sensor_until_that_is_undone(books):
    site = books.site
    for serial, count in ((OTHER, 900), (NEW, 20)):
        await add(site, serial, litres(serial, 1, count))
    entity_ids = [site.entity_id(f"{serial}_volume") for serial in (OTHER, NEW)]
    await site.set_options(NEW, {"replaces": f"{OTHER}_volume"})
    await site.restart()
    await site.set_options(OTHER, {})
    assert [site.entity_id(f"{serial}_volume") for serial in (OTHER, NEW)] == [None, entity_ids[0]]
    await site.set_options(NEW, {"replaces": "undo"})
    await books.hear(litres(OTHER, 2, 905), litres(NEW, 2, 21))
    assert [site.hass.states.get(entity_id).state for entity_id in entity_ids] == ["0.905", "0.021"]
