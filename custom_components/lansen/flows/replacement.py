"""The meters that a counter can take over, as its form lists them."""

from typing import NamedTuple

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from ..device import Device
from ..device.entry_text import local_time, sensor_name, words
from ..device.handover import whereabouts
from ..hub import HUB
from ..tracking.draft import Place
from ..tracking.ledger import Ledger
from ..tracking.meter import MEDIA, PULSE_INPUTS, Kind, is_total, meter_name

_KINDS = {meter_name(pulse_input, kind): kind for pulse_input in PULSE_INPUTS for kind in Kind}


class OldMeter(NamedTuple):
    """A meter or a total of another device, which may have been deleted."""

    is_working: bool
    label: str
    place: Place


def _quantity(name: str) -> str:
    """Return "volume" or "energy" for a pulse meter. A total's name is its quantity already."""
    if name not in _KINDS:
        return name
    return "volume" if _KINDS[name] in MEDIA else "energy"


def _fits(name: str, medium: str | None, other: str, other_medium: str | None) -> bool:
    """Tell whether two meters have the same quantity, and are not known to measure different things."""
    kinds = {_KINDS.get(name, medium), _KINDS.get(other, other_medium)}
    return _quantity(name) == _quantity(other) and len(kinds & {*Kind}) < 2


def name_of(hass: HomeAssistant, place: Place, ledger: Ledger | None) -> str:
    """Return what the owner calls a meter, with its area and its counter's serial."""
    registry, key = er.async_get(hass), (Platform.SENSOR, DOMAIN, place.unique_id)
    entity = registry.async_get(registry.async_get_entity_id(*key) or "")
    known = entity or registry.deleted_entities.get(key)
    device, area_id = whereabouts(hass, place.serial, ledger) if ledger else (place.serial, None)
    name = f"{device}: {(known and known.name) or sensor_name(hass, place.name)}"
    area = ar.async_get(hass).async_get_area((known and known.area_id) or area_id or "")
    more = [*([area.name] if area else []), *[place.serial] * (place.serial not in name)]
    return f"{name} ({', '.join(more)})" if more else name


def old_meters(hass: HomeAssistant, device: Device, name: str) -> dict[str, OldMeter]:
    """Return the meters that a meter or a total can replace, by unique id. Working ones come last."""
    hub, found = hass.data[HUB], []
    for serial, other, ledger in hub.site.ledgers:
        old = hub.devices.get(serial)
        if serial == device.serial or not _fits(name, device.medium, other, old.medium if old else None):
            continue
        is_deleted = hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, serial) is None
        # The meters of a device that was deleted under an older release are stored as switched off.
        if not ledger.present.is_on and (is_total(other) or not is_deleted):
            continue
        place, newest = Place(serial, other), ledger.counts and ledger.counts.newest
        is_working = bool(old and old.available)
        if is_working or is_deleted or not newest:
            state = words(
                hass,
                "counter_working" if is_working else "counter_deleted" if is_deleted else "counter_unheard",
            )
        else:
            state = words(hass, "counter_silent", time=local_time(newest.time))
        found.append(OldMeter(is_working, f"{name_of(hass, place, ledger)}, {state}", place))
    return {old.place.unique_id: old for old in sorted(found)}
