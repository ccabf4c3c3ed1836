"""The page's websocket commands. Each needs an administrator."""

from typing import Any

import probatio
from homeassistant.components.websocket_api import async_register_command
from homeassistant.components.websocket_api.connection import ActiveConnection
from homeassistant.components.websocket_api.decorators import async_response, require_admin, websocket_command
from homeassistant.components.websocket_api.messages import event_message
from homeassistant.core import HomeAssistant, callback

from ..actions.export_site import async_export_site
from .feed import Feed


@callback
def async_register_commands(hass: HomeAssistant) -> None:
    """Register the commands."""
    async_register_command(hass, _subscribe)
    async_register_command(hass, _export)


@require_admin
@websocket_command({probatio.Required("type"): "lansen/page/subscribe", probatio.Required("language"): str})
@callback
def _subscribe(hass: HomeAssistant, connection: ActiveConnection, message: dict[str, Any]) -> None:
    number = message["id"]
    feed = Feed(hass, message["language"], lambda news: connection.send_message(event_message(number, news)))
    connection.send_result(number)
    task = hass.async_create_background_task(feed.async_run(), "Lansen page")
    connection.subscriptions[number] = task.cancel


@require_admin
@websocket_command({probatio.Required("type"): "lansen/page/export", probatio.Required("with_keys"): bool})
@async_response
async def _export(hass: HomeAssistant, connection: ActiveConnection, message: dict[str, Any]) -> None:
    connection.send_result(
        message["id"], {"url": await async_export_site(hass, with_keys=message["with_keys"])}
    )
