"""From an uploaded key file to devices."""

import asyncio
from uuid import uuid4

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr

from simulator.devices import OTH
from tests.cases import capture
from tests.flows.forms import ENCRYPTED, PLAIN, SERIAL, outcome
from tests.flows.importing import confirm, notes, upload_fixture  # noqa: F401
from tests.site import G2P_SERIAL, KEY, OTHER_KEY, g2p
from tests.wmbus.keys.files import workbook

TEMPERATURE = f"{SERIAL}_temperature"


def table(*rows):
    return "\n".join(("Serial;Key;Room", *(";".join(row) for row in rows))).encode()


def numbered(count):
    return table(*((f"{n:08}", KEY, f"Room {n}") for n in range(100, 100 + count)))


def device_name(site, serial):
    (device,) = dr.async_entries_for_config_entry(dr.async_get(site.hass), site.entry(serial).entry_id)
    return device.name


async def test_the_preview_sorts_the_rows_and_changes_nothing(site, upload):
    for serial in ("00000002", "00000003", SERIAL):
        await site.add_device(serial, KEY)
    await site.hear(ENCRYPTED)
    rows = [
        ("00000001", KEY, "Kök"),
        ("00000002", KEY, ""),
        ("00000003", OTHER_KEY, ""),
        (SERIAL, OTHER_KEY, ""),
    ]
    preview = await upload(table(*rows, ("00000005", "1,23457E+31", "")))
    shown = preview["description_placeholders"]
    assert shown.pop("refused").startswith("**1**\n  - Line 6: A spreadsheet turned the key into a number")
    assert shown.pop("notes").endswith(f"will show no values with it: **1** ({SERIAL})")
    assert shown == {
        "new": "**1** (00000001 Kök)",
        "unchanged": "**1** (00000002)",
        "changed": "**1** (00000003)",
        "proven": f"**1** ({SERIAL})",
        "without_area": "1",
        "new_areas": "1 (Kök)",
    }
    assert (site.entry("00000001"), site.entry("00000003").data["key"]) == (None, KEY)
    assert await confirm(site, preview) == {"new": 1, "changed": 1, "kept": 1, "refused": 1}
    keys = [site.entry(serial).data["key"] for serial, *_ in rows]
    assert (keys, site.entry("00000005")) == ([KEY, KEY, OTHER_KEY, KEY], None)


async def test_a_workbook_can_come_before_any_receiver(empty_site, upload):
    preview = await upload(
        workbook([("Serial", "Key", "Room"), (10067, KEY, "Büro"), (10068, OTHER_KEY, None)])
    )
    assert list(preview["data_schema"].schema) == ["use_rooms"]
    assert await confirm(empty_site, preview) == {"new": 2}
    assert [device_name(empty_site, serial) for serial in (SERIAL, "00010068")] == ["Büro", "Lansen 00010068"]


async def test_a_waiting_card_goes_and_its_values_show(site, upload):
    await site.hear(ENCRYPTED)
    await confirm(site, await upload(table((SERIAL, KEY, "Attic"))))
    assert (site.cards, site.value(TEMPERATURE), device_name(site, SERIAL)) == ({}, "0.17", "Attic")


async def test_a_listed_device_is_no_longer_ignored(site, upload):
    flows = site.hass.config_entries.flow
    await flows.async_init(
        "lansen", context={"source": "ignore"}, data={"unique_id": SERIAL, "title": "O-TH"}
    )
    assert await confirm(site, await upload(table((SERIAL, KEY, "")))) == {"new": 1}
    await site.hear(ENCRYPTED)
    assert site.value(TEMPERATURE) == "0.17"
    assert not [entry for entry in site.hass.config_entries.async_entries() if entry.source == "ignore"]


async def test_importing_twice_changes_nothing(site, upload):
    file = table((SERIAL, KEY, "Attic"))
    await confirm(site, await upload(file))
    entry = site.entry(SERIAL)
    before = entry.as_dict(), entry.runtime_data
    assert await confirm(site, await upload(file)) == {}
    assert (site.entry(SERIAL).as_dict(), entry.runtime_data) == before


async def test_fault_12_three_spellings_are_one_device(site, upload):
    counts = [
        await confirm(site, await upload(table((text, KEY, ""))))
        for text in ("10067", SERIAL, "LAS.00010067.1B.3C")
    ]
    await site.hear(ENCRYPTED)
    assert (counts, site.value(TEMPERATURE)) == ([{"new": 1}, {}, {}], "0.17")


async def test_fault_12_with_a_real_telegram(site, upload):
    case = capture("core", "o-p")
    file = table(*((text, case["key"], "") for text in ("211206", "00211206", "LAS.00211206.37.0A")))
    assert await confirm(site, await upload(file)) == {"new": 1}
    await site.hear(case["hex"])
    assert site.value("00211206_pulses") == "2"


async def test_a_key_that_fails_is_replaced(site, upload):
    sensor = OTH(SERIAL, KEY, temperature=4)
    await site.add_device(SERIAL, OTHER_KEY)
    await site.hear(sensor.frame(), sensor.frame(), sensor.frame())
    assert site.flows("reauth")
    assert await confirm(site, await upload(table((SERIAL, KEY, "")))) == {"changed": 1}
    assert (site.value(TEMPERATURE), site.flows("reauth")) == ("4.0", [])


@pytest.mark.parametrize(("key", "frame"), [(KEY, ENCRYPTED), (None, PLAIN)], ids=["encrypted", "plain"])
async def test_what_works_is_replaced_only_on_request(site, upload, key, frame):
    entry = await site.add_device(SERIAL, key)
    await site.hear(frame)
    await site.restart()
    file = table((SERIAL, OTHER_KEY, ""))
    assert (await confirm(site, await upload(file)), entry.data.get("key")) == ({"kept": 1}, key)
    assert await confirm(site, await upload(file), replace_proven=True) == {"changed": 1}
    assert entry.data["key"] == OTHER_KEY


async def test_a_disabled_device_keeps_its_key(site, upload):
    entry = await site.add_device(SERIAL, KEY)
    await site.hass.config_entries.async_set_disabled_by(entry.entry_id, ConfigEntryDisabler.USER)
    assert await confirm(site, await upload(table((SERIAL, OTHER_KEY, "")))) == {"kept": 1}


async def test_a_key_proven_after_the_preview_is_kept(site, upload):
    await site.add_device("00000001", KEY)
    await site.add_device(SERIAL, KEY)
    await site.hear(OTH("00000001", KEY).frame())
    preview = await upload(table(("00000001", OTHER_KEY, ""), (SERIAL, OTHER_KEY, "")))
    await site.hear(ENCRYPTED)
    assert await confirm(site, preview, replace_proven=True) == {"changed": 1, "kept": 1}
    assert site.entry(SERIAL).data["key"] == KEY


async def test_an_empty_cell_removes_no_key(site, upload):
    entry = await site.add_device(SERIAL, KEY)
    assert await confirm(site, await upload(table(("00000001", KEY, ""), (SERIAL, "", "")))) == {"new": 1}
    assert entry.data["key"] == KEY


async def test_only_unnamed_devices_take_the_files_names(site, upload):
    await site.add_device(SERIAL, KEY)
    await site.hear(ENCRYPTED)
    named = await site.add_device("00000001", KEY)
    site.hass.config_entries.async_update_entry(named, title="Mine")
    await confirm(site, await upload(table((SERIAL, KEY, "Attic"), ("00000001", KEY, "Hall"))))
    assert (site.entry(SERIAL).title, device_name(site, SERIAL), named.title) == ("Attic", "Attic", "Mine")


async def test_a_name_stays_text(site, upload):
    preview = await upload(table((SERIAL, KEY, "![x](http://y) <b>{z}")))
    assert (
        preview["description_placeholders"]["new"] == rf"**1** ({SERIAL} \!\[x\]\(http\:\/\/y\) \<b\>\{{z\}})"
    )


async def test_a_long_preview_is_cut(site, upload):
    file = numbered(11) + b"".join(b"\n%08d;ABCD;" % n for n in range(500, 601))
    shown = (await upload(file))["description_placeholders"]
    assert shown["new"].startswith("**11** (00000100 Room 100, ")
    assert shown["new"].endswith(", 00000109 Room 109, …)")
    count, *lines, more = shown["refused"].split("\n  - ")
    assert (count, len(lines), more) == ("**101**", 100, "…")


@pytest.mark.parametrize(
    ("data", "error", "detail"),
    [(b"%PDF-1.7", "pdf", ""), (table((SERIAL, KEY, "")).ljust(5 * 2**20 + 1, b"\n"), "too_large", "5")],
    ids=["pdf", "large"],
)
async def test_a_refused_file_and_then_another(site, upload, data, error, detail):
    form = await upload(data)
    assert outcome(form) == ("import_keys", {"base": error})
    assert form["description_placeholders"] == {"detail": detail}
    assert outcome(await upload(numbered(1), form)) == "import_preview"


async def test_an_upload_that_is_gone(site, upload):
    form = await site.submit(await site.menu("import_keys"), {"file": uuid4().hex})
    assert outcome(form) == ("import_keys", {"base": "upload_gone"})
    assert await confirm(site, await upload(numbered(1), form)) == {"new": 1}


async def test_an_import_outlasts_the_browser_and_changes_made_meanwhile(site, upload, monkeypatch):
    entries = site.hass.config_entries
    removed = await site.add_device("00000001", OTHER_KEY)
    preview = await upload(numbered(3) + f"\n00000001;{KEY};".encode())
    start_flow, started, go_on = entries.flow.async_init, asyncio.Event(), asyncio.Event()

    async def held_up(*arguments, **more):
        started.set()
        await go_on.wait()
        return await start_flow(*arguments, **more)

    monkeypatch.setattr(entries.flow, "async_init", held_up)
    request = asyncio.create_task(entries.flow.async_configure(preview["flow_id"], {}))
    await started.wait()
    request.cancel()
    await entries.async_remove(removed.entry_id)
    form = await start_flow("lansen", context={"source": "user"})
    for user_input in ({"next_step_id": "device"}, {"serial": "101", "key": OTHER_KEY}):
        await entries.flow.async_configure(form["flow_id"], user_input)
    go_on.set()
    await site.hass.async_block_till_done()
    keys = {serial: device.entry.data["key"] for serial, device in site.hub.devices.items()}
    assert keys == {"00000100": KEY, "00000101": OTHER_KEY, "00000102": KEY}


def areas(site, *serials):
    found = [
        dr.async_entries_for_config_entry(dr.async_get(site.hass), site.entry(s).entry_id) for s in serials
    ]
    return [
        device.area_id and ar.async_get(site.hass).async_get_area(device.area_id).name for (device,) in found
    ]


async def test_rooms_become_areas_only_if_that_is_chosen(site, upload):
    registry = ar.async_get(site.hass)
    registry.async_create("Kitchen", aliases={"Kök"})
    rooms = ("kitchen", "Kök", "Flat *1*", "FLAT *1*", "")
    serials = [f"{n:08}" for n in range(100, 105)]
    file = table(*((serial, KEY, room) for serial, room in zip(serials, rooms, strict=True)))

    preview = await upload(file)
    shown = preview["description_placeholders"]
    assert (shown["without_area"], shown["new_areas"]) == ("4", r"1 (Flat \*1\*)")
    await confirm(site, preview)
    assert (areas(site, *serials), len(registry.areas)) == ([None] * 5, 1)

    await confirm(site, await upload(file), use_rooms=True)
    assert areas(site, *serials) == ["Kitchen", "Kitchen", "Flat *1*", "Flat *1*", None]
    assert (await upload(file))["data_schema"] is None


async def test_a_device_that_has_an_area_keeps_it(site, upload):
    await confirm(site, await upload(table((SERIAL, KEY, "Attic"))), use_rooms=True)
    await confirm(site, await upload(table((SERIAL, KEY, "Hall"), ("00000001", KEY, "Shed"))), use_rooms=True)
    assert areas(site, SERIAL, "00000001") == ["Attic", "Shed"]
    assert ar.async_get(site.hass).async_get_area_by_name("Hall") is None


async def test_imported_counters_open_no_dialogs(site, upload):
    await site.hear(g2p(1, 5000))
    await confirm(site, await upload(table((G2P_SERIAL, "", ""))))
    assert site.value(f"{G2P_SERIAL}_pulses_1") == "5000"
    assert site.hass.config_entries.options.async_progress() == []


async def test_fault_62_a_corrected_name_is_given_unless_the_owner_has_chosen_one(site, upload):
    await confirm(site, await upload(table((SERIAL, KEY, "Atic"), ("00000001", KEY, "Hal"))), use_rooms=True)
    registry = dr.async_get(site.hass)
    (named,) = dr.async_entries_for_config_entry(registry, site.entry("00000001").entry_id)
    registry.async_update_device(named.id, name_by_user="Mine")
    preview = await upload(table((SERIAL, KEY, "Attic"), ("00000001", KEY, "Hall")))
    assert preview["description_placeholders"]["unchanged"] == f"**2** ({SERIAL} Attic, 00000001)"
    assert notes(preview) == [
        f"Will be renamed: **1** ({SERIAL} Attic)",
        "Keeps its present name, not the file's: **1** (00000001)",
        f"Stays in its present area, not the file's: **2** ({SERIAL}, 00000001)",
    ]
    await confirm(site, preview)
    assert (device_name(site, SERIAL), registry.async_get(named.id).name_by_user) == ("Attic", "Mine")


async def test_fault_62_a_deleted_device_gets_the_files_room_and_name(site, upload):
    await confirm(site, await upload(table((SERIAL, KEY, "Attic"))), use_rooms=True)
    registry = dr.async_get(site.hass)
    (device,) = dr.async_entries_for_config_entry(registry, site.entry(SERIAL).entry_id)
    registry.async_update_device(device.id, name_by_user="Old")
    await site.hass.config_entries.async_remove(site.entry(SERIAL).entry_id)
    await confirm(site, await upload(table((SERIAL, KEY, "Hall"))), use_rooms=True)
    device = registry.async_get(device.id)
    assert (areas(site, SERIAL), device.name_by_user or device.name) == (["Hall"], "Hall")


async def test_fault_63_the_preview_names_wrong_keys_and_unread_columns(site, upload):
    keys = {
        "00000001": (KEY, KEY),
        "00000002": (KEY, OTHER_KEY),
        "00000003": (KEY, ""),
        "00000004": (None, KEY),
    }
    await site.hear(*(OTH(serial, key).frame() for serial, (key, _) in keys.items()))
    rows = "".join(f"\n{serial};{key};2;" for serial, (_, key) in keys.items())
    wrong, unread = notes(await upload(f"Serial;Key;Storey *;Empty{rows}".encode()))
    assert wrong.startswith("The key does not fit")
    assert wrong.endswith("**3** (00000002, 00000003, 00000004)")
    assert unread == r"Columns that are not read: **1** (Storey \*)"


async def test_fault_64_entity_ids_have_one_pattern(site, upload):
    before, after = OTH("00000001", KEY), OTH("00000002", KEY)
    await site.hear(before.frame())
    file = f"Serial;Key;Name;Room\n00000001;{KEY};North;Hall\n00000002;{KEY};South;Hall".encode()
    await confirm(site, await upload(file), use_rooms=True)
    await site.hear(after.frame())
    assert [site.entity_id(f"0000000{n}_temperature") for n in (1, 2)] == [
        "sensor.hall_north_temperature",
        "sensor.hall_south_temperature",
    ]
