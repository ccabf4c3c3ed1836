"""The action `lansen.set_meter`: what a device's options do, for any number of devices at once."""

import asyncio
from collections.abc import Mapping
from typing import Any

import probatio
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_TYPE
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.service import async_register_admin_service
from homeassistant.helpers.target import TargetSelection, async_extract_referenced_entity_ids

from ..const import CONF_CONSTANT, CONF_DIAL, CONF_UNIT, DOMAIN, EntryType
from ..device.settings import LARGEST, MEDIA, NO_KIND, MeterSettings
from ..hub import HUB
from ..sensor_descriptions import TOTALS
from ..tracking.meter import PULSE_INPUTS, UNITS_OF, Kind, meter_name

CONF_INPUT = "input"
CONF_KIND = "kind"

_LISTED = 10  # devices in an error
_SCHEMA = probatio.Schema(
    {
        **cv.TARGET_SERVICE_FIELDS,
        probatio.Optional(CONF_INPUT): probatio.In((*PULSE_INPUTS, *TOTALS)),
        probatio.Optional(CONF_KIND): probatio.In((NO_KIND, *map(str, Kind))),
        probatio.Optional(CONF_CONSTANT): probatio.All(probatio.Coerce(float), probatio.Range(max=LARGEST)),
        probatio.Optional(CONF_UNIT): probatio.In(sorted({unit for of in UNITS_OF.values() for unit in of})),
        probatio.Optional(CONF_DIAL): probatio.All(probatio.Coerce(float), probatio.Range(0, LARGEST)),
    }
)


class _RefusedError(Exception):
    """A device cannot take the call. `cause` is the error's translation key."""

    def __init__(self, cause: str, **placeholders: str) -> None:
        super().__init__(cause)
        self.cause, self.placeholders = cause, placeholders


@callback
def async_register(hass: HomeAssistant) -> None:
    """Register the action. Like the options, it is for administrators."""
    async_register_admin_service(hass, DOMAIN, "set_meter", _async_set_meter, _SCHEMA)


def _error(cause: str, **placeholders: str) -> ServiceValidationError:
    return ServiceValidationError(
        translation_domain=DOMAIN, translation_key=cause, translation_placeholders=placeholders
    )


async def _async_set_meter(call: ServiceCall) -> None:
    hass = call.hass
    if call.data.keys().isdisjoint((CONF_KIND, CONF_CONSTANT, CONF_UNIT, CONF_DIAL)):
        raise _error("nothing_to_set")
    drafts, refusals = [], []
    for device, is_named in _targets(hass, call.data):
        try:
            if settings := _draft(hass, device, is_named, call.data):
                drafts.append(settings)
        except _RefusedError as refusal:
            refusals.append((_label(device), refusal))
    if refusals:
        first = refusals[0][1]
        names = [name for name, refusal in refusals if vars(refusal) == vars(first)]
        more = [f"… (+{len(names) - _LISTED})"] * (len(names) > _LISTED)
        raise _error(first.cause, devices=", ".join(names[:_LISTED] + more), **first.placeholders)
    if not drafts:
        raise _error("no_counters")

    # Everything is stored before the first await, so that cancelling cannot leave some devices unchanged.
    changed, hub = [], hass.data[HUB]
    for settings in drafts:
        settings.commit(hub.site.ledgers, hub.now())
        entry = settings.device.entry
        if settings.medium != entry.options.get("medium"):
            hass.config_entries.async_update_entry(entry, options=entry.options | {"medium": settings.medium})
            changed.append(entry)
    hub.apply_entries()
    await asyncio.shield(hass.async_create_task(_async_reload(hass, changed)))


async def _async_reload(hass: HomeAssistant, entries: list[ConfigEntry]) -> None:
    for entry in entries:
        if hass.config_entries.async_get_entry(entry.entry_id):
            await hass.config_entries.async_reload(entry.entry_id)
        await asyncio.sleep(0)  # a reload may finish without ever yielding to the event loop


def _label(device: dr.DeviceEntry) -> str:
    name, serial = device.name_by_user or device.name or device.id, device.serial_number
    return name if not serial or serial in name else f"{name} ({serial})"


def _targets(hass: HomeAssistant, data: Mapping[str, Any]) -> list[tuple[dr.DeviceEntry, bool]]:
    """Return each targeted device, and whether it was named itself and not by an area or a label."""
    selection, devices, entities = TargetSelection(dict(data)), dr.async_get(hass), er.async_get(hass)
    selected = async_extract_referenced_entity_ids(hass, selection)

    def devices_of(entity_ids: set[str]) -> set[str]:
        found = filter(None, map(entities.async_get, entity_ids))
        return {entity.device_id for entity in found if entity.device_id}

    missing = selected.missing_devices | selected.missing_areas | selected.missing_floors
    missing |= selected.missing_labels | {each for each in selected.referenced if not devices_of({each})}
    if missing:
        raise _error("unknown_target", targets=", ".join(sorted(missing)))
    named = (selection.device_ids & selected.referenced_devices) | devices_of(selected.referenced)
    ids = named | selected.referenced_devices | devices_of(selected.indirectly_referenced)
    found = (device for device in map(devices.async_get, ids) if isinstance(device, dr.DeviceEntry))
    return [(device, device.id in named) for device in sorted(found, key=_label)]


def _draft(
    hass: HomeAssistant, target: dr.DeviceEntry, is_named: bool, data: Mapping[str, Any]
) -> MeterSettings | None:
    """Return a device's new settings, or None if it is no counter and only came with an area or a label."""
    entry = hass.config_entries.async_get_entry(target.config_entry_id)
    is_ours = entry and entry.domain == DOMAIN and entry.data[CONF_TYPE] == EntryType.DEVICE
    if not is_named and (not is_ours or target.disabled):
        return None
    if not is_ours:
        raise _RefusedError("not_a_counter")
    device = hass.data[HUB].devices.get(target.serial_number or "")
    if device is None:
        raise _RefusedError("not_loaded")
    if device.tracker.reader.model is None:
        raise _RefusedError("not_heard")

    return _apply(MeterSettings(device), is_named, data)


def _apply(settings: MeterSettings, is_named: bool, data: Mapping[str, Any]) -> MeterSettings | None:
    name = data.get(CONF_INPUT)
    inputs = settings.pulse_inputs + settings.totals
    if name in TOTALS:
        fitting = settings.totals
    else:
        fitting = settings.pulse_inputs if name or CONF_CONSTANT in data or CONF_UNIT in data else inputs
    if not is_named and not fitting:
        return None
    if not inputs:
        raise _RefusedError("not_a_counter")
    if name is None and len(inputs) > 1:
        raise _RefusedError("input_needed", inputs=", ".join(inputs))
    if (name := name or inputs[0]) not in inputs:
        raise _RefusedError("no_such_input", input=name, inputs=", ".join(inputs))
    if errors := settings.errors_of(data.get(CONF_CONSTANT)):
        raise _RefusedError(next(iter(errors.values())))
    (_set_total if name in TOTALS else _set_pulse_input)(settings, name, data)
    return settings


def _set_pulse_input(settings: MeterSettings, name: str, data: Mapping[str, Any]) -> None:
    """Apply the call to a pulse input. Fields that it leaves out keep their values."""
    if data.get(CONF_KIND) == NO_KIND:
        if not data.keys().isdisjoint((CONF_CONSTANT, CONF_UNIT, CONF_DIAL)):
            raise _RefusedError("kind_needed", input=name)
        settings.switch_off_others(name, None)
        return
    kind = Kind(data[CONF_KIND]) if CONF_KIND in data else settings.kind_of(name)
    if kind is None:
        raise _RefusedError("kind_needed", input=name)
    meter = ledger.present if (ledger := settings.device.ledgers.get(meter_name(name, kind))) else None
    constant = data.get(CONF_CONSTANT, float(meter.constant) if meter and meter.constant else None)
    if constant is None:
        raise _RefusedError("constant_needed", input=name)
    unit = data.get(CONF_UNIT, (meter and meter.unit) or UNITS_OF[kind][0])
    if unit not in UNITS_OF[kind]:
        raise _RefusedError("wrong_unit", unit=unit, kind=kind, units=", ".join(UNITS_OF[kind]))
    settings.set_meter(name, kind, constant, unit, data.get(CONF_DIAL))


def _set_total(settings: MeterSettings, name: str, data: Mapping[str, Any]) -> None:
    if CONF_CONSTANT in data or CONF_UNIT in data:
        raise _RefusedError("has_unit", input=name)
    kind = data.get(CONF_KIND)
    if name == "volume" and settings.lacks_medium and kind in (NO_KIND, *MEDIA):
        settings.medium = None if kind == NO_KIND else kind
    elif kind not in (None, settings.device.tracker.reader.medium):
        raise _RefusedError("wrong_kind", input=name, kind=str(kind))
    if CONF_DIAL in data:
        settings.set_total_dial(name, data[CONF_DIAL])
