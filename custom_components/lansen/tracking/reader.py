"""Reads the telegrams of an added device, and refuses those that cannot be its own."""

from typing import Any

from ..wmbus.errors import MalformedError, NeedsKeyError, WrongKeyError
from ..wmbus.layout import Layout
from ..wmbus.products import GW5, PRODUCTS, REPEATER, medium_of
from ..wmbus.security import Key
from ..wmbus.telegram import Telegram, decode
from ..wmbus.transport import Header
from .events import Event, KeyFailed, KeyWorked, OtherDeviceRefused, PlainRefused
from .reception import Dated, Reception

_DEVICE_TYPES = {product.model: product.device_type for product in PRODUCTS}
_REMEMBERED = 8  # layouts


def _device_type(header: Header) -> int:
    # The type in an O-P's long header is its medium, which the installer may change.
    known = header.product.device_type
    return header.address[7] if known is None else known


def _names(layout: Layout) -> set[str]:
    return {name for name, _, _ in layout.steps}


class _DamageGuard:
    """2F2F proves only the first encrypted block. A later one that is damaged decrypts to random records.

    Those do not come twice, so a layout that looks damaged is believed the second time.
    """

    def __init__(self) -> None:
        self._seen: dict[int, int | None] = {}  # pattern: the one telegram that had it, or None for several

    def check(self, layout: Layout, usual: Layout | None, fingerprint: int) -> None:
        """Raise if an encrypted telegram may be the usual one with a damaged block."""
        if usual is None or layout.size != usual.size:
            return
        if layout.strays <= usual.strays and _names(layout) >= _names(usual):
            return
        seen = self._seen
        is_first = seen.pop(layout.pattern, fingerprint) == fingerprint
        seen[layout.pattern] = fingerprint if is_first else None
        if len(seen) > _REMEMBERED:
            del seen[next(iter(seen))]
        if is_first:
            raise MalformedError("the records are not this device's usual ones: a block may be damaged")


class Reader:
    """Knows a device's key, model and medium."""

    def __init__(self, serial: str, stored: dict[str, Any]) -> None:
        self.key: Key | None = None
        self.model: str | None = stored.get("model")
        self.medium: str | None = stored.get("medium")
        self.proof: str | None = stored.get("proof")  # a digest of the key that last worked
        self._serial = serial
        self._device_type: int | None = stored.get("device_type", _DEVICE_TYPES.get(self.model or ""))
        self._layout: Layout | None = None
        self._damage = _DamageGuard()
        self._key_works = False

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        return {
            "model": self.model,
            "medium": self.medium,
            "device_type": self._device_type,
            "proof": self.proof,
        }

    def use_key(self, key: Key | None) -> None:
        """Read with this key from now on."""
        self.key, self._key_works = key, False

    def read(self, dated: Dated, events: list[Event]) -> Telegram | None:
        """Return the telegram, or None with an event that says why. One that is malformed raises."""
        reception, serial = dated.reception, self._serial
        header = reception.header
        # A GW5's key is for its radio. Its status over MQTT is always plain, and the broker vouches for it.
        if reception.is_status and self.model in (None, GW5.model, REPEATER.model):
            return decode(header)
        if self._device_type not in (None, _device_type(header)):
            events.append(OtherDeviceRefused(serial, header.product.model))
            return None
        try:
            telegram = decode(header, self.key)
        except NeedsKeyError, WrongKeyError:
            self._key_works = False
            events.append(KeyFailed(serial, reception, dated.fingerprint))
            return None
        if self.key and not telegram.encrypted:
            events.append(PlainRefused(serial))
            return None
        if not self._key_works:
            self._key_works = True
            events.append(KeyWorked(serial))
        if telegram.encrypted and telegram.layout is not self._layout:
            self._damage.check(telegram.layout, self._layout, dated.fingerprint)
        return telegram

    def read_past(self, dated: Dated) -> Telegram | None:
        """As `read`, but with no events: an old telegram may be from before the key was changed."""
        key_works = self._key_works
        try:
            return self.read(dated, [])
        finally:
            self._key_works = key_works

    def identify(self, reception: Reception, layout: Layout) -> bool:
        """Learn model and medium from the newest telegram, and tell whether its layout is a new one."""
        product, changed = layout.product, layout is not self._layout
        if product.has_meter_id:
            self.medium = medium_of(reception.header.address)
        if changed:
            self._layout = layout
            # Without its modem's records, a GW5 passes for a repeater.
            if product is not REPEATER or self.model != GW5.model:
                self.model = product.model
            if not reception.is_status:
                self._device_type = _device_type(reception.header)
        return changed
