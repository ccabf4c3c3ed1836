"""The lists in the preview of an import, as Markdown in Home Assistant's language."""

from collections.abc import Iterable, Sequence

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations

from ..const import DOMAIN
from ..device.entry_text import change_lines, facts_of_change, refusal_text, sensor_name, words
from ..device.settings import async_starts_afresh
from ..helpers.markdown import escape
from ..wmbus.keys import KeyFile, KeyRow
from .import_devices import DevicePlan
from .import_meters import MeterPlan, PlannedMeter

# How many rows the preview names. Those that the user should check get the long list.
_SHORT_LIST = 10
_LONG_LIST = 100
_METERS_LISTED = 500


def in_brackets(names: Sequence[str], listed: int = _SHORT_LIST) -> str:
    """Return the first names, such as " (Kitchen, Hall, …)"."""
    shown = [*map(escape, names[:listed]), *["…"] * (len(names) > listed)]
    return f" ({', '.join(shown)})" if names else ""


def _summary(rows: Sequence[KeyRow], listed: int = _SHORT_LIST, unnamed: Iterable[KeyRow] = ()) -> str:
    """Return a count and the first rows, such as "**2** (00010067 Kitchen, 00010068)"."""
    serials = {row.serial for row in unnamed}
    names = [
        row.serial if row.serial in serials or not row.name else f"{row.serial} {row.name}" for row in rows
    ]
    return f"**{len(rows)}**{in_brackets(names, listed)}"


def _list(count: int, lines: Sequence[str]) -> str:
    return "\n  - ".join((f"**{count}**", *lines, *["…"] * (count > len(lines))))


def _refusals(hass: HomeAssistant, key_file: KeyFile, meters: MeterPlan) -> str:
    lines = [
        (row.line, words(hass, f"row_{row.cause}", line=str(row.line), detail=escape(row.detail)))
        for row in key_file.refused[:_LONG_LIST]
    ]
    lines += (
        (
            row.line,
            words(hass, "preview_refused", line=str(row.line), cause=escape(refusal_text(hass, error))),
        )
        for row, error in meters.refused[:_LONG_LIST]
    )
    return _list(
        len(key_file.refused) + len(meters.refused), [text for _, text in sorted(lines)[:_LONG_LIST]]
    )


async def _async_meter_line(hass: HomeAssistant, meter: PlannedMeter) -> str:
    title = ", ".join(
        filter(None, (f"{meter.serial} {sensor_name(hass, meter.meter)}", meter.name, meter.room))
    )
    sentences = []
    if draft := meter.draft:
        if facts := facts_of_change(draft, await async_starts_afresh(hass, draft)):
            sentences += change_lines(hass, facts)
        sentences += (
            words(hass, f"preview_{name}", value=str(value)) for name, value in draft.change.limits.items()
        )
    return f"**{escape(title)}** {escape(' '.join(sentences))}".rstrip()


async def async_placeholders(
    hass: HomeAssistant, key_file: KeyFile, plan: DevicePlan, meters: MeterPlan
) -> dict[str, str]:
    """Return the lists of the step `import_preview`. Those in `notes` are left out when they are empty."""
    # `words` reads the cache, which is empty before the integration has been set up.
    await async_get_translations(hass, hass.config.language, "exceptions", {DOMAIN})
    columns, changed = key_file.unread_columns, [meter for meter in meters.meters if meter.is_change]
    lines = [await _async_meter_line(hass, meter) for meter in changed[:_METERS_LISTED]]
    unchanged = len(meters.meters) - len(changed)
    notes = {
        "preview_wrong_key": plan.wrong_key and _summary(plan.wrong_key, _LONG_LIST, plan.wrong_key),
        "preview_renamed": plan.renamed and _summary(plan.renamed, _LONG_LIST),
        "preview_own_name": plan.own_name and _summary(plan.own_name, _LONG_LIST, plan.own_name),
        "preview_own_area": plan.own_area and _summary(plan.own_area, _LONG_LIST, plan.own_area),
        "preview_unread": columns and f"**{len(columns)}**{in_brackets(columns, _LONG_LIST)}",
        "preview_same_meters": unchanged and f"**{unchanged}**",
        "preview_meters": changed and _list(len(changed), lines),
    }
    return {
        "new": _summary(plan.new),
        "unchanged": _summary(plan.unchanged, _SHORT_LIST, plan.own_name),
        "changed": _summary(plan.changed, _LONG_LIST, plan.own_name),
        "proven": _summary(plan.proven, _LONG_LIST, plan.own_name),
        "refused": _refusals(hass, key_file, meters),
        "notes": "".join(f"\n- {words(hass, key, list=str(text))}" for key, text in notes.items() if text),
    }
