"""A meter's entries in words, for its form and for the logbook."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_cached_translations
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..tracking.draft import Draft, RefusedError
from ..tracking.entry import Entry
from ..tracking.ledger import Ledger
from ..tracking.meter import to_decimal, unit_of

type Facts = dict[str, Any]  # as JSON, since the recorder keeps those of the logbook

_DECIMAL_COMMA = ("sv", "de")
_SYMBOLS = {"pulse": "imp", "pulses": "imp", "m3": "m³", "wh": "Wh", "kwh": "kWh", "mwh": "MWh", "gj": "GJ"}


def _translated(hass: HomeAssistant, category: str, key: str, placeholders: Mapping[str, str]) -> str:
    for language in (hass.config.language, "en"):
        texts = async_get_cached_translations(hass, language, category, DOMAIN)
        if found := texts.get(f"component.{DOMAIN}.{category}.{key}"):
            return found.format_map(placeholders)
    return ""


def words(hass: HomeAssistant, key: str, **placeholders: str) -> str:
    """Return a text about entries, in Home Assistant's language. A flow is not told the user's own."""
    return _translated(hass, "exceptions", f"{key}.message", placeholders)


def refusal_text(hass: HomeAssistant, error: RefusedError) -> str:
    """Return why a meter cannot take a change."""
    return _translated(hass, "options", f"error.{error.cause}", error.placeholders)


def sensor_name(hass: HomeAssistant, name: str) -> str:
    """Return what a meter's sensor is called until the owner renames it."""
    return _translated(hass, "entity", f"sensor.{name}.name", {}) or name.capitalize()


def local_time(time: float) -> str:
    """Return a time to the minute. An entry for now is dated an instant before it."""
    return dt_util.as_local(dt_util.utc_from_timestamp(round(time))).strftime("%Y-%m-%d %H:%M")


def local_number(hass: HomeAssistant, text: str) -> str:
    """Return a number with the decimal mark of Home Assistant's language. Germans read 1.482 as thousands."""
    return text.replace(".", ",") if hass.config.language.partition("-")[0] in _DECIMAL_COMMA else text


def reading(dial: Fraction | None, name: str) -> str | None:
    """Return a meter's dial with its unit."""
    return None if dial is None else f"{to_decimal(dial):f} {unit_of(name)}"


def facts_of(entry: Entry, earlier: list[Entry], name: str) -> Facts:
    """Return what an entry says, given all of its meter's entries before it."""
    counters = [each.counter for each in earlier if each.counter]
    if entry.is_on is False:
        what = "off"
    elif entry.counter and counters:
        what = "on" if entry.counter == counters[-1] else "replaced"
    elif entry.counter:
        what = "set_up"
    else:
        what = "exchanged" if entry.is_exchange else "changed" if entry.dial is None else "read"
    unit = "/".join(_SYMBOLS.get(part, part) for part in (entry.unit or "").split("_per_"))
    return {
        "what": what,
        "at": entry.time,
        "counter": entry.counter and entry.counter.serial,
        "constant": entry.constant and f"{entry.constant} {unit}",
        "dial": reading(entry.dial, name),
        "meter_number": entry.meter_number,
    }


def facts_of_change(draft: Draft, afresh: bool) -> Facts | None:
    """Return what a draft enters, or None if that is nothing."""
    if not (draft.made or draft.is_undo or afresh):
        return None
    name, entries = draft.place.name, sorted(draft.entries, key=lambda entry: entry.time)
    return {
        "entries": [facts_of(entry, entries[: entries.index(entry)], name) for entry in draft.made],
        "mistake": draft.change.mistake,
        "undone": draft.is_undo,
        "afresh": afresh,
        "dial_before": reading(draft.before, name),
        "dial_after": reading(draft.after, name),
    }


def entry_text(hass: HomeAssistant, facts: Mapping[str, Any]) -> str:
    """Return an entry as a line of plain text."""
    parts = [words(hass, f"entry_{facts['what']}", serial=facts["counter"] or "")]
    for name in (name for name in ("constant", "dial", "meter_number") if facts[name]):
        value = facts[name] if name == "meter_number" else local_number(hass, facts[name])
        parts.append(words(hass, f"entry_{name}", value=value))
    return f"{local_time(facts['at'])}: {', '.join(parts)}"


def entry_lines(hass: HomeAssistant, name: str, ledger: Ledger) -> list[str]:
    """Return each of the owner's entries as such a line."""
    entries = ledger.entries
    return [
        entry_text(hass, facts_of(each, entries[:at], name)) for at, each in enumerate(entries) if each.time
    ]


def change_lines(hass: HomeAssistant, facts: Mapping[str, Any]) -> list[str]:
    """Return a change as sentences of plain text."""
    lines = [entry_text(hass, each) + "." for each in facts["entries"]]
    if facts["mistake"]:
        lines.insert(0, words(hass, "entry_undone" if facts["undone"] else "entry_mended"))
    if facts["dial_before"] and facts["dial_after"]:
        before, after = local_number(hass, facts["dial_before"]), local_number(hass, facts["dial_after"])
        lines.append(words(hass, "entry_dials", before=before, after=after))
    if facts["afresh"]:
        lines.append(words(hass, "entry_afresh"))
    return lines
