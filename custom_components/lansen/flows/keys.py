"""Checks a typed key against the device's recent telegrams, and stores it."""

from contextlib import suppress
from typing import Any, NamedTuple

from homeassistant.const import CONF_TYPE
from homeassistant.core import HomeAssistant

from ..const import CONF_KEY, EntryType
from ..device.key import decrypts
from ..hub import HUB, LansenConfigEntry
from ..wmbus.errors import NeedsKeyError, TelegramError
from ..wmbus.identity import InvalidKeyError, parse_key
from ..wmbus.telegram import decode
from ..wmbus.transport import Header


class RefusedKeyError(Exception):
    """A key cannot be used. `reason` is the form's error."""

    def __init__(self, reason: str, length: int | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.placeholders = {} if length is None else {"length": str(length)}


class AcceptedKey(NamedTuple):
    """A key to store, or None, and whether a recent telegram has shown that to be right."""

    key: str | None
    is_checked: bool


def device_data(key: str | None) -> dict[str, Any]:
    """Return the data of a device's entry."""
    return {CONF_TYPE: EntryType.DEVICE, CONF_KEY: key} if key else {CONF_TYPE: EntryType.DEVICE}


def _is_encrypted(header: Header) -> bool:
    with suppress(TelegramError):
        try:
            decode(header)
        except NeedsKeyError:
            return True
    return False


def prove_key(hass: HomeAssistant, serial: str, text: str) -> AcceptedKey:
    """Return the key to store. It must decrypt a recent telegram, if an encrypted one has been heard.

    If the text is empty, a meter behind a converter gets the converter's key.
    """
    try:
        key = parse_key(text) if text.strip() else None
    except InvalidKeyError as error:
        raise RefusedKeyError("key_not_hex" if error.length is None else "key_length", error.length) from None
    if (hub := hass.data.get(HUB)) is None:
        return AcceptedKey(key, is_checked=False)
    # A GW5's status over MQTT is never encrypted, so it says nothing about the key. Statuses may also have
    # pushed the encrypted telegrams out of the recent ones, so those that failed to decrypt are added.
    failed = hub.devices[serial].guard.failed if serial in hub.devices else ()
    headers = [reception.header for reception in (*failed, *hub.recent(serial)) if not reception.is_status]
    encrypted = list(filter(_is_encrypted, headers))
    if not encrypted:
        return AcceptedKey(key, is_checked=key is None and bool(headers))
    if key is None:
        key = next(filter(None, map(hub.converter_key, reversed(encrypted))), None)
        if key is None and encrypted[-1] is headers[-1]:
            raise RefusedKeyError("needs_key")
    elif not any(decrypts(header, key) for header in encrypted):
        raise RefusedKeyError("wrong_key")
    return AcceptedKey(key, is_checked=True)


def has_working_key(hass: HomeAssistant, entry: LansenConfigEntry) -> bool:
    """Tell whether the entry's key has decrypted telegrams, also before a restart."""
    device = hub.devices.get(entry.unique_id or "") if (hub := hass.data.get(HUB)) else None
    return CONF_KEY in entry.data and device is not None and device.guard.proven


async def async_replace_key(hass: HomeAssistant, entry: LansenConfigEntry, key: str | None) -> None:
    """Give a device another key, or none."""
    hass.config_entries.async_update_entry(entry, data=device_data(key))
    await hass.config_entries.async_reload(entry.entry_id)
