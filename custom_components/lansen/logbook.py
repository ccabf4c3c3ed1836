"""Describes a meter's entries for the logbook. Their context tells who made them."""

from collections.abc import Callable

from homeassistant.components.logbook.const import (
    LOGBOOK_ENTRY_ENTITY_ID,
    LOGBOOK_ENTRY_MESSAGE,
    LOGBOOK_ENTRY_NAME,
)
from homeassistant.const import ATTR_ENTITY_ID, ATTR_NAME
from homeassistant.core import Event, HomeAssistant, callback

from .const import DOMAIN, EVENT_METER_ENTRY
from .device.entry_text import change_lines

type Describer = Callable[[Event], dict[str, str]]


@callback
def async_describe_events(hass: HomeAssistant, describe: Callable[[str, str, Describer], None]) -> None:
    """Register the one event that is ours."""

    @callback
    def describe_entry(event: Event) -> dict[str, str]:
        data = event.data
        row = {LOGBOOK_ENTRY_NAME: data[ATTR_NAME], LOGBOOK_ENTRY_MESSAGE: " ".join(change_lines(hass, data))}
        return row | {LOGBOOK_ENTRY_ENTITY_ID: data[ATTR_ENTITY_ID]} if data[ATTR_ENTITY_ID] else row

    describe(DOMAIN, EVENT_METER_ENTRY, describe_entry)
