"""The action `lansen.get_climate`: how warm, humid or stuffy rooms were, from the hourly statistics."""

import math
from collections.abc import Mapping, Sequence
from itertools import batched
from statistics import fmean
from typing import Any

import probatio
from homeassistant.components.recorder.statistics import (
    StatisticsRow,
    get_display_unit,
    get_metadata,
    statistics_during_period,
)
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, CONF_ABOVE, CONF_BELOW
from homeassistant.core import HomeAssistant, ServiceCall, ServiceResponse, SupportsResponse, callback
from homeassistant.helpers.recorder import get_instance
from homeassistant.helpers.service import async_register_admin_service
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..sensor_descriptions import MEASURED
from .download import async_offer_file
from .errors import refusal
from .period import CONF_AT, CONF_SINCE, read_period
from .targets import TARGET_FIELDS, Target, async_targets

CONF_READING = "reading"
READINGS = ("temperature", "humidity", "voc", "co2")

_HOUR = 3600
_ROWS_A_QUERY = 10_000  # bounds the memory, and how long the recorder's other readers wait
_COLUMNS = ("entity_id", "serial", "name", "area", "unit", "mean", "min", "max", "hours", "hours_measured")


def _limit(value: Any) -> float:
    limit: float = probatio.Coerce(float)(value)
    if not math.isfinite(limit):
        raise probatio.Invalid("expected a finite number")
    return limit


_SCHEMA = probatio.Schema(
    {
        **TARGET_FIELDS,
        probatio.Required(CONF_SINCE): object,
        probatio.Optional(CONF_AT): object,
        probatio.Optional(CONF_READING): probatio.In(READINGS),
        probatio.Optional(CONF_BELOW): _limit,
        probatio.Optional(CONF_ABOVE): _limit,
    }
)


@callback
def async_register(hass: HomeAssistant) -> None:
    """Register the action."""
    async_register_admin_service(hass, DOMAIN, "get_climate", _async_get, _SCHEMA, SupportsResponse.ONLY)


async def _async_get(call: ServiceCall) -> ServiceResponse:
    hass = call.hass
    since, at = read_period(call)
    if since is None:
        raise refusal("not_a_time", field=CONF_SINCE, value="")
    if "recorder" not in hass.config.components:
        raise refusal("no_recorder")
    # A sensor that is named picks itself: an average too, and any quantity unless the call gives one.
    quantities = (call.data[CONF_READING],) if CONF_READING in call.data else READINGS
    targets = async_targets(call, quantities[:1], {name for name in MEASURED if name.startswith(quantities)})
    limits = {side: call.data[side] for side in (CONF_BELOW, CONF_ABOVE) if side in call.data}

    # The starts of the hours that lie wholly within the period
    hours = range(math.ceil(since.timestamp() / _HOUR) * _HOUR, int(at.timestamp()) - _HOUR + 1, _HOUR)
    rows: list[dict[str, Any]] = []
    for batch in batched(targets, max(1, _ROWS_A_QUERY // max(1, len(hours))), strict=False):
        rows += await get_instance(hass).async_add_executor_job(_read, hass, batch, hours, limits)

    name = f"climate {dt_util.as_local(since).date()} to {dt_util.as_local(at).date()}"
    columns = (*_COLUMNS, *(f"hours_{side}" for side in limits))
    response: dict[str, Any] = {"sensors": rows, "url": async_offer_file(hass, name, columns, rows)}
    return response


def _read(
    hass: HomeAssistant, targets: Sequence[Target], hours: range, limits: Mapping[str, float]
) -> list[dict[str, Any]]:
    """Return a row for each sensor. This runs in the recorder's executor."""
    ids = {target.entity_id for target in targets}
    start, end = (dt_util.utc_from_timestamp(hours.start + _HOUR * n) for n in (0, len(hours)))
    statistics = statistics_during_period(hass, start, end, ids, "hour", None, {"mean", "min", "max"})
    units = {
        entity_id: get_display_unit(hass, entity_id, metadata["unit_class"], metadata["unit_of_measurement"])
        for entity_id, (_, metadata) in get_metadata(hass, statistic_ids=ids).items()
    }
    return [
        {
            "entity_id": target.entity_id,
            "serial": target.serial,
            "name": target.name,
            "area": target.area,
            "unit": units.get(target.entity_id) or _unit_on_show(hass, target),
            **_figures(statistics.get(target.entity_id, []), len(hours), limits),
        }
        for target in targets
    ]


def _unit_on_show(hass: HomeAssistant, target: Target) -> str | None:
    state = hass.states.get(target.entity_id)
    return state.attributes.get(ATTR_UNIT_OF_MEASUREMENT) if state else target.entry.unit_of_measurement


def _figures(
    rows: Sequence[StatisticsRow], hours: int, limits: Mapping[str, float]
) -> dict[str, float | None]:
    # Rounded, or an hour at exactly the limit could cross it by the error of averaging or converting.
    means = [round(mean, 6) for row in rows if (mean := row.get("mean")) is not None]
    lows = [low for row in rows if (low := row.get("min")) is not None]
    highs = [high for row in rows if (high := row.get("max")) is not None]
    figures: dict[str, float | None] = {
        "mean": round(fmean(means), 2) if means else None,
        "min": round(min(lows), 2) if lows else None,
        "max": round(max(highs), 2) if highs else None,
        "hours": hours,
        "hours_measured": len(means),
    }
    for side, limit in limits.items():
        beyond = sum(mean < limit if side == CONF_BELOW else mean > limit for mean in means)
        figures[f"hours_{side}"] = beyond if means else None
    return figures
