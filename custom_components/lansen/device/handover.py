"""Moves a meter's entities along with its ledger. They keep their entity ids, and so their history."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_platform import async_get_platforms

from ..const import DOMAIN
from ..tracking.draft import Draft, Place
from ..tracking.ledger import Ledger
from .device import Device
from .ledger_store import DELETED_DEVICE

# What follows a meter's name in the keys of its entities.
ENDINGS = {
    Platform.SENSOR: ("", "_dial", "_rate"),
    Platform.BINARY_SENSOR: ("_leak", "_burst", "_standstill"),
}


class Whereabouts(NamedTuple):
    """What a meter's device is called and where it is, also if it has been deleted."""

    name: str
    area_id: str | None


def device_of(hass: HomeAssistant, serial: str) -> dr.DeviceEntry | None:
    """Return a device's entry in the registry."""
    entry = hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, serial)
    return (
        next(iter(dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id)), None)
        if entry
        else None
    )


def whereabouts(hass: HomeAssistant, serial: str, ledger: Ledger) -> Whereabouts:
    """Return those of a ledger's device."""
    if device := device_of(hass, serial):
        return Whereabouts(device.name_by_user or device.name or serial, device.area_id)
    return Whereabouts(*ledger.notes.get(DELETED_DEVICE, (serial, None)))


def _keys(place: Place) -> Iterator[tuple[Platform, str]]:
    return ((domain, place.name + ending) for domain, endings in ENDINGS.items() for ending in endings)


async def async_move_entities(hass: HomeAssistant, devices: Mapping[str, Device], draft: Draft) -> None:
    """Unload the entities of the draft's ledgers, and give them the unique ids of their new places."""
    registry, places = er.async_get(hass), {place for move in draft.moves for place in move}
    keys = [(place.serial, domain, key) for place in places for domain, key in _keys(place)]
    entity_ids = {
        registry.async_get_entity_id(domain, DOMAIN, f"{serial}_{key}") for serial, domain, key in keys
    }
    for platform in [*async_get_platforms(hass, DOMAIN)]:
        for entity_id in platform.entities.keys() & entity_ids:
            assert entity_id
            await platform.async_remove_entity(entity_id)
    for serial, domain, key in keys:
        if loaded := devices.get(serial):
            loaded.entity_keys[domain].discard(key)

    assert draft.change.replaces
    assert draft.ledger
    was = whereabouts(hass, draft.change.replaces.serial, draft.ledger)
    if not draft.is_undo:
        _name_device(hass, devices.get(draft.place.serial), draft.change.replaces.serial, was)
    for old, new in draft.moves:
        device = device_of(hass, new.serial)
        for (domain, old_key), (_, key) in zip(_keys(old), _keys(new), strict=True):
            if entity := _move(registry, domain, f"{old.serial}_{old_key}", f"{new.serial}_{key}", device):
                if new == draft.place and device and not draft.is_undo and device.area_id != was.area_id:
                    registry.async_update_entity(entity.entity_id, area_id=entity.area_id or was.area_id)
                # Removed ones return with all that the user gave them, when a platform asks for them.
                if new != draft.place or not (entity_ids & {entity.entity_id}):
                    registry.async_remove(entity.entity_id)


def _name_device(hass: HomeAssistant, new: Device | None, old_serial: str, was: Whereabouts) -> None:
    """Give a counter that has no meter yet the name and the area that it lacks."""
    if new is None or any(each.revision and each.present.is_on for each in new.ledgers.values()):
        return
    if device := device_of(hass, new.serial):
        is_unnamed = (device.name_by_user or device.name or "").endswith(new.serial)
        name = was.name if is_unnamed and not was.name.endswith(old_serial) else device.name_by_user
        dr.async_get(hass).async_update_device(
            device.id, name_by_user=name, area_id=device.area_id or was.area_id
        )


def _move(
    registry: er.EntityRegistry, domain: str, old_id: str, new_id: str, device: dr.DeviceEntry | None
) -> er.RegistryEntry | None:
    if (domain, DOMAIN, old_id) in registry.deleted_entities and not registry.async_get_entity_id(
        domain, DOMAIN, old_id
    ):
        registry.async_get_or_create(domain, DOMAIN, old_id)  # restores it, with its entity id
    if (entity_id := registry.async_get_entity_id(domain, DOMAIN, old_id)) is None:
        return None
    if own := registry.async_get_entity_id(domain, DOMAIN, new_id):
        registry.async_remove(own)
    entity = registry.async_update_entity(
        entity_id,
        new_unique_id=new_id,
        config_entry_id=device.config_entry_id if device else None,
        device_id=device.id if device else None,
    )
    # Unless the user disabled it, it was disabled along with the old counter.
    if entity.disabled_by in (er.RegistryEntryDisabler.CONFIG_ENTRY, er.RegistryEntryDisabler.DEVICE):
        return registry.async_update_entity(entity_id, disabled_by=None)
    return entity
