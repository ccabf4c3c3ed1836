"""Raises a repair about a device or a receiver."""

from collections.abc import Mapping

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from .markdown import escape


@callback
def async_raise_issue(
    hass: HomeAssistant,
    entry: ConfigEntry,
    issue_id: str,
    translation_key: str,
    placeholders: Mapping[str, str],
    *,
    is_fixable: bool = False,
    is_persistent: bool = False,
    data: dict[str, str | int | float | None] | None = None,
) -> None:
    """Create or update a warning. Its text gets the entry's title as the placeholder `name`."""
    ir.async_create_issue(
        hass,
        DOMAIN,
        issue_id,
        data=data,
        is_fixable=is_fixable,
        is_persistent=is_persistent,
        severity=ir.IssueSeverity.WARNING,
        translation_key=translation_key,
        translation_placeholders={"name": escape(entry.title), **placeholders},
    )
