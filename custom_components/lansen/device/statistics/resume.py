"""Raises stored counters to what the database has booked, as when the store is from an older backup.

Showing a lower value than the recorder has seen would make it book the whole meter again.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from homeassistant.components.sensor.const import ATTR_STATE_CLASS, SensorStateClass
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ...const import DOMAIN
from ...tracking.meter import Kind, meters_of
from ...tracking.tracker import Tracker
from .recorded import Recorded, async_newest_values


async def async_booked_totals(hass: HomeAssistant) -> dict[str, dict[str, Recorded]]:
    """Return the database's newest value of each of our totals, by serial and key."""
    unique_ids = {
        entity.entity_id: entity.unique_id
        for entity in er.async_get(hass).entities.values()
        if entity.platform == DOMAIN
        and (entity.capabilities or {}).get(ATTR_STATE_CLASS) == SensorStateClass.TOTAL_INCREASING
    }
    booked: dict[str, dict[str, Recorded]] = defaultdict(dict)
    for entity_id, recorded in (await async_newest_values(hass, unique_ids)).items():
        serial, _, key = unique_ids[entity_id].partition("_")
        booked[serial][key] = recorded
    return booked


def resume_counters(
    tracker: Tracker, options: Mapping[str, Any], booked: Mapping[str, Recorded], saved_at: float
) -> None:
    """Tell a tracker that has just been read from the store what its sensors last showed."""
    values = tracker.values
    for name in values.counters:
        count, totals = None, []
        if own := booked.get(name):
            if name in values.units:
                totals.append((own.in_unit(values.units[name]), own.time))
            elif own.time > max(saved_at, tracker.last_seen):
                # A raw count may fall, so only its time tells that it is the newer one.
                count = own.value
        for key, meter in meters_of(options).items():
            if meter.input == name and (shown := booked.get(key)):
                value = shown.in_unit(Kind(meter.kind).unit)
                totals.append((None if value is None else meter.total_at(value), shown.time))
        total, time = max(((total, time) for total, time in totals if total is not None), default=(None, 0))
        tracker.resume(name, max(time, own.time if own else 0), count, total)
