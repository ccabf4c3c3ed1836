"""The action `lansen.set_meter`: what a device's options do, for any number of devices at once."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import probatio
from homeassistant.const import CONF_TYPE
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.service import async_register_admin_service
from homeassistant.helpers.target import TargetSelection, async_extract_referenced_entity_ids

from ..const import CONF_CONSTANT, CONF_DIAL, CONF_METER_NUMBER, CONF_MISTAKE, CONF_UNIT, DOMAIN, EntryType
from ..device.handover import ENDINGS
from ..device.settings import async_set_meters, draft_meter, inputs_of
from ..hub import HUB
from ..sensor_descriptions import TOTALS
from ..tracking.draft import LARGEST, NO_KIND, Change, Draft, RefusedError
from ..tracking.entry import Input
from ..tracking.meter import LIMITS, PULSE_INPUTS, UNITS_OF, Kind, input_of, is_total, meter_name
from .errors import listed, refusal
from .period import CONF_AT, read_time
from .targets import TARGET_FIELDS, async_excluded

CONF_INPUT = "input"
CONF_KIND = "kind"

_VALUES = (CONF_KIND, CONF_CONSTANT, CONF_UNIT, CONF_DIAL, CONF_METER_NUMBER)
_METERS = (*TOTALS, *(meter_name(name, kind) for name in PULSE_INPUTS for kind in Kind))
# By the key of each entity that belongs to one input
_INPUTS = {name: name for name in PULSE_INPUTS} | {
    name + ending: input_of(name) for name in _METERS for endings in ENDINGS.values() for ending in endings
}
_SCHEMA = probatio.Schema(
    {
        **TARGET_FIELDS,
        probatio.Optional(CONF_INPUT): probatio.In((*PULSE_INPUTS, *TOTALS)),
        probatio.Optional(CONF_KIND): probatio.In((NO_KIND, *map(str, Kind))),
        probatio.Optional(CONF_CONSTANT): probatio.All(probatio.Coerce(float), probatio.Range(max=LARGEST)),
        probatio.Optional(CONF_UNIT): probatio.In(sorted({unit for of in UNITS_OF.values() for unit in of})),
        probatio.Optional(CONF_DIAL): probatio.All(probatio.Coerce(float), probatio.Range(0, LARGEST)),
        probatio.Optional(CONF_AT): object,
        probatio.Optional(CONF_MISTAKE): cv.boolean,
        probatio.Optional(CONF_METER_NUMBER): cv.string,
        **{
            probatio.Optional(name): probatio.All(probatio.Coerce(float), probatio.Range(0, most))
            for name, most in LIMITS.items()
        },
    }
)


class _Target(NamedTuple):
    device: dr.DeviceEntry
    is_named: bool  # itself, and not by an area or a label
    inputs: set[str]  # those of its entities that are named


@callback
def async_register(hass: HomeAssistant) -> None:
    """Register the action. Like the options, it is for administrators."""
    async_register_admin_service(hass, DOMAIN, "set_meter", _async_set_meter, _SCHEMA)


async def _async_set_meter(call: ServiceCall) -> None:
    data, at = call.data, read_time(call, CONF_AT)
    change = Change(
        **{name: data[name] for name in (CONF_INPUT, CONF_MISTAKE, *_VALUES) if name in data},
        at=at.timestamp() if at else None,
        limits={name: data[name] for name in LIMITS if name in data},
    )
    if data.keys().isdisjoint(_VALUES) and not change.limits and not (change.mistake and at):
        raise refusal("nothing_to_set")
    drafts: list[Draft] = []
    refusals = []
    for target in _targets(call):
        try:
            drafts += _drafts(call.hass, target, change)
        except RefusedError as error:
            refusals.append((_label(target.device), error))
    if refusals:
        first = refusals[0][1]
        names = [name for name, error in refusals if vars(error) == vars(first)]
        raise refusal(first.cause, devices=listed(names), **first.placeholders)
    if not drafts:
        raise refusal("no_counters")
    await async_set_meters(call.hass, call.hass.data[HUB], drafts, call.context)


def _label(device: dr.DeviceEntry) -> str:
    name, serial = device.name_by_user or device.name or device.id, device.serial_number
    return name if not serial or serial in name else f"{name} ({serial})"


def _targets(call: ServiceCall) -> Iterator[_Target]:
    hass, selection = call.hass, TargetSelection(dict(call.data))
    selected, entities = async_extract_referenced_entity_ids(hass, selection), er.async_get(hass)

    def by_device(entity_ids: set[str]) -> dict[str, list[er.RegistryEntry]]:
        found = defaultdict(list)
        for entity in filter(None, map(entities.async_get, entity_ids)):
            if entity.device_id:
                found[entity.device_id].append(entity)
        return found

    missing = selected.missing_devices | selected.missing_areas | selected.missing_floors
    missing |= selected.missing_labels | {each for each in selected.referenced if not by_device({each})}
    if missing:
        raise refusal("unknown_target", targets=", ".join(sorted(missing)))
    named = by_device(selected.referenced)
    ids = named.keys() | selected.referenced_devices | by_device(selected.indirectly_referenced).keys()
    own = (
        each
        for id_ in ids
        for each in er.async_entries_for_device(entities, id_, include_disabled_entities=True)
    )
    # A device that is partly excluded is left alone, unless the call names one of its other entities.
    ids -= by_device(async_excluded(call, (each.entity_id for each in own))).keys() - named.keys()
    devices = (each for each in map(dr.async_get(hass).async_get, ids) if isinstance(each, dr.DeviceEntry))
    for device in sorted(devices, key=_label):
        keys = (entity.unique_id.partition("_")[2] for entity in named.get(device.id, ()))
        inputs = {_INPUTS[key] for key in keys if key in _INPUTS}
        yield _Target(device, device.id in named or device.id in selection.device_ids, inputs)


def _drafts(hass: HomeAssistant, target: _Target, change: Change) -> list[Draft]:
    """Return none for a device that only came with an area or a label, and is not meant."""
    hub, (device, is_named, picked) = hass.data[HUB], target
    entry, serial = hass.config_entries.async_get_entry(device.config_entry_id), device.serial_number or ""
    is_ours = entry and entry.domain == DOMAIN and entry.data[CONF_TYPE] == EntryType.DEVICE
    if not is_named and (not is_ours or device.disabled or not _is_meant(hass, serial, change)):
        return []
    if not is_ours:
        raise RefusedError("not_a_counter")
    if serial not in hub.devices:
        raise RefusedError("not_loaded")
    names = [change.input] if change.input or not picked else sorted(picked)
    return [draft_meter(hub, serial, replace(change, input=name)) for name in names]


def _is_meant(hass: HomeAssistant, serial: str, change: Change) -> bool:
    """Tell whether a device has inputs of the kind that a change is for, and has not been replaced."""
    hub = hass.data[HUB]
    ledgers = hub.site.ledgers
    if (inputs := inputs_of(hub, serial)) is None:
        # It may be a thermometer, so it only gets what is enough for a meter.
        return bool(ledgers.of(serial)) or (
            not change.mistake
            and bool(change.kind)
            and (change.constant is not None or is_total(change.input or ""))
        )
    if change.input or change.constant is not None or change.unit:
        inputs = [name for name in inputs if is_total(name) == is_total(change.input or "")]
    asked = [change.input] if change.input in inputs else inputs
    return not all(ledgers.is_replaced(Input(serial, name)) for name in asked if name)
