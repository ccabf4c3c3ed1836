"""The repairs of a receiver that is connected but delivers no telegrams."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..helpers.issues import async_raise_issue
from ..helpers.markdown import escape
from ..wmbus.cut import CutTelegram
from .unreadable import Sample

_MAX_LISTED = 10


def _listed(telegrams: list[CutTelegram]) -> str:
    lines = [f"- {escape(it.model)} {it.serial}: {it.received} / {it.size}" for it in telegrams[:_MAX_LISTED]]
    return "\n".join(lines + ["- …"] * (len(telegrams) > _MAX_LISTED))


class ReceptionIssues:
    """Shows only the most specific repair. A stick that cuts telegrams would otherwise raise all three."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, address: str) -> None:
        self._hass, self._entry, self._address = hass, entry, address
        self._issue_id: str | None = None

    def update(self, model: str, cut: list[CutTelegram], unreadable: Sample | None, is_deaf: bool) -> None:
        """Raise the repair that fits, or clear it."""
        if cut:
            self._show(translation_key="cut_telegrams", model=escape(model), devices=_listed(cut))
        elif unreadable and unreadable.topic:
            self._show(
                translation_key="unreadable_messages",
                sample=escape(unreadable.excerpt),
                topic=escape(Sample(unreadable.topic.encode()).excerpt),
                cause=escape(unreadable.cause),
            )
        elif unreadable:
            self._show(
                translation_key="unreadable_data", model=escape(model), sample=escape(unreadable.excerpt)
            )
        elif is_deaf:
            self._show(translation_key="stick_quiet")
        else:
            self.clear()

    def clear(self) -> None:
        """Delete the repair, if there is one."""
        if self._issue_id:
            ir.async_delete_issue(self._hass, DOMAIN, self._issue_id)
            self._issue_id = None

    def _show(self, translation_key: str, **placeholders: str) -> None:
        # Each kind has an id of its own, so that ignoring one does not hide the next.
        issue_id = f"{translation_key}_{self._entry.entry_id}"
        if issue_id != self._issue_id:
            self.clear()
        self._issue_id = issue_id
        placeholders["address"] = escape(self._address)
        async_raise_issue(self._hass, self._entry, issue_id, translation_key, placeholders)
