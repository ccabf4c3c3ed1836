"""The lists in the preview of an import, as Markdown in the user's language."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Self

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations

from ..const import DOMAIN
from ..helpers.markdown import escape
from ..wmbus.keys import KeyFile, KeyRow
from .import_devices import DevicePlan

# How many rows the preview names. Those that the user should check get the long list.
_SHORT_LIST = 10
_LONG_LIST = 100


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


def _list(lines: Iterable[str], count: int) -> str:
    shown = list(islice(lines, _LONG_LIST))
    return "\n  - ".join((f"**{count}**", *shown, *["…"] * (count > len(shown))))


class Preview:
    """Fills the placeholders of the step `import_preview`."""

    def __init__(self, texts: dict[str, str]) -> None:
        self._texts = texts

    @classmethod
    async def async_create(cls, hass: HomeAssistant) -> Self:
        """Load the sentences. Home Assistant has no category of its own for such texts."""
        return cls(await async_get_translations(hass, hass.config.language, "exceptions", {DOMAIN}))

    def _text(self, key: str, **values: object) -> str:
        return self._texts[f"component.{DOMAIN}.exceptions.{key}.message"].format(**values)

    def placeholders(self, key_file: KeyFile, plan: DevicePlan) -> dict[str, str]:
        """Return the lists. Those in `notes` are left out when they are empty."""
        refusals = (
            self._text(f"row_{row.cause}", line=row.line, detail=escape(row.detail))
            for row in key_file.refused
        )
        notes = [
            self._text(key, list=_summary(rows, _LONG_LIST, rows if key != "preview_renamed" else ()))
            for key, rows in (
                ("preview_wrong_key", plan.wrong_key),
                ("preview_renamed", plan.renamed),
                ("preview_own_name", plan.own_name),
                ("preview_own_area", plan.own_area),
            )
            if rows
        ]
        if columns := key_file.unread_columns:
            notes.append(
                self._text("preview_unread", list=f"**{len(columns)}**{in_brackets(columns, _LONG_LIST)}")
            )
        return {
            "new": _summary(plan.new),
            "unchanged": _summary(plan.unchanged, _SHORT_LIST, plan.own_name),
            "changed": _summary(plan.changed, _LONG_LIST, plan.own_name),
            "proven": _summary(plan.proven, _LONG_LIST, plan.own_name),
            "refused": _list(refusals, len(key_file.refused)),
            "notes": "".join(f"\n- {note}" for note in notes),
        }
