"""Lansen's wireless M-Bus sensors, through a stick or a GW5 gateway."""

from functools import partial

from homeassistant.const import CONF_TYPE, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import ConfigType

from .actions import async_setup_actions
from .const import DOMAIN, EntryType
from .hub import HUB, Hub, LansenConfigEntry
from .receivers.mqtt import MqttReceiver
from .receivers.serial import SerialReceiver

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
    """Forget what was stored of a device."""
    if entry.data[CONF_TYPE] == EntryType.DEVICE and entry.unique_id and HUB in hass.data:
        await hass.data[HUB].async_forget(entry.unique_id, entry.options)
