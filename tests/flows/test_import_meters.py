"""From a site file to meters, and back."""

from io import BytesIO

import pytest
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import floor_registry as fr
from openpyxl import load_workbook

from custom_components.lansen.actions.export_site import async_export_site
from simulator.devices import G2P, OP, OTH
from simulator.support import ROOT
from tests.device.test_meter import O_P_SERIAL, o_p
from tests.flows.importing import confirm, notes, upload_fixture  # noqa: F401
from tests.site import G2P_SERIAL, KEY, g2p

WATER = f"{G2P_SERIAL}_water_1"
HEADER = "Serial;Name;Flat;Floor;Input;Kind;Constant;Dial;Read at;Meter number;Leak hours"


def site_file(name="Cold", flat="Flat 1", constant="10", dial="482,10", at="", number="A1", leak=""):
    return (
        f"{HEADER}\n{G2P_SERIAL};{name};{flat};1;1;Cold water;{constant} l/imp;{dial};{at};{number};{leak}\n"
        f"{G2P_SERIAL};Mains;Flat 2;2;B;Strom;1000 imp/kWh;7;;;"
    ).encode()


def label(site, unique_id):
    """The name on show, and the entity's own area and its floor."""
    entity = er.async_get(site.hass).async_get(site.entity_id(unique_id))
    area = ar.async_get(site.hass).async_get_area(entity.area_id)
    floor = area and fr.async_get(site.hass).async_get_floor(area.floor_id)
    return site.state(unique_id).name, area and area.name, floor and floor.level


def dial(site):
    return float(site.value(f"{WATER}_dial") or site.value(WATER))


async def count(site, number, pulses):
    await site.advance(minutes=10)
    await site.hear(g2p(number, pulses))


async def set_meter(site, **data):
    await site.hass.services.async_call(
        "lansen", "set_meter", {"entity_id": site.entity_id(WATER), **data}, True
    )
    await site.hass.async_block_till_done()


@pytest.fixture
async def imported(site, upload):
    """The file is imported at count 5000, and 100 litres are used."""
    await site.hear(g2p(1, 5000))
    assert await confirm(site, await upload(site_file())) == {"new": 1, "meters": 2}
    await count(site, 2, 5010)
    assert dial(site) == 482.2
    return site


async def test_the_preview_shows_each_meter_and_refused_row(site, upload):
    await site.hear(OTH("00000001").frame(), G2P("00000002").frame())
    rows = [
        "00000001;;;;;Water;1 l/imp",
        "00000002;;;;;Water;1 l/imp",
        "00000003;;;;1;Water;1 l/imp;5;2027-01-01",
        "00000004;;;;1;;1 l/imp",
        "00000005;;;;1;Water;1 l/imp;5;03/04/25",
    ]
    preview = await upload(
        site_file(name="*Cold*", at="1.3.2026", leak="0") + "\n".join(("", *rows)).encode()
    )
    assert notes(preview)[0].replace("\\", "").split("\n  - ")[:2] == [
        "Meters that will be set: **2**",
        f"**{G2P_SERIAL} Water 1, *Cold*, Flat 1** 2026-03-01 00:00: set up, constant 10 l/imp, "
        "reading 482.1 m³, number A1. Leak hours: 0.",
    ]
    assert r"\*Cold\*" in notes(preview)[0]
    _, *refused = preview["description_placeholders"]["refused"].replace("\\", "").split("\n  - ")
    causes = [
        "is not a Lansen device that counts",
        "several inputs",
        "in the future",
        "kind of meter",
        "cell I8",
    ]
    for line, (text, cause) in enumerate(zip(refused, causes, strict=True), 4):
        assert text.startswith(f"Line {line}: ")
        assert cause in text
    assert (site.entry(G2P_SERIAL), ar.async_get(site.hass).areas) == (None, {})
    assert await confirm(site, preview) == {"new": 6, "meters": 2, "refused": 5}


async def test_an_unheard_device_gets_its_meters_names_and_rooms_after_a_restart(site, upload):
    await confirm(site, await upload(site_file(leak="12")))
    await site.restart()
    await count(site, 1, 5000)
    await count(site, 2, 5010)
    assert (site.value(WATER), site.hub.site.ledgers.of(G2P_SERIAL)["water_1"].limits) == (
        "482.2",
        {"leak_hours": 12},
    )
    keys = ("water_1", "water_1_rate", "water_1_leak", "electricity_2", "electricity_2_rate")
    assert [label(site, f"{G2P_SERIAL}_{key}") for key in keys] == [
        *((name, "Flat 1", 1) for name in ("Cold", "Cold flow", "Cold leak")),
        *((name, "Flat 2", 2) for name in ("Mains", "Mains power")),
    ]


@pytest.mark.parametrize("is_heard", [True, False])
@pytest.mark.parametrize("name", ["", "1"])
async def test_the_only_input(site, upload, name, is_heard):
    counter, file = OP("00000001"), f"{HEADER}\n00000001;Main;;;{name};Gas;0,01 m³/imp;12,5".encode()
    if is_heard:
        await site.hear(counter.frame())
    await confirm(site, await upload(file))
    await site.advance(minutes=1)
    await site.hear(counter.frame())
    assert (site.state("00000001_gas").name, site.value("00000001_gas")) == ("Main", "12.5")
    assert await confirm(site, await upload(file)) == {}


async def test_importing_again_changes_nothing(imported, upload):
    await imported.restart()
    before = imported.entry(G2P_SERIAL).as_dict()
    preview = await upload(site_file())
    assert notes(preview) == ["Meters that stay as they are, since the file says nothing new: **2**"]
    assert await confirm(imported, preview) == {}
    assert (imported.entry(G2P_SERIAL).as_dict(), dial(imported)) == (before, 482.2)


async def test_the_owners_changes_outlast_the_same_file(imported, upload):
    await set_meter(imported, mistake=True, dial=500, constant=1)
    registry = er.async_get(imported.hass)
    registry.async_update_entity(imported.entity_id(WATER), name="Mine", area_id=None)
    await imported.restart()
    await confirm(imported, await upload(site_file(name="Other", leak="5")))
    assert (dial(imported), label(imported, WATER)) == (500.01, ("Mine", None, None))


async def test_an_old_dial_is_not_applied_to_a_device_that_was_deleted_and_added(imported, upload):
    await imported.hass.config_entries.async_remove(imported.entry(G2P_SERIAL).entry_id)
    assert await confirm(imported, await upload(site_file())) == {"new": 1}
    await count(imported, 3, 5020)
    assert dial(imported) == 482.3


async def test_a_corrected_file_mends_the_constant_name_and_room(imported, upload):
    preview = await upload(site_file(name="Kitchen", flat="Flat 3", constant="100"))
    assert "Dial before: 482.2 m³. After: 483.1 m³." in notes(preview)[1].replace("\\", "")
    await confirm(imported, preview)
    assert (dial(imported), label(imported, WATER)) == (483.1, ("Kitchen", "Flat 3", 1))


async def test_a_newer_file_and_then_the_older(imported, upload):
    for number in ("B2", "C3"):
        await confirm(imported, await upload(site_file(constant="1", dial="0", number=number)))
        assert dial(imported) == 0
        await count(imported, ord(number[0]), 5010 + (ord(number[0]) - ord("A")) * 100)
    assert await confirm(imported, await upload(site_file())) == {}
    assert dial(imported) == 0.1


async def test_a_reading_round_needs_only_serial_input_dial_and_time(imported, upload):
    await count(imported, 3, 5020)
    await confirm(
        imported, await upload(f"Serial;Input;Dial;Read at\n{G2P_SERIAL};1;490;2026-03-02 12:15Z".encode())
    )
    assert dial(imported) == 490.1


async def test_the_sample_can_come_before_any_receiver(empty_site, upload):
    preview = await upload((ROOT / "docs/site.csv").read_bytes())
    assert await confirm(empty_site, preview) == {"new": 49, "meters": 49}
    assert (len(ar.async_get(empty_site.hass).areas), len(fr.async_get(empty_site.hass).floors)) == (25, 5)


@pytest.fixture
def export(site, hass_client_no_auth):
    async def export(**options):
        url = await async_export_site(site.hass, **options)
        return await (await (await hass_client_no_auth()).get(url)).read()

    return export


def cells(file):
    header, *rows = load_workbook(BytesIO(file)).active.values
    return [{name: cell for name, cell in zip(header, row, strict=True) if cell is not None} for row in rows]


async def test_export_and_import_give_the_same_site_with_the_use_between(imported, upload, export):
    site, hass = imported, imported.hass
    others = f"Serial;Key;Name;Room;Floor;Kind;Constant;Dial\n101;{KEY};=1+1;Hall;0\n"
    others += "102;;;;;Heat;0,01 MWh/imp;1,4820 kWh"
    await confirm(site, await upload(others.encode()))
    await set_meter(site, burst_limit=900)
    (device,) = dr.async_entries_for_config_entry(dr.async_get(hass), site.entry(G2P_SERIAL).entry_id)
    dr.async_get(hass).async_update_device(device.id, name_by_user="Shaft", area_id="hall")
    assert KEY not in str(cells(await export()))
    file = await export(with_keys=True)
    assert cells(file)[0] == {"Serial": "00000101", "Key": KEY, "Name": "=1+1", "Flat": "Hall", "Floor": "0"}
    assert cells(file)[2] == {
        "Serial": G2P_SERIAL,
        "Name": "Cold",
        "Flat": "Flat 1",
        "Floor": "1",
        "Input": "1",
        "Kind": "Water",
        "Constant": 10,
        "Unit": "l/imp",
        "Dial": 482.2,
        "Read at": "2026-03-02 04:10:00-08:00",
        "Count": 5010,
        "Meter number": "A1",
        "Burst limit": 900,
        "Device name": "Shaft",
        "Device room": "Hall",
    }
    assert await confirm(site, await upload(file)) == {}

    for entry in hass.config_entries.async_entries("lansen"):
        await hass.config_entries.async_remove(entry.entry_id)
    for area in list(ar.async_get(hass).areas):
        ar.async_get(hass).async_delete(area)
    for floor in list(fr.async_get(hass).floors):
        fr.async_get(hass).async_delete(floor)
    er.async_get(hass).deleted_entities.clear()
    assert not list(site.hub.site.ledgers)
    await site.advance(days=3)
    assert await confirm(site, await upload(file)) == {"new": 3, "meters": 3}
    assert cells(await export(with_keys=True)) == cells(file)
    await site.hear(g2p(90, 5110), stick=await site.add_stick())
    assert (site.value(WATER), label(site, WATER)) == ("483.2", ("Cold", "Flat 1", 1))


async def test_a_devices_own_total_in_and_out(site, upload, export):
    volume = f"{O_P_SERIAL}_volume"
    await confirm(site, await upload(f"Serial;Name;Kind;Dial\n{O_P_SERIAL};Garden;Water;100".encode()))
    for number, litres in enumerate((900, 910)):
        await site.advance(minutes=10)
        await site.hear(o_p(number, f"0413{litres.to_bytes(4, 'little').hex()}", 0x00))
    (row,) = cells(file := await export())
    assert [row[name] for name in ("Name", "Input", "Kind", "Dial", "Count")] == [
        "Garden",
        "volume",
        "Water",
        100.01,
        0.91,
    ]
    assert (site.state(volume).attributes["device_class"], site.state(f"{volume}_dial").name) == (
        "water",
        "Garden (corrected dial)",
    )
    assert await confirm(site, await upload(file)) == {}


async def test_an_export_that_is_made_at_once_changes_nothing_when_imported(site, upload, export):
    await count(site, 1, 5000)
    await site.advance(minutes=2)
    await confirm(site, await upload(site_file()))
    assert cells(file := await export())[0]["Count"] == 5000
    assert await confirm(site, await upload(file)) == {}


async def test_an_export_ties_no_dial_to_a_count_from_hours_before_it_was_read(site, upload, export):
    await count(site, 1, 5000)
    await site.advance(hours=7)
    await confirm(site, await upload(site_file()))
    row = cells(file := await export())[0]
    assert (row["Dial"], row.get("Count")) == (482.1, None)
    assert await confirm(site, await upload(file)) == {}


async def test_a_device_is_not_called_after_one_meter_because_its_other_is_refused(site, upload):
    await confirm(site, await upload(site_file(flat="Flat 2", at="03/04/25")))
    assert site.entry(G2P_SERIAL).title == "Flat 2"


@pytest.mark.parametrize("is_heard", [True, False])
@pytest.mark.parametrize("name", ["Cold", "Flat 1 cold"])
async def test_a_meters_entity_ids_have_its_flat_and_name_once_and_stay(site, upload, name, is_heard):
    if is_heard:
        await count(site, 1, 5000)
    await confirm(site, await upload(site_file(name=name)))
    await count(site, 2, 5000)
    await confirm(site, await upload(site_file(name="Other")))
    await site.restart()
    assert [
        site.state(f"{G2P_SERIAL}_{key}").entity_id for key in ("water_1", "water_1_leak", "electricity_2")
    ] == [
        "sensor.flat_1_cold",
        "binary_sensor.flat_1_cold_leak",
        "sensor.flat_2_mains",
    ]
