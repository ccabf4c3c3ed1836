"""Makes a device its area's temperature and humidity sensor, unless the owner has had a say in that."""

import logging
from collections.abc import Iterable
from typing import Any, NamedTuple

from homeassistant.const import ATTR_DEVICE_CLASS, Platform
from homeassistant.core import CALLBACK_TYPE, Event, EventStateChangedData, HomeAssistant, callback
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.helpers.singleton import singleton
from homeassistant.helpers.storage import Store
from homeassistant.util.hass_dict import HassKey

from .const import DOMAIN

_LOGGER = logging.getLogger(__name__)

STORAGE_KEY = f"{DOMAIN}.rooms"
_ROOMS: HassKey[_Rooms] = HassKey(STORAGE_KEY)
_SAVE_DELAY = 1
# Each is a reading's name and its device class, and an area has a field `<quantity>_entity_id`.
_QUANTITIES = ("temperature", "humidity")
_RELEVANT_CHANGES = frozenset(("entity_id", "area_id", "device_id", "disabled_by"))


class _Slot(NamedTuple):
    area_id: str
    quantity: str


class _Choice(NamedTuple):
    """What we last put into a slot. Both ids are None if we emptied it."""

    registry_id: str | None
    entity_id: str | None
    area_modified_at: float


class _Rooms:
    """Each slot is untouched, ours, or the owner's. Once the owner has changed one, it stays theirs."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._areas, self._devices, self._entities = (
            ar.async_get(hass),
            dr.async_get(hass),
            er.async_get(hass),
        )
        self._store = Store[dict[str, Any]](hass, 1, STORAGE_KEY)
        self._ours: dict[_Slot, _Choice] = {}
        self._owners: set[_Slot] = set()
        self._waiting: dict[_Slot, CALLBACK_TYPE] = {}

    async def async_start(self) -> None:
        """Load the choices, and start listening."""
        stored = await self._store.async_load() or {"ours": [], "owners": []}
        try:
            ours = {_Slot(*row[:2]): _Choice(row[2], row[3], float(row[4])) for row in stored["ours"]}
            owners = {_Slot(*row) for row in stored["owners"]}
        except LookupError, TypeError, ValueError:
            _LOGGER.warning(
                "%s is damaged. The sensors that areas have now count as your choice", STORAGE_KEY
            )
            ours, owners = {}, set()
        self._owners = {slot for slot in owners if slot.area_id in self._areas.areas}
        for slot, choice in ours.items():
            if area := self._areas.async_get_area(slot.area_id):
                # After a crash the areas can be older than our store. That difference is not the owner's.
                is_lost = area.modified_at.timestamp() < choice.area_modified_at
                self._ours[slot] = self._as_it_is(slot) if is_lost else choice
        self._hass.bus.async_listen(ar.EVENT_AREA_REGISTRY_UPDATED, self._on_area)
        self._hass.bus.async_listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, self._on_device)
        self._hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, self._on_entity)
        self._review(list(self._areas.areas))

    async def async_forget(self) -> None:
        """Take our choices back, and delete the store."""
        for slot in list(self._ours):
            if self._is_ours(slot):
                self._put(slot, None)
        while self._waiting:
            self._waiting.popitem()[1]()
        self._ours.clear()
        self._owners.clear()
        await self._store.async_save({"ours": [], "owners": []})  # waits for a write that is under way
        await self._store.async_remove()

    @callback
    def _on_area(self, event: Event[ar.EventAreaRegistryUpdatedData]) -> None:
        if (area_id := event.data["area_id"]) is None:
            return
        if event.data["action"] != "remove":
            self._review([area_id])
            return
        # A new area of the same name gets the same id.
        for slot in (_Slot(area_id, quantity) for quantity in _QUANTITIES):
            if self._ours.pop(slot, None) or slot in self._owners:
                self._owners.discard(slot)
                self._save()

    @callback
    def _on_device(self, event: Event[dr.EventDeviceRegistryUpdatedData]) -> None:
        if event.data["action"] == "update" and "area_id" in event.data["changes"]:
            device = self._devices.async_get(event.data["device_id"])
            self._review([event.data["changes"]["area_id"], device.area_id if device else None])

    @callback
    def _on_entity(self, event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        entity_id = event.data["entity_id"]
        entry = self._entities.async_get(entity_id)
        if entry and not _quantity_of(entry):
            return
        if event.data["action"] == "update":
            if _RELEVANT_CHANGES.isdisjoint(event.data["changes"]):
                return
            entity_id = event.data.get("old_entity_id", entity_id)
        areas: list[str | None] = [er.async_get_effective_area_id(self._hass, entry)] if entry else []
        if event.data["action"] != "create":
            areas += [slot.area_id for slot, choice in self._ours.items() if choice.entity_id == entity_id]
        self._review(areas)

    def _review(self, area_ids: Iterable[str | None]) -> None:
        # After the last entry has gone, nothing may be chosen or stored.
        if not self._hass.config_entries.async_has_entries(DOMAIN, include_ignore=False):
            return
        for area_id in area_ids:
            if area_id and area_id in self._areas.areas:
                for quantity in _QUANTITIES:
                    self._review_slot(_Slot(area_id, quantity))

    def _review_slot(self, slot: _Slot) -> None:
        if stop_waiting := self._waiting.pop(slot, None):
            stop_waiting()
        if slot in self._owners:
            return
        if not self._is_ours(slot):
            self._ours.pop(slot, None)
            self._owners.add(slot)
            self._save()
            return
        registry_id, entity_id, _ = self._ours.get(slot, (None, None, 0))
        kept = self._entities.async_get(registry_id) if registry_id else None
        best = kept if kept and self._fits(kept, slot) else self._first_in(slot)
        if best and best.entity_id != self._shown(slot) and not self._has_state(best, slot.quantity):
            # An area accepts a sensor only once it has a state, which comes after its registry entry.
            self._wait_for(best, slot)
            if best is kept:  # it is being renamed
                return
            best = None
        if (registry_id, entity_id) != ((best.id, best.entity_id) if best else (None, None)):
            self._put(slot, best)

    def _shown(self, slot: _Slot) -> str | None:
        entity_id: str | None = getattr(self._areas.areas[slot.area_id], f"{slot.quantity}_entity_id")
        return entity_id

    def _is_ours(self, slot: _Slot) -> bool:
        """Tell whether a slot is as we left it. From 2026.12 on, an area itself follows a rename."""
        shown = self._shown(slot)
        if (choice := self._ours.get(slot)) is None:
            return shown is None
        entry = self._entities.async_get(shown) if shown else None
        return shown == choice.entity_id or (entry is not None and entry.id == choice.registry_id)

    def _fits(self, entry: er.RegistryEntry, slot: _Slot) -> bool:
        return (
            _quantity_of(entry) == slot.quantity
            and not entry.disabled
            and er.async_get_effective_area_id(self._hass, entry) == slot.area_id
        )

    def _first_in(self, slot: _Slot) -> er.RegistryEntry | None:
        """Return the oldest sensor that fits. Hidden ones come last."""
        entries = er.async_entries_for_area(self._entities, slot.area_id)
        for device in dr.async_entries_for_area(self._devices, slot.area_id):
            entries += er.async_entries_for_device(self._entities, device.id)
        return min(
            (entry for entry in entries if self._fits(entry, slot)),
            key=lambda entry: (entry.hidden, entry.created_at, entry.unique_id),
            default=None,
        )

    def _has_state(self, entry: er.RegistryEntry, quantity: str) -> bool:
        state = self._hass.states.get(entry.entity_id)
        return state is not None and state.attributes.get(ATTR_DEVICE_CLASS) == quantity

    def _wait_for(self, entry: er.RegistryEntry, slot: _Slot) -> None:
        @callback
        def on_state(_event: Event[EventStateChangedData]) -> None:
            self._review([slot.area_id])

        self._waiting[slot] = async_track_state_change_event(self._hass, entry.entity_id, on_state)

    def _as_it_is(self, slot: _Slot) -> _Choice:
        shown = self._shown(slot)
        entry = self._entities.async_get(shown) if shown else None
        return _Choice(
            entry.id if entry else None, shown, self._areas.areas[slot.area_id].modified_at.timestamp()
        )

    def _put(self, slot: _Slot, entry: er.RegistryEntry | None) -> None:
        registry_id, entity_id = (entry.id, entry.entity_id) if entry else (None, None)
        # Noted first, since the update calls `_on_area`, which must not take it for the owner's.
        self._ours[slot] = _Choice(registry_id, entity_id, 0)
        fields: dict[str, Any] = {f"{slot.quantity}_entity_id": entity_id}
        self._areas.async_update(slot.area_id, **fields)
        if slot in self._ours:
            self._ours[slot] = self._as_it_is(slot)
        self._save()

    def _save(self) -> None:
        self._store.async_delay_save(
            lambda: {
                "ours": [[*slot, *choice] for slot, choice in self._ours.items()],
                "owners": [list(slot) for slot in sorted(self._owners)],
            },
            _SAVE_DELAY,
        )


def _quantity_of(entry: er.RegistryEntry) -> str | None:
    """Return what one of our entities can tell of a room, if anything."""
    if entry.platform != DOMAIN or entry.domain != Platform.SENSOR:
        return None
    reading = entry.unique_id.partition("_")[2]
    return reading if reading in _QUANTITIES else None


@singleton(_ROOMS, async_=True)
async def _async_get_rooms(hass: HomeAssistant) -> _Rooms:
    rooms = _Rooms(hass)
    await rooms.async_start()
    return rooms


async def async_setup_rooms(hass: HomeAssistant) -> None:
    """Keep the areas' sensors up to date from now on. A second call does nothing."""
    await _async_get_rooms(hass)


async def async_remove_rooms(hass: HomeAssistant) -> None:
    """Leave nothing behind. Call it when the last entry has been deleted."""
    await (await _async_get_rooms(hass)).async_forget()
