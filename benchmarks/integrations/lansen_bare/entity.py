"""What the entities of both platforms share."""

from typing import Any

from homeassistant.const import EntityCategory
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity import Entity
from homeassistant.util.hass_dict import HassKey

DOMAIN = "lansen_bare"
SITE: HassKey[dict[str, Any]] = HassKey(f"{DOMAIN}_site")
ENTITIES: HassKey[dict[str, Any]] = HassKey(DOMAIN)


class BareEntity(Entity):
    """An entity as its row in the list describes it."""

    _attr_has_entity_name = True
    _attr_should_poll = False

    def __init__(self, device: dict[str, Any], row: dict[str, Any]) -> None:
        self._attr_unique_id = row["unique_id"]
        self._attr_name = row["name"]
        self._attr_entity_category = row["category"] and EntityCategory(row["category"])
        self._attr_entity_registry_enabled_default = row["enabled"]
        self._attr_device_info = DeviceInfo(
            identifiers={(DOMAIN, device["id"])},
            name=device["name"],
            manufacturer=device["manufacturer"],
            model=device["model"],
        )
