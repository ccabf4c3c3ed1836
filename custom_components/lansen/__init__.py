"""Lansen's wireless M-Bus sensors, through a stick or a GW5 gateway."""

from functools import partial

from homeassistant.config_entries import SOURCE_IGNORE
from homeassistant.const import CONF_TYPE, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import ConfigType

from .actions import async_setup_actions
from .const import DOMAIN, ENTRY_VERSION, EntryType
from .hub import HUB, Hub, LansenConfigEntry
from .page import async_setup_page
from .receivers.mqtt import MqttReceiver
from .receivers.serial import SerialReceiver
from .rooms import async_remove_rooms, async_setup_rooms

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)
PLATFORMS = (Platform.BINARY_SENSOR, Platform.SENSOR)

_RECEIVERS: dict[EntryType, type[MqttReceiver | SerialReceiver]] = {
    EntryType.MQTT: MqttReceiver,
    EntryType.SERIAL: SerialReceiver,
}


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Make the hub that all entries share, and register the actions."""
    hass.data[HUB] = await Hub.async_create(hass)
    async_setup_actions(hass)
    await async_setup_page(hass)
    await async_setup_rooms(hass)
    return True


async def async_migrate_entry(hass: HomeAssistant, entry: LansenConfigEntry) -> bool:
    """Store the ledgers that the hub has made of a device's earlier settings."""
    if entry.version > ENTRY_VERSION:
        return False
    hass.config_entries.async_update_entry(
        entry, options=hass.data[HUB].options_of(entry), version=ENTRY_VERSION
    )
    return True


async def async_setup_entry(hass: HomeAssistant, entry: LansenConfigEntry) -> bool:
    """Set up a device or a receiver. A receiver connects in the background, and retries by itself."""
    hub = hass.data[HUB]
    if entry.data[CONF_TYPE] == EntryType.DEVICE:
        device = entry.runtime_data = hub.start_device(entry)
        entry.async_on_unload(partial(hub.async_stop_device, device))
    else:
        receiver = entry.runtime_data = _RECEIVERS[entry.data[CONF_TYPE]](hass, entry, hub)
        entry.async_on_unload(partial(hub.async_stop_receiver, receiver))
        await hub.async_start_receiver(receiver)
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    return True


async def async_unload_entry(hass: HomeAssistant, entry: LansenConfigEntry) -> bool:
    """Unload an entry."""
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: LansenConfigEntry) -> None:
    """Forget a device or a receiver, and with the last of them all that was stored."""
    hub = hass.data.get(HUB)
    if hub:
        await hub.async_forget(entry)
    others = hass.config_entries.async_entries(DOMAIN, include_ignore=False)
    if entry.source != SOURCE_IGNORE and all(other is entry for other in others):
        await (hub or await Hub.async_create(hass)).async_remove_all()
        await async_remove_rooms(hass)
