"""Answers that do not fit the device, and devices that change while a form is open."""

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.helpers import area_registry as ar
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.lansen.device.device import default_title
from custom_components.lansen.flows.import_devices import async_import_devices, plan_devices
from custom_components.lansen.wmbus.keys import read_key_file
from simulator.devices import OP, OTH
from tests.flows.importing import confirm, upload_fixture  # noqa: F401
from tests.flows.test_replacement import litres
from tests.site import KEY

SERIAL = "00010067"
WATER = {"constant": 10, "unit": "l_per_pulse"}


@pytest.mark.parametrize("other", ["2", "Pulses"])  # the last is the first row's input by another name
async def test_a_counter_with_one_input_takes_one_row(site, upload, other):
    await site.hear(OP(SERIAL).frame())
    file = f"Serial;Input;Kind;Constant;Dial\n{SERIAL};1;Water;10 l/imp;5\n{SERIAL};{other};Water;1 l/imp;6"
    preview = await upload(file.encode())
    assert "Line 3: The device has no input" in preview["description_placeholders"]["refused"]
    await confirm(site, preview)
    assert site.value(f"{SERIAL}_water") == "5"


async def test_a_row_that_was_read_in_the_hour_that_summer_time_skips_is_refused(site, upload):
    await site.hass.config.async_set_time_zone("Europe/Stockholm")
    await site.hear(OP(SERIAL).frame())
    file = f"Serial;Kind;Constant;Dial;Read at\n{SERIAL};Water;10 l/imp;5;2025-03-30 02:30"
    preview = await upload(file.encode())
    assert "Line 2: This time does not exist" in preview["description_placeholders"]["refused"]
    await confirm(site, preview)
    assert site.value(f"{SERIAL}_water") is None


async def test_an_entry_that_has_no_device_is_renamed_and_gets_no_area(site, upload):
    entry = MockConfigEntry(
        domain="lansen",
        title=default_title(SERIAL),
        unique_id=SERIAL,
        data={"type": "device", "key": KEY},
        disabled_by=ConfigEntryDisabler.USER,
    )
    entry.add_to_hass(site.hass)
    await confirm(
        site, await upload(f"Serial;Key;Name;Room\n{SERIAL};{KEY};Cellar;Hall".encode()), use_rooms=True
    )
    assert entry.title == "Cellar"
    assert list(ar.async_get(site.hass).async_list_areas()) == []


async def test_a_device_that_is_deleted_during_an_import_stays_deleted(site):
    entry = await site.add_device(SERIAL, KEY)
    plan = plan_devices(site.hass, read_key_file(f"Serial;Key;Name\n{SERIAL};{KEY};Cellar".encode()).rows)
    assert len(plan.renamed) == 1
    await site.hass.config_entries.async_remove(entry.entry_id)
    await async_import_devices(site.hass, plan, [], [])
    assert site.entry(SERIAL) is None


async def test_a_time_beyond_the_calendar_is_refused(site):
    await site.add_device(SERIAL)
    await site.hear(litres(SERIAL, 1, 5000))
    form = await site.set_options(SERIAL, {"volume_dial": 7, "at": "9999-12-31 23:59:59"})
    assert (form["step_id"], form["errors"]) == ("init", {"at": "not_a_time"})
    assert site.value(f"{SERIAL}_volume_dial") is None


async def test_a_change_is_dropped_if_the_device_turns_out_not_to_count(site):
    await site.add_device(SERIAL)
    await site.set_options(SERIAL, {"pulses_1": "water"}, WATER)
    form = await site.set_options(SERIAL, {"pulses_1": "water"}, WATER | {"dial": 7}, confirm=False)
    assert form["step_id"] == "confirm"
    await site.hear(OTH(SERIAL).frame())
    result = await site.hass.config_entries.options.async_configure(form["flow_id"], {})
    assert result["reason"] == "changed_meanwhile"


async def test_an_input_that_the_form_did_not_ask_about_is_left_alone(site):
    await site.add_device(SERIAL)
    form = await site.set_options(SERIAL)
    await site.hear(OP(SERIAL).frame())
    result = await site.hass.config_entries.options.async_configure(form["flow_id"], {"timeout": 60})
    await site.hass.async_block_till_done()
    assert result["type"] == "create_entry"
    assert site.entry(SERIAL).options["timeout"] == 60
    assert not site.hub.site.ledgers.of(SERIAL)
