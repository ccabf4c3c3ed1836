"""Finds the meters that readings are asked of, with what names them in a row."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from ..device.labels import from_file
from ..hub import HUB
from ..tracking.ledger import Ledger
from ..tracking.meter import input_of, is_total
from .targets import METERS, TARGET_FIELDS, async_targets


class Billed(NamedTuple):
    """A meter. It has no sensor until its device is heard, nor while it is switched off."""

    entity_id: str | None
    serial: str
    reading: str  # such as `water_1`
    name: str
    area: str | None


@callback
def async_billed(call: ServiceCall, since: float, at: float, texts: Mapping[str, str]) -> list[Billed]:
    """Return the targeted meters by area and name. No target also means those that have no sensor."""
    targets = async_targets(call, METERS)
    meters = [Billed(each.entity_id, each.serial, each.reading, each.name, each.area) for each in targets]
    if not any(str(field) in call.data for field in TARGET_FIELDS):
        meters += _without_sensor(call.hass, since, at, texts)
    return sorted(meters, key=lambda each: ((each.area or "").casefold(), each.name.casefold()))


def ledger_of(hass: HomeAssistant, serial: str, reading: str) -> Ledger | None:
    """Return a meter's ledger, unless it is a total whose past has gone on to another counter's meter."""
    ledgers = hass.data[HUB].site.ledgers
    ledger = ledgers.of(serial).get(reading)
    if ledger and is_total(reading) and not ledger.present.is_on:
        return None if len(ledgers.fed_by(ledger.present.counter)) > 1 else ledger
    return ledger


def _without_sensor(
    hass: HomeAssistant, since: float, at: float, texts: Mapping[str, str]
) -> Iterator[Billed]:
    hub, entities = hass.data[HUB], er.async_get(hass)
    for serial, reading, _ in hub.site.ledgers:
        if reading not in METERS or serial not in hub.devices:
            continue
        if entities.async_get_entity_id(Platform.SENSOR, DOMAIN, f"{serial}_{reading}"):
            continue
        if (ledger := ledger_of(hass, serial, reading)) is None:
            continue
        within = (stretch for stretch in ledger.stretches if since < stretch.since <= at)
        if not any(stretch.is_on for stretch in (ledger.stretch_at(since), *within)):
            continue
        entry = hub.devices[serial].entry
        device = dr.async_get(hass).async_get_device_by_identifier((DOMAIN, serial), entry.entry_id)
        label = from_file(entry, input_of(reading))
        own_name = texts.get(f"component.{DOMAIN}.entity.sensor.{reading}.name", reading.capitalize())
        name = label.get("name") or f"{(device and device.name_by_user) or entry.title} {own_name}"
        area = ar.async_get(hass).async_get_area(label.get("area_id") or (device and device.area_id) or "")
        yield Billed(None, serial, reading, name, area.name if area else None)
