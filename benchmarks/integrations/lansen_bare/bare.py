"""The entities, and what the probe has them do."""

import asyncio
import json
import time
from itertools import batched
from pathlib import Path
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.recorder import get_instance

DOMAIN = "lansen_bare"


class BareEntity(Entity):
    """An entity with the attributes that its row in the inventory lists."""

    _attr_has_entity_name = True
    _attr_should_poll = False
    _unrecorded_attributes = frozenset(("receivers",))

    def __init__(self, device: dict[str, Any], row: dict[str, Any]) -> None:
        self.show(row, write=False)
        self._attr_entity_category = row["entity_category"] and EntityCategory(row["entity_category"])
        self._attr_device_info = DeviceInfo(identifiers={(DOMAIN, device["id"])}, name=device["name"])

    def get_initial_entity_options(self) -> dict[str, Any] | None:
        """As ours does, so that the registry is changed no more often."""
        precision = getattr(self, "suggested_display_precision", None)
        return None if precision is None else {"sensor": {"suggested_display_precision": precision}}

    def show(self, attributes: dict[str, Any], write: bool = True) -> None:
        for name, value in attributes.items():
            setattr(self, f"_attr_{name}", value)
        if write:
            self.async_write_ha_state()


class Bare:
    """At its first start it makes its entities only when told to.

    Home Assistant takes over 10,000 new ones during a start for an endless loop of events.
    """

    def __init__(self, hass: HomeAssistant, inventory: dict[str, Any]) -> None:
        self._hass, self._inventory = hass, inventory
        self._waits = not any(entity.platform == DOMAIN for entity in er.async_get(hass).entities.values())
        self._entities: dict[str | None, BareEntity] = {}
        self._waiting: list[tuple[Any, ...]] = []
        self._messages = 0

    def add(
        self, entry: ConfigEntry, platform: str, kind: type[BareEntity], add: AddConfigEntryEntitiesCallback
    ) -> None:
        """Make an entry's entities of one platform."""
        if self._waits:
            self._waiting.append((entry, platform, kind, add))
            return
        device = self._inventory[entry.entry_id]
        entities = [kind(device, row) for row in device[platform]]
        self._entities |= {entity.unique_id: entity for entity in entities}
        add(entities)

    async def make_entities(self) -> None:
        """Go at the recorder's pace, which takes the least memory."""
        self._waits = False
        for some in batched(self._waiting, 200, strict=False):
            for arguments in some:
                self.add(*arguments)
            await get_instance(self._hass).async_block_till_done()

    async def set_available(self, available: bool) -> None:
        """Write one state for each enabled entity."""
        for some in batched(self._entities.values(), 1000, strict=False):
            for entity in some:
                if entity.entity_registry_enabled_default:
                    entity.show({"available": available})
            await get_instance(self._hass).async_block_till_done()

    async def subscribe(self, topic: str) -> None:
        """Count a topic's messages, and do nothing else with them."""
        from homeassistant.components import mqtt

        @callback
        def count(_: object) -> None:
            self._messages += 1

        await mqtt.async_subscribe(self._hass, topic, count, qos=1, encoding=None)

    def messages(self) -> int:
        return self._messages

    async def replay(self, path: str) -> float:
        """Start to write a file's states on time, and return when those of its first line are due."""
        text = await self._hass.async_add_executor_job(Path(path).read_text)
        # As text, which garbage collection does not walk. Freeing them would hide a growth of memory.
        self._lines, start = text.splitlines(), time.time() + 0.1
        self._hass.async_create_background_task(self._replay(start), "replay")
        return start

    async def _replay(self, start: float) -> None:
        for due, name, value in map(json.loads, self._lines):
            if (early := start + due - time.time()) > 0:
                await asyncio.sleep(early)
            extra = {"extra_state_attributes": {"receivers": {"Stick": value}}} if "rssi" in name else {}
            self._entities[name].show({"native_value": value} | extra)
