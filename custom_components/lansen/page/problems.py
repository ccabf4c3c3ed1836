"""What needs attention besides the devices' own states: receivers, and the integration's repairs."""

import re
from collections.abc import Mapping

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_TYPE
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN, EntryType
from ..hub import HUB
from .rows import Row

# By how a repair's id begins. A receiver that is down shows at once, long before its repair.
_KINDS = {"config_entry_reauth_": "wrong_key", "invalid_values_": "invalid_values", "receiver_": None}


@callback
def receiver_problems(hass: HomeAssistant) -> list[Row]:
    """Return the receivers that are not connected, or that there is none."""
    receivers = hass.data[HUB].receivers
    if not receivers:
        entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False, include_disabled=False)
        if all(entry.data[CONF_TYPE] == EntryType.DEVICE for entry in entries):
            return [{"kind": "no_receiver"}]
    return [
        {"kind": "receiver_down", "name": receiver.entry.title, "entry_id": receiver.entry.entry_id}
        for receiver in receivers
        if not receiver.connected and receiver.entry.state is ConfigEntryState.LOADED
    ]


@callback
def repair_problems(hass: HomeAssistant, translations: Mapping[str, str]) -> list[Row]:
    """Return the repairs that the user has not ignored, each with the entry that it is about, if any."""
    problems: list[Row] = []
    for issue in ir.async_get(hass).issues.values():
        if DOMAIN not in (issue.domain, issue.issue_domain) or not issue.active or issue.dismissed_version:
            continue
        kind = next((kind for start, kind in _KINDS.items() if issue.issue_id.startswith(start)), "repair")
        if kind is None:
            continue
        entry = hass.config_entries.async_get_entry(issue.issue_id.rpartition("_")[2])
        problem: Row = {"kind": kind, "entry_id": entry and entry.entry_id, "name": entry and entry.title}
        if kind == "repair":
            title = translations.get(f"component.{DOMAIN}.issues.{issue.translation_key}.title", "")
            problem["detail"] = _fill(title, issue.translation_placeholders or {}) or issue.issue_id
        problems.append(problem)
    return problems


def _fill(title: str, placeholders: Mapping[str, str]) -> str:
    """Fill in a title as plain text. The placeholders were escaped for Markdown."""
    return re.sub(r"\{(\w+)\}", lambda name: re.sub(r"\\(.)", r"\1", placeholders.get(name[1], "")), title)
