"""Diagnostics, with enough to decode each telegram again.

Keys, the secrets in a URL, and the numbers of a gateway's modem and SIM card (IMEI and ICCID) are left out.
"""

import re
from contextlib import suppress
from typing import Any

from homeassistant.components.diagnostics import REDACTED, async_redact_data
from homeassistant.const import CONF_DEVICE
from homeassistant.core import HomeAssistant

from .const import CONF_KEY
from .device import Device
from .hub import HUB, Hub, LansenConfigEntry
from .receivers.base import Receiver
from .receivers.port import redact
from .tracking.reception import Reception
from .wmbus.errors import TelegramError
from .wmbus.records import Coding, read_records
from .wmbus.security import Key
from .wmbus.transport import frame_of, open_payload

_SECRET = {CONF_KEY, "proof", "imei", "iccid"}
_PART_OF_A_NUMBER = re.compile(rb"[0-9A-Fa-f]{6,}")
_WHOLE_NUMBER = re.compile(rb"[0-9]{14,}")
_DIGITS_IN_TEXT = re.compile(r"[0-9]{14,}")  # a topic or a title may contain an IMEI


def _zeroed(pattern: re.Pattern[bytes], data: bytes) -> bytes:
    return pattern.sub(lambda match: b"0" * len(match[0]), data)


def _masked(payload: bytes) -> bytes:
    """Zero the numbers that are sent as text, as IMEI and ICCID are. Binary values are left as they are."""
    masked, end = bytearray(payload), 0
    with suppress(TelegramError):
        for record in read_records(payload):
            start, end = record.start, record.end
            if record.coding is Coding.TEXT:
                masked[start:end] = _zeroed(_PART_OF_A_NUMBER, payload[start:end])
    masked[end:] = _zeroed(_PART_OF_A_NUMBER, payload[end:])
    # In a damaged telegram, such a number may have been read as records of another kind.
    return _zeroed(_WHOLE_NUMBER, bytes(masked))


def _hex(reception: Reception, payload: bytes) -> str | None:
    """Return the received bytes with their payload replaced, as hex that `lansen decode` accepts."""
    data, original = reception.data, reception.header.payload
    if payload == original:
        return data.hex().upper()
    if not reception.source.is_gateway:
        with suppress(TelegramError):
            data = frame_of(data)  # without the link CRCs, from which masked digits could be worked out
    before, found, after = data.rpartition(original)
    if not found:
        return None
    changed = bytearray(before + payload + after)
    if after and data[-2] == sum(data[4:-2]) & 0xFF:
        changed[-2] = sum(changed[4:-2]) & 0xFF  # a gateway packet's checksum
    return changed.hex().upper()


def _text(text: str) -> str:
    return _DIGITS_IN_TEXT.sub(REDACTED, text)


def _timing(reception: Reception, hub: Hub) -> dict[str, Any]:
    time = hub.site.intake.time_of(reception)
    if time is not None or not (reception.source.is_gateway or reception.retained):
        return {"heard": time or reception.received, "timing": "sure"}
    return (
        {"heard": 0, "timing": "unknown"}
        if reception.retained
        else {"heard": reception.received, "timing": "unsure"}
    )


def _telegram(reception: Reception, key: Key | None, hub: Hub) -> dict[str, Any]:
    header = reception.header
    result: dict[str, Any] = {
        "hex": _hex(reception, _masked(header.payload)),
        "serial": header.serial,
        "model": header.product.model,
        "source": _text(reception.source.name),
        "rssi": reception.rssi,
        "received": reception.received,
        **_timing(reception, hub),
    }
    try:
        payload, result["encrypted"] = open_payload(header, key)
        masked = _masked(payload)
        if result["encrypted"]:
            result["decrypted"] = _hex(reception, masked + _masked(header.payload[len(masked) :]))
        result["payload"], result["records"] = masked.hex().upper(), []
        for record in read_records(payload):
            data = masked[record.start : record.end]
            result["records"].append(
                f"{record.header.hex().upper()} {data.hex().upper()} {record.meaning.quantity}"
            )
    except TelegramError as error:
        result["error"] = f"{error.code}: {error}"
    return result


def _device(device: Device, hub: Hub) -> dict[str, Any]:
    tracker = device.tracker
    return async_redact_data(tracker.as_stored() | hub.site.ledgers.as_stored(device.serial), _SECRET) | {
        "available": device.available,
        "timeout": tracker.timeout,
        "key_proven": device.guard.proven,
        "signal": {_text(name): rssi for name, rssi in tracker.signal.receivers.items()},
        "order": {"last_seen": tracker.last_seen, "holds_a_telegram": tracker.order.held is not None},
        "telegrams": [
            _telegram(reception, tracker.reader.key, hub) for reception in tracker.recent.receptions
        ],
    }


def _receiver(receiver: Receiver, hub: Hub) -> dict[str, Any]:
    figures = (
        "connected",
        "failure",
        "firmware",
        "last_telegram",
        "telegram_rate",
        "devices_heard",
        "bad_frames",
    )
    return {name: getattr(receiver, name) for name in figures} | {
        "errors": list(receiver.errors),
        "cards": len(hub.discovery.cards),
        "gateways": hub.site.stored_gateways(),
        "telegrams": [_telegram(reception, None, hub) for reception in receiver.recent],
        "unread": [_telegram(reception, None, hub) for reception in receiver.unread],
    }


async def async_get_config_entry_diagnostics(hass: HomeAssistant, entry: LansenConfigEntry) -> dict[str, Any]:
    """Describe a device or a receiver."""
    data = async_redact_data(dict(entry.data), _SECRET)
    if CONF_DEVICE in data:
        data[CONF_DEVICE] = redact(data[CONF_DEVICE])
    result = {
        "data": {name: _text(value) if isinstance(value, str) else value for name, value in data.items()},
        "options": dict(entry.options),
    }
    match getattr(entry, "runtime_data", None):
        case Device() as device:
            return result | _device(device, hass.data[HUB])
        case Receiver() as receiver:
            return result | _receiver(receiver, hass.data[HUB])
    return result
