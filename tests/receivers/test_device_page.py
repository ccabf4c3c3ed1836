"""The name and the maker on a receiver's device page."""

import pytest
from homeassistant.helpers import device_registry as dr


def page(site, entry):
    (device,) = dr.async_entries_for_config_entry(dr.async_get(site.hass), entry.entry_id)
    return device.name, device.manufacturer


@pytest.mark.parametrize(
    ("model", "maker"),
    [
        ("im871a", "IMST"),
        ("iu891a", "IMST"),
        ("amber", "Würth Elektronik"),
        ("cul", "busware or compatible"),
        ("rc1180", "Radiocrafts"),
        ("lansen", "Lansen"),
        ("raw", "Generic"),
        ("hex", "Generic"),
        ("rtl_wmbus", "Generic"),
    ],
)
async def test_a_stick_has_its_maker_even_while_it_is_absent(frozen_site, tmp_path, model, maker):
    entry = await frozen_site.add_entry("Stick", type="serial", device=str(tmp_path / "gone"), model=model)
    assert page(frozen_site, entry) == ("Stick", maker)


@pytest.mark.parametrize(
    ("stored", "topic", "title", "maker"),
    [
        ("MQTT LAS/W/#", "LAS/W/#", "GW5 gateways", "Lansen"),
        ("MQTT north/LAS/W/#", "north/LAS/W/#", "GW5 gateways (north/LAS/W/#)", "Lansen"),
        ("Cellar", "LAS/W/#", "Cellar", "Lansen"),
        ("MQTT ATLAS/W/#", "ATLAS/W/#", "MQTT ATLAS/W/#", "Generic"),
    ],
)
async def test_an_mqtt_receiver_of_an_earlier_release(frozen_site, mqtt_mock, stored, topic, title, maker):
    entry = await frozen_site.add_entry(stored, type="mqtt", topic=topic)
    assert (entry.title, page(frozen_site, entry)) == (title, (title, maker))


@pytest.mark.parametrize(("model", "modes"), [("iu891a", "T1 + C1"), ("hex", None)])
async def test_fault_79_a_sticks_page_names_the_modes_that_it_tells(frozen_site, model, modes):
    entry = frozen_site.sticks[await frozen_site.add_stick(model=model)]
    (device,) = dr.async_entries_for_config_entry(dr.async_get(frozen_site.hass), entry.entry_id)
    assert device.model_id == modes
