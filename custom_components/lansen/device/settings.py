"""Sets meters: for a device's options, the action `set_meter` and the site file."""

import asyncio
from collections.abc import Sequence
from itertools import chain
from typing import Any, Protocol

from homeassistant.components.http.const import KEY_HASS_USER
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import ATTR_DEVICE_ID, ATTR_ENTITY_ID, ATTR_NAME, Platform
from homeassistant.core import Context, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.http import current_request

from ..const import CONF_MEDIUM, DOMAIN, EVENT_METER_ENTRY
from ..helpers.energy import async_is_in_energy
from ..tracking.draft import NO_KIND, Change, Draft, Place, medium_for
from ..tracking.site import Site
from .device import ENTITIES, Device
from .entry_text import Facts, facts_of_change
from .handover import async_move_entities
from .years import Years

_IN_A_GO = 5  # devices that are reloaded before the event loop gets its turn


class Host(Protocol):
    """What is needed of the hub."""

    site: Site
    years: Years
    devices: dict[str, Device]

    def now(self) -> float:
        """Return the time by which entries are dated."""

    def apply_entries(self) -> None:
        """Store and show what the ledgers have been given."""


def inputs_of(hub: Host, serial: str) -> list[str] | None:
    """Return a device's pulse inputs and totals, or None if it has not been heard."""
    inputs, tracker = hub.site.ledgers.inputs_of(serial), hub.site.trackers.get(serial)
    return inputs if tracker and tracker.is_added and tracker.reader.model else None


def draft_meter(hub: Host, serial: str, change: Change, now: float | None = None) -> Draft:
    """Return what a change comes to, or raise `RefusedError`. The device need not have been added."""
    draft = Draft(hub.site.ledgers, serial, inputs_of(hub, serial), change, now or hub.now())
    _medium_for(hub, draft)
    return draft


async def async_match_old(hub: Host, drafts: Sequence[Draft]) -> None:
    """Match the entries that are so old that their counts are in the files of years."""
    if lacking := {draft: wanted for draft in drafts if (wanted := draft.lacking_matches())}:
        found = await hub.years.async_matches([*chain.from_iterable(lacking.values())])
        for draft in lacking:
            draft.take_matches(found)


async def async_starts_afresh(hass: HomeAssistant, draft: Draft) -> bool:
    """Tell whether a draft starts its meter's sensor and statistics afresh."""
    if not draft.may_start_afresh:
        return False
    entity_id = sensor_of(hass, draft.place)
    return entity_id is None or not await async_is_in_energy(hass, entity_id)


async def async_set_meters(
    hass: HomeAssistant, hub: Host, drafts: Sequence[Draft], context: Context | None = None
) -> None:
    """Apply drafts, at most one for each input. A caller that is cancelled does not leave it half done."""
    work = _async_apply(hass, hub, drafts, context or _context_of_request())
    await asyncio.shield(hass.async_create_task(work, "Lansen set meters"))


def sensor_of(hass: HomeAssistant, place: Place) -> str | None:
    """Return the entity id of a meter's sensor, also if its device has been deleted."""
    registry, key = er.async_get(hass), (Platform.SENSOR, DOMAIN, place.unique_id)
    deleted = registry.deleted_entities.get(key)
    return registry.async_get_entity_id(*key) or (deleted.entity_id if deleted else None)


@callback
def async_store_options(hass: HomeAssistant, entry: ConfigEntry, **options: Any) -> bool:
    """Store options that take effect with a reload, and tell whether they have changed. None removes one."""
    if options.get(CONF_MEDIUM, medium := entry.options.get(CONF_MEDIUM)) != medium:
        # Water flows in L/min and gas in m³/h. Home Assistant would go on converting to the old unit.
        for name in ("volume_rate", "volume_backward_rate"):
            registry, unique_id = er.async_get(hass), f"{entry.unique_id}_{name}"
            if entity_id := registry.async_get_entity_id(Platform.SENSOR, DOMAIN, unique_id):
                registry.async_update_entity(entity_id, unit_of_measurement=None)
    merged = {name: value for name, value in (entry.options | options).items() if value is not None}
    return hass.config_entries.async_update_entry(entry, options=merged)


def _medium_for(hub: Host, draft: Draft) -> str | None:
    tracker, is_heard = (
        hub.site.trackers.get(draft.place.serial),
        inputs_of(hub, draft.place.serial) is not None,
    )
    return medium_for(draft, tracker.reader.medium if tracker else None, is_heard)


def _context_of_request() -> Context:
    """Return a context with the user who fills in a form. Home Assistant tells a flow of none."""
    user = (request := current_request.get()) is not None and request.get(KEY_HASS_USER)
    return Context(user_id=user.id if user else None)


async def _async_apply(hass: HomeAssistant, hub: Host, drafts: Sequence[Draft], context: Context) -> None:
    entries, reloads = hass.config_entries, []
    await async_match_old(hub, drafts)
    afresh = [await async_starts_afresh(hass, draft) for draft in drafts]
    for number, (draft, starts_afresh) in enumerate(zip(drafts, afresh, strict=True), 1):
        serial, facts = draft.place.serial, facts_of_change(draft, starts_afresh)
        entity_id = sensor_of(hass, draft.change.replaces or draft.place)
        if draft.moves:
            await async_move_entities(hass, hub.devices, draft)
        draft.apply(starts_afresh)
        hub.apply_entries()
        for device in filter(None, (hub.devices.get(place.serial) for move in draft.moves for place in move)):
            device.publish([ENTITIES])
        entry, medium = entries.async_entry_for_domain_unique_id(DOMAIN, serial), _medium_for(hub, draft)
        if (
            entry
            and medium
            and async_store_options(hass, entry, medium=None if medium == NO_KIND else medium)
        ):
            reloads.append(entry.entry_id)
        if facts:
            _log(hass, draft.place, entity_id or sensor_of(hass, draft.place), facts, context)
        if not number % _IN_A_GO:
            await asyncio.sleep(0)
    for entry_id in reloads:  # a medium decides a sensor's device class
        if (entry := entries.async_get_entry(entry_id)) and not entry.disabled_by:
            await entries.async_reload(entry_id)
        await asyncio.sleep(0)


def _log(hass: HomeAssistant, place: Place, entity_id: str | None, facts: Facts, context: Context) -> None:
    entry = hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, place.serial)
    devices = dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id) if entry else []
    entity = er.async_get(hass).async_get(entity_id) if entity_id else None
    name = (entity and er.async_get_full_entity_name(hass, entity)) or (
        entry.title if entry else place.serial
    )
    about = {ATTR_NAME: name, ATTR_ENTITY_ID: entity_id, ATTR_DEVICE_ID: devices[0].id if devices else None}
    hass.bus.async_fire(EVENT_METER_ENTRY, about | {"serial": place.serial} | facts, context=context)
