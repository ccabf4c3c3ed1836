"""The repairs that a device can raise."""

from functools import partial

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..helpers.issues import async_raise_issue
from ..helpers.markdown import escape
from ..tracking.events import CountSet, Holes
from ..tracking.gateway import Gateway

_DELETED_AFTER = 3600
_LARGE_UPLOAD = 500  # packets. A broker's queue holds a smaller one
_MAX_SPANS = 10
_OTHER_TELEGRAMS = 3  # before the repair is raised, since a single one may be noise


def _count_set_prefix(serial: str) -> str:
    return f"count_set_{serial}_"


@callback
def async_delete_lasting_issues(hass: HomeAssistant, serial: str) -> None:
    """Delete the persistent repairs of a device that has been deleted."""
    for domain, issue_id in list(ir.async_get(hass).issues):
        if domain == DOMAIN and issue_id.startswith(_count_set_prefix(serial)):
            ir.async_delete_issue(hass, DOMAIN, issue_id)


@callback
def async_report_gateway(hass: HomeAssistant, serial: str, gateway: Gateway | None) -> None:
    """Raise the repair about a gateway that is silent or overdue, or delete it."""
    issue_id = f"gateway_{serial}"
    if not (gateway and gateway.is_silent):
        ir.async_delete_issue(hass, DOMAIN, issue_id)
        return
    ir.async_create_issue(
        hass,
        DOMAIN,
        issue_id,
        is_fixable=False,
        severity=ir.IssueSeverity.WARNING,
        translation_key="gateway_overdue" if gateway.interval else "gateway_silent",
        translation_placeholders={"name": _gateway_name(hass, serial), "last": _local(gateway.last_upload)},
    )


@callback
def async_report_holes(hass: HomeAssistant, holes: Holes, broker_was_lost: bool) -> None:
    """Tell which hours an upload lacks, if the broker is likely to have lost them. Its rest may yet come."""
    issue_id = f"upload_holes_{holes.serial}"
    told = ir.async_get(hass).async_get_issue(DOMAIN, issue_id)
    if not holes.spans:
        ir.async_delete_issue(hass, DOMAIN, issue_id)
    elif broker_was_lost or holes.packets >= _LARGE_UPLOAD or (told and holes.is_rest):
        broker_was_lost |= bool(told and holes.is_rest and told.translation_key == "upload_interrupted")
        hours = (f"- {_local(start)} \N{EN DASH} {_local(end)}" for start, end in holes.spans[:_MAX_SPANS])
        ir.async_create_issue(
            hass,
            DOMAIN,
            issue_id,
            is_fixable=True,
            is_persistent=True,
            severity=ir.IssueSeverity.WARNING,
            translation_key="upload_interrupted" if broker_was_lost else "upload_incomplete",
            translation_placeholders={"name": _gateway_name(hass, holes.serial), "hours": "\n".join(hours)},
        )


def _gateway_name(hass: HomeAssistant, serial: str) -> str:
    entry = hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, serial)
    return escape(entry.title) if entry else f"GW5 {serial}"


def _local(time: float) -> str:
    return f"{dt_util.as_local(dt_util.utc_from_timestamp(time)):%Y-%m-%d %H:%M}"


class Issues:
    """A repair about refused telegrams goes by itself an hour after the last one."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, serial: str) -> None:
        self._hass, self._entry, self._serial = hass, entry, serial
        self._raise = partial(async_raise_issue, hass, entry)
        self._is_invalid = False
        self._refused: dict[str, tuple[int, float]] = {}  # issue id: how many telegrams, and the last's time

    @callback
    def plain_refused(self, now: float) -> None:
        """Offer to remove the key of a device that sends unencrypted telegrams."""
        issue_id = f"plain_telegrams_{self._entry.entry_id}"
        if self._count(issue_id, now) == 1:
            self._raise(
                issue_id,
                translation_key="plain_telegrams",
                placeholders={"serial": self._serial},
                is_fixable=True,
                data={"entry_id": self._entry.entry_id},
            )

    @callback
    def other_device_refused(self, model: str, now: float) -> None:
        """Say that another type of device has the same serial."""
        issue_id = f"other_device_{self._entry.entry_id}"
        if self._count(issue_id, now) == _OTHER_TELEGRAMS:
            placeholders = {"serial": self._serial, "model": model}
            self._raise(issue_id, translation_key="other_device", placeholders=placeholders)

    @callback
    def count_set(self, event: CountSet, unit: str) -> None:
        """Ask the user to check the dial after the count has jumped. The repair stays until confirmed."""
        before, after = (f"{count} {unit}".strip() for count in (event.before, event.after))
        self._raise(
            _count_set_prefix(self._serial) + event.name,
            translation_key="count_set",
            placeholders={"serial": self._serial, "before": before, "after": after},
            is_fixable=True,
            is_persistent=True,
        )

    @callback
    def invalid_values(self, has_lasted: bool) -> None:
        """Say that the device has sent only invalid values for a day, or take that back."""
        issue_id = f"invalid_values_{self._entry.entry_id}"
        if has_lasted and not self._is_invalid:
            self._raise(issue_id, translation_key="invalid_values", placeholders={"serial": self._serial})
        elif self._is_invalid and not has_lasted:
            ir.async_delete_issue(self._hass, DOMAIN, issue_id)
        self._is_invalid = has_lasted

    @callback
    def count_returned(self, name: str) -> None:
        """Delete the repair about a jump, because the old count is back."""
        ir.async_delete_issue(self._hass, DOMAIN, _count_set_prefix(self._serial) + name)

    @callback
    def review(self, now: float) -> None:
        """Delete the repairs about telegrams that have stopped coming."""
        for issue_id, (_, last) in list(self._refused.items()):
            if now - last > _DELETED_AFTER:
                del self._refused[issue_id]
                ir.async_delete_issue(self._hass, DOMAIN, issue_id)

    def _count(self, issue_id: str, now: float) -> int:
        count = self._refused.get(issue_id, (0, 0))[0] + 1
        self._refused[issue_id] = (count, now)
        return count
