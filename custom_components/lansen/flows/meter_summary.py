"""What a meter's form says of it, and what the confirmation says of a change. Both are Markdown."""

from homeassistant.core import HomeAssistant

from ..device.entry_text import change_lines, entry_lines, facts_of_change, local_time, words
from ..device.settings import async_match_old, async_starts_afresh
from ..helpers.markdown import escape
from ..hub import HUB
from ..tracking.draft import Draft
from ..tracking.entry import Input
from ..tracking.ledger import Ledger
from ..tracking.reception import DAY, HOUR
from .replacement import name_of

_LISTED = 8  # entries


def _age(seconds: float) -> str:
    seconds = round(seconds)
    if seconds < 2 * HOUR:
        return f"{max(seconds, 0) // 60:.0f} min"
    return f"{seconds // HOUR:.0f} h" if seconds < 3 * DAY else f"{seconds // DAY:.0f} d"


def summary(hass: HomeAssistant, source: Input, name: str, ledger: Ledger | None) -> str:
    """Return a meter's entries so far, the age of its newest count, and what to fill in."""
    hub = hass.data[HUB]
    parts = [words(hass, "meter_new")] * (ledger is None)
    if lines := entry_lines(hass, name, ledger) if ledger else []:
        listed = ["…"] * (len(lines) > _LISTED) + lines[-_LISTED:]
        parts += [words(hass, "meter_entries"), "\n".join(f"- {escape(line)}" for line in listed)]
    counts = hub.site.ledgers.counts_of(source)
    if counts and (newest := counts.newest):
        parts.append(
            words(hass, "meter_newest", age=_age(hub.now() - newest.time), time=local_time(newest.time))
        )
    else:
        parts.append(words(hass, "meter_unheard"))
    if ledger:
        parts.append(words(hass, "meter_intents"))
    return "\n\n".join(parts)


async def async_confirmation(hass: HomeAssistant, draft: Draft) -> str:
    """Return what a draft does to its meter, and to any other that it touches."""
    hub, old, place = hass.data[HUB], draft.change.replaces, draft.place
    await async_match_old(hub, [draft])
    afresh, name = await async_starts_afresh(hass, draft), name_of(hass, old or place, draft.ledger)
    facts = facts_of_change(draft, afresh)
    lines = change_lines(hass, facts) if facts else []
    if old:
        device = hub.devices.get(old.serial)
        lines.append(words(hass, "confirm_moves", old=old.serial, new=place.serial))
        if device and device.available and not draft.is_undo:
            lines.append(words(hass, "confirm_working", meter=name))
    if stopped := draft.stopped:
        lines.append(
            words(
                hass,
                "confirm_stops",
                meter=name_of(hass, stopped, hub.site.ledgers.of(place.serial)[stopped.name]),
            )
        )
    if (gap := draft.gap) > HOUR:
        lines.append(words(hass, "confirm_gap", age=_age(gap)))
    if draft.limits != (draft.ledger.limits if draft.ledger else {}):
        lines.append(words(hass, "confirm_limits"))
    if afresh:
        lines.append(words(hass, "confirm_afresh"))
    elif draft.ledger and facts and draft.after is not None:
        is_past = draft.change.mistake or draft.change.at is not None
        lines += [words(hass, "confirm_goes_on"), *[words(hass, "confirm_past")] * is_past]
    return f"**{escape(name)}**\n\n" + "\n".join(f"- {escape(line)}" for line in lines)
