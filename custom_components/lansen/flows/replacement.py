"""Moves a broken counter's sensors to a new counter. They keep their entity ids, and so their history."""

from collections.abc import Mapping
from contextlib import AsyncExitStack
from fractions import Fraction
from typing import Any, NamedTuple

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from ..const import CONF_METERS, DOMAIN
from ..device.settings import MEDIA, SENSOR_ENDINGS, MeterSettings
from ..hub import HUB
from ..tracking.meter import PULSE_INPUTS, Kind, corrections_of, meter_name, meters_of
from ..tracking.values import Values

_KINDS = {meter_name(pulse_input, kind): kind for pulse_input in PULSE_INPUTS for kind in Kind}


class OldMeter(NamedTuple):
    """A meter or a total of another device, which may have been deleted."""

    serial: str
    name: str
    label: str

    @property
    def unique_id(self) -> str:
        """The unique id of its sensor."""
        return f"{self.serial}_{self.name}"


class LastReading(NamedTuple):
    """What a meter's sensor and its dial show."""

    value: Fraction
    dial: Fraction


def _entry_of(hass: HomeAssistant, serial: str) -> ConfigEntry | None:
    return hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, serial)


def _quantity(name: str) -> str:
    """Return "volume" or "energy" for a pulse meter. A total's name is its quantity already."""
    if name not in _KINDS:
        return name
    return "volume" if _KINDS[name] in MEDIA else "energy"


def _fits(name: str, medium: str | None, other: str, other_medium: str | None) -> bool:
    """Tell whether two meters have the same quantity, and are not known to measure different things."""
    kinds = {_KINDS.get(name, medium), _KINDS.get(other, other_medium)}
    return _quantity(name) == _quantity(other) and len(kinds & {*Kind}) < 2


def old_meters(hass: HomeAssistant, settings: MeterSettings, name: str) -> dict[str, OldMeter]:
    """Return the meters that this meter or total can replace, by unique id. Working devices come last."""
    registry, hub, found = er.async_get(hass), hass.data[HUB], []
    medium = settings.device.tracker.reader.medium
    for entry in hass.config_entries.async_entries(DOMAIN, include_ignore=False):
        if entry is settings.device.entry:
            continue
        for entity in er.async_entries_for_config_entry(registry, entry.entry_id):
            serial, _, other = entity.unique_id.partition("_")
            if _fits(name, medium, other, entity.original_device_class):
                label = f"{entry.title}: {entity.name or entity.original_name}"
                found.append(OldMeter(serial, other, label if serial in label else f"{label} ({serial})"))
    for deleted in registry.deleted_entities.values():
        serial, _, other = str(deleted.unique_id).partition("_")
        if (
            deleted.platform == DOMAIN
            and other in _KINDS
            and _fits(name, medium, other, None)
            and _entry_of(hass, serial) is None
        ):
            found.append(OldMeter(serial, other, f"{deleted.entity_id} ({serial})"))
    found.sort(key=lambda old: (old.serial in hub.devices and hub.devices[old.serial].available, old.label))
    return {old.unique_id: old for old in found}


def _values_of(hass: HomeAssistant, serial: str) -> Values:
    hub = hass.data[HUB]
    if (tracker := hub.site.trackers.get(serial)) and tracker.is_added:
        return tracker.values
    return Values((hub.storage.read(serial)[0] or {}).get("values"))


def last_reading_of(hass: HomeAssistant, old: OldMeter) -> LastReading | None:
    """Return what an old meter showed last, or None if its count has been lost."""
    if (entry := _entry_of(hass, old.serial)) is None:
        retired = (hass.data[HUB].storage.read(old.serial)[0] or {}).get("retired", {}).get(old.name)
        return None if retired is None else LastReading(Fraction(retired), Fraction(retired))
    values, meter = _values_of(hass, old.serial), meters_of(entry.options).get(old.name)
    if (counter := meter.input if meter else old.name) not in values.counters:
        return None
    total = values.booked_total(counter)
    if meter is None:
        return LastReading(total, total + corrections_of(entry.options).get(old.name, 0))
    value = meter.value(total)
    return None if value is None else LastReading(value, value + Fraction(meter.correction))


async def async_take_over(
    hass: HomeAssistant, settings: MeterSettings, replaced: Mapping[str, OldMeter], options: Mapping[str, Any]
) -> None:
    """Give each old meter's sensors and value to the new one that replaces it, and store the options."""
    new_entry, entries = settings.device.entry, hass.config_entries
    old_entries = filter(None, (_entry_of(hass, old.serial) for old in replaced.values()))
    async with AsyncExitStack() as stack:
        # An entity can be moved to another entry only while both entries are unloaded.
        for entry in (new_entry, *old_entries):
            if entry.state is ConfigEntryState.LOADED:
                await entries.async_unload(entry.entry_id)
                stack.push_async_callback(entries.async_reload, entry.entry_id)
        for name, old in replaced.items():
            if reading := last_reading_of(hass, old):
                settings.go_on_from(name, *reading)
                _move_sensors(hass, old, new_entry, name)
                _switch_off(hass, old)
        settings.update_registry(hass)
        entries.async_update_entry(new_entry, options=settings.as_options(options))


def _move_sensors(hass: HomeAssistant, old: OldMeter, entry: ConfigEntry, name: str) -> None:
    registry = er.async_get(hass)
    (device,) = dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id)
    for ending in SENSOR_ENDINGS:
        old_key = (Platform.SENSOR, DOMAIN, old.unique_id + ending)
        unique_id = f"{entry.unique_id}_{name}{ending}"
        if old_key in registry.deleted_entities:
            registry.async_get_or_create(*old_key)  # restores it, with its entity id
        if entity_id := registry.async_get_entity_id(*old_key):
            if own := registry.async_get_entity_id(Platform.SENSOR, DOMAIN, unique_id):
                registry.async_remove(own)
            registry.async_update_entity(
                entity_id, new_unique_id=unique_id, config_entry_id=entry.entry_id, device_id=device.id
            )
            # Unless the user disabled this sensor, it was disabled along with the broken counter.
            if registry.entities[entity_id].disabled_by is not er.RegistryEntryDisabler.USER:
                registry.async_update_entity(entity_id, disabled_by=None)


def _switch_off(hass: HomeAssistant, old: OldMeter) -> None:
    entry = _entry_of(hass, old.serial)
    if entry and (meter := meters_of(entry.options).get(old.name)):
        stopped = meter.switched_off(_values_of(hass, old.serial).total(meter.input))
        meters = entry.options[CONF_METERS] | {old.name: stopped.as_option()}
        hass.config_entries.async_update_entry(entry, options=entry.options | {CONF_METERS: meters})
