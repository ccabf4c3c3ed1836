"""The repairs that a device can raise."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..markdown import escape
from ..tracking.events import CountSet

_WITHDRAWN_AFTER = 3600
_OTHER_TELEGRAMS = 3  # one may be noise


def _count_set_prefix(serial: str) -> str:
    return f"count_set_{serial}_"


@callback
def async_delete_lasting_issues(hass: HomeAssistant, serial: str) -> None:
    """Take back the repairs of a deleted device that would outlast it."""
    for domain, issue_id in list(ir.async_get(hass).issues):
        if domain == DOMAIN and issue_id.startswith(_count_set_prefix(serial)):
            ir.async_delete_issue(hass, DOMAIN, issue_id)


class Issues:
    """A repair about refused telegrams goes by itself an hour after the last one."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, serial: str) -> None:
        self._hass, self._entry, self._serial = hass, entry, serial
        self._refused: dict[str, tuple[int, float]] = {}  # issue id: how many telegrams, and the last's time

    @callback
    def plain_refused(self, now: float) -> None:
        """Offer to remove the key of a device that sends without it."""
        issue_id = f"plain_telegrams_{self._entry.entry_id}"
        if self._count(issue_id, now) == 1:
            ir.async_create_issue(
                self._hass,
                DOMAIN,
                issue_id,
                data={"entry_id": self._entry.entry_id},
                is_fixable=True,
                severity=ir.IssueSeverity.WARNING,
                translation_key="plain_telegrams",
                translation_placeholders=self._placeholders(),
            )

    @callback
    def other_device_refused(self, model: str, now: float) -> None:
        """Say that another type of device has the same serial."""
        issue_id = f"other_device_{self._entry.entry_id}"
        if self._count(issue_id, now) == _OTHER_TELEGRAMS:
            ir.async_create_issue(
                self._hass,
                DOMAIN,
                issue_id,
                is_fixable=False,
                severity=ir.IssueSeverity.WARNING,
                translation_key="other_device",
                translation_placeholders=self._placeholders(model=model),
            )

    @callback
    def count_set(self, event: CountSet, unit: str) -> None:
        """Ask the user to check the dial. It stays until they have."""
        before, after = (f"{count} {unit}".strip() for count in (event.before, event.after))
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            _count_set_prefix(self._serial) + event.name,
            is_fixable=True,
            is_persistent=True,
            severity=ir.IssueSeverity.WARNING,
            translation_key="count_set",
            translation_placeholders=self._placeholders(before=before, after=after),
        )

    @callback
    def count_returned(self, name: str) -> None:
        """Undo `count_set`."""
        ir.async_delete_issue(self._hass, DOMAIN, _count_set_prefix(self._serial) + name)

    @callback
    def review(self, now: float) -> None:
        """Take back the repairs about telegrams that have stopped coming."""
        for issue_id, (_, last) in list(self._refused.items()):
            if now - last > _WITHDRAWN_AFTER:
                del self._refused[issue_id]
                ir.async_delete_issue(self._hass, DOMAIN, issue_id)

    def _count(self, issue_id: str, now: float) -> int:
        count = self._refused.get(issue_id, (0, 0))[0] + 1
        self._refused[issue_id] = (count, now)
        return count

    def _placeholders(self, **more: str) -> dict[str, str]:
        return {"name": escape(self._entry.title), "serial": self._serial} | more
