"""Finds the sensors that a call's target stands for."""

from collections.abc import Container, Iterable
from typing import NamedTuple

from homeassistant.const import ATTR_ENTITY_ID, CONF_EXCLUDE, ENTITY_MATCH_ALL, Platform
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.target import TargetSelection, async_extract_referenced_entity_ids

from ..const import DOMAIN
from .errors import listed, refusal

TARGET_FIELDS = cv.ENTITY_SERVICE_FIELDS
METERS = frozenset(("volume", "energy")) | {
    kind + number for kind in ("water", "gas", "electricity", "heat") for number in ("", "_1", "_2")
}
_INCLUDING = frozenset(map(str, TARGET_FIELDS)) - {CONF_EXCLUDE}


class Target(NamedTuple):
    """One of our sensors. Its unique id is `<serial>_<reading>`."""

    entry: er.RegistryEntry
    serial: str
    reading: str
    name: str
    area: str | None

    @property
    def entity_id(self) -> str:
        return self.entry.entity_id


@callback
def async_targets(call: ServiceCall, readings: Container[str], if_named: Container[str] = ()) -> list[Target]:
    """Return the targeted sensors that show one of `readings`, sorted by area and name.

    No target means all of them. A sensor that the call names itself may also be disabled, or show one of
    `if_named`. Any other entity that it names is an error, and so is a target that does not exist.
    """
    hass, entities = call.hass, er.async_get(call.hass).entities
    if _INCLUDING.isdisjoint(call.data) or call.data.get(ATTR_ENTITY_ID) == ENTITY_MATCH_ALL:
        named: set[str] = set()
        fitting = {entry.entity_id for entry in entities.values() if _reading_of(entry) in readings}
        reached = fitting - async_excluded(call, fitting)
    else:
        named, reached = _resolve(call)

    found, unfit = [], []
    for entity_id in reached:
        entry = entities.get(entity_id)
        reading = _reading_of(entry) if entry else ""
        if entity_id in named:
            if entry and (reading in readings or reading in if_named):
                found.append(_target(hass, entry))
            else:
                unfit.append(entity_id)
        elif entry and reading in readings and not entry.disabled:
            found.append(_target(hass, entry))
    if unfit:
        raise refusal("unfit_target", targets=listed(sorted(unfit)))
    return sorted(
        found, key=lambda each: ((each.area or "").casefold(), each.name.casefold(), each.entity_id)
    )


@callback
def async_excluded(call: ServiceCall, entity_ids: Iterable[str]) -> set[str]:
    """Return those of the entities that the call's "Exclude target" covers."""
    if not call.data.get(CONF_EXCLUDE):
        return set()
    candidates = set(entity_ids)
    selection = TargetSelection({ATTR_ENTITY_ID: list(candidates), CONF_EXCLUDE: call.data[CONF_EXCLUDE]})
    return candidates - async_extract_referenced_entity_ids(call.hass, selection).referenced


def _resolve(call: ServiceCall) -> tuple[set[str], set[str]]:
    """Return the entities that the call names, and all that it reaches."""
    hass, selection = call.hass, TargetSelection(dict(call.data))
    selected, registry = async_extract_referenced_entity_ids(hass, selection), er.async_get(hass)
    missing = selected.missing_devices | selected.missing_areas | selected.missing_floors
    missing |= selected.missing_labels
    missing |= {
        each for each in selection.entity_ids if not registry.async_get(each) and not hass.states.get(each)
    }
    if missing:
        raise refusal("missing_target", targets=listed(sorted(missing)))
    return selection.entity_ids, selected.referenced | selected.indirectly_referenced


def _reading_of(entry: er.RegistryEntry) -> str:
    is_ours = entry.platform == DOMAIN and entry.domain == Platform.SENSOR
    return entry.unique_id.partition("_")[2] if is_ours else ""


def _target(hass: HomeAssistant, entry: er.RegistryEntry) -> Target:
    serial, _, reading = entry.unique_id.partition("_")
    area_id = er.async_get_effective_area_id(hass, entry)
    area = ar.async_get(hass).async_get_area(area_id) if area_id else None
    name = er.async_get_full_entity_name(hass, entry) or entry.entity_id
    return Target(entry, serial, reading, name, area.name if area else None)
