"""Repairs that the user can carry out."""

from typing import Any

from homeassistant.components.repairs import ConfirmRepairFlow, RepairsFlow, RepairsFlowResult
from homeassistant.core import HomeAssistant

from .flows.keys import async_replace_key


class RemoveKeyFlow(ConfirmRepairFlow):
    """Removes the key of a device that sends without it."""

    def __init__(self, entry_id: str) -> None:
        self._entry_id = entry_id

    async def async_step_confirm(self, user_input: dict[str, Any] | None = None) -> RepairsFlowResult:
        """Ask, and then remove it."""
        if user_input is not None and (entry := self.hass.config_entries.async_get_entry(self._entry_id)):
            await async_replace_key(self.hass, entry, None)
        return await super().async_step_confirm(user_input)


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, Any] | None
) -> RepairsFlow:
    """Return the flow of a repair."""
    return RemoveKeyFlow(data["entry_id"]) if data and "entry_id" in data else ConfirmRepairFlow()
