import json

import pytest
from homeassistant import bootstrap
from homeassistant.helpers import (
    area_registry,
    category_registry,
    device_registry,
    entity_registry,
    floor_registry,
    issue_registry,
    label_registry,
    restore_state,
)
from homeassistant.setup import async_setup_component

REGISTRIES = (area_registry, category_registry, device_registry, entity_registry, floor_registry)


@pytest.fixture
def load_registries():
    return False


@pytest.fixture
def stored(folder):
    return {path.name: json.loads(path.read_text()) for path in folder.iterdir()}


@pytest.fixture
async def site(frozen_site, stored, started_at, freezer):
    """Home Assistant, started from the folder."""
    freezer.move_to(started_at)
    site, hass = frozen_site, frozen_site.hass
    site.storage |= json.loads(json.dumps(stored))
    stick = site.stick = site.plug()
    for entry in site.storage["core.config_entries"]["data"]["entries"]:
        if "device" in entry["data"]:
            entry["data"]["device"], stick_id = stick.path, entry["entry_id"]
    await hass.config_entries.async_initialize()
    device_registry.async_setup(hass)
    for registry in (*REGISTRIES, issue_registry, label_registry, restore_state):
        await registry.async_load(hass)
    hass.data[bootstrap.DATA_REGISTRIES_LOADED] = None
    assert await async_setup_component(hass, "lansen", {})
    await hass.async_block_till_done()
    site.sticks[stick] = hass.config_entries.async_get_entry(stick_id)
    return site
