"""Lets meters go on from what they last showed, when the store is lost or older than the database.

Showing a lower value than the recorder has seen would make it book the whole meter again.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

from homeassistant.components.sensor.const import ATTR_STATE_CLASS, SensorStateClass
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import restore_state
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..statistics.recorded import async_newest_values
from ..tracking.counter import GUESSED, Count
from ..tracking.counts import Counts
from ..tracking.entry import Input
from ..tracking.ledger import Ledger
from ..tracking.ledgers import Ledgers
from ..tracking.meter import input_of, is_total, unit_of
from ..tracking.reception import CLOCK_TOLERANCE, DAY, HOUR
from ..wmbus.layout import Register

_PLACES = 6  # a value may have been through a conversion of units


def backup_of(counts: Counts) -> dict[str, Any] | None:
    """Return the newest count, for Home Assistant to keep with a sensor's last state."""
    if (newest := counts.newest) is None:
        return None
    register = f"{counts.step} {counts.rules.modulus}"
    return {"register": register, "count": str(newest.value), "total": str(newest.total), "time": newest.time}


def _totals(hass: HomeAssistant) -> Iterator[tuple[er.RegistryEntry, str, str]]:
    """Yield each of our sensors that has a sum, with the serial and the name in its unique id."""
    for entity in er.async_get(hass).entities.values():
        state_class = (entity.capabilities or {}).get(ATTR_STATE_CLASS)
        if entity.platform == DOMAIN and state_class == SensorStateClass.TOTAL_INCREASING:
            serial, _, name = entity.unique_id.partition("_")
            yield entity, serial, name


@callback
def async_restore_counts(hass: HomeAssistant, ledgers: Ledgers) -> None:
    """Give each input whose counts were lost the one that a sensor of it has kept."""
    restored = restore_state.async_get(hass)
    # Home Assistant has the first from 2026.12 on, and the second before that.
    stored_state = getattr(restored, "async_get_stored_state", None) or restored.last_states.get
    for entity, serial, name in _totals(hass):
        source = Input(serial, name if name == "openings" else input_of(name))
        if ledgers.counts_of(source) or not (last := stored_state(entity.entity_id)) or not last.extra_data:
            continue
        data = last.extra_data.as_dict()
        # A replacement may have been given this entity id.
        if data.get("unique_id") == entity.unique_id:
            with suppress(KeyError, TypeError, ValueError):
                backup = data["counter"]
                step, modulus = backup["register"].split()
                time = backup.get("time", last.state.last_updated_timestamp)
                count, register = (
                    Count(time, int(backup["count"]), None, GUESSED),
                    Register(Fraction(step), int(modulus)),
                )
                counts = Counts.starting_at(register, count, int(backup["total"]))
                counts.is_behind = True
                ledgers.start_counts(source, counts)


async def async_resume_meters(hass: HomeAssistant, ledgers: Ledgers, saved_at: float, now: float) -> None:
    """Raise each meter to the value that the database has of it, if that is newer than the store."""
    sources = {
        entity.entity_id: Input(serial, name)
        for entity, serial, name in _totals(hass)
        if is_total(name) or name in ledgers.of(serial) or ledgers.counts_of(Input(serial, name))
    }
    # While the host's clock is behind, it cannot tell which values are from the future.
    latest = now + (CLOCK_TOLERANCE if now < dt_util.utcnow().timestamp() + CLOCK_TOLERANCE else DAY)
    for entity_id, recorded in (await async_newest_values(hass, sources, latest)).items():
        serial, name = source = sources[entity_id]
        # A value from the future was recorded while the clock was ahead, and is only better than none.
        is_newer = saved_at < recorded.time < latest
        if ledger := ledgers.total_of(source) if is_total(name) else ledgers.of(serial).get(name):
            value = recorded.in_unit(unit_of(name))
            if value is not None and (is_newer or ledger.shown is None):
                exact = round(Fraction(value), _PLACES)
                if _can_have_reached(ledger, exact, recorded.time):
                    ledger.resume(min(recorded.time, now + 1), exact)  # after all that is stored
        elif is_newer and (counts := ledgers.counts_of(source)) and (newest := counts.newest):
            counts.is_behind |= recorded.value != counts.reading(
                newest.value
            )  # a raw count waits for the next


def _can_have_reached(ledger: Ledger, value: Fraction, time: float) -> bool:
    """Tell our own values from a state that somebody has typed."""
    counts = ledger.counts
    if ledger.shown is None or counts is None or (newest := counts.newest) is None:
        return ledger.present.is_on
    last = Count(newest.time, 0, None)
    most = counts.rules.most(last, last, max(time - newest.time, 0) + HOUR)
    return (
        round(ledger.shown, _PLACES)
        < value
        <= ledger.shown + Fraction(most) * counts.step * ledger.present.size
    )
