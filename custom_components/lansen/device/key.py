"""A key is a promise: what to do about telegrams that do not keep it."""

from collections import deque
from hashlib import sha256
from typing import TYPE_CHECKING

from homeassistant.config_entries import SOURCE_REAUTH
from homeassistant.core import HomeAssistant, callback
from homeassistant.data_entry_flow import UnknownFlow
from homeassistant.helpers import issue_registry as ir

from ..const import CONF_KEY, DOMAIN
from ..markdown import escape
from ..reception import Reception
from ..wmbus.errors import NeedsKeyError, TelegramError, WrongKeyError
from ..wmbus.security import Key
from ..wmbus.telegram import Telegram, decode
from ..wmbus.transport import Header

if TYPE_CHECKING:
    from ..hub import LansenConfigEntry

_FAILURES = 3
_PLAIN_REMEMBERED = 3600


def plain_issue_id(entry: LansenConfigEntry) -> str:
    """Return the id of the repair about a device that sends without its key."""
    return f"plain_telegrams_{entry.entry_id}"


def decrypts(header: Header, key: str) -> bool:
    """Tell whether a key opens an encrypted telegram."""
    try:
        return decode(header, Key(key)).encrypted
    except TelegramError:
        return False


class KeyGuard:
    """Decodes with an entry's key, and asks the user when that keeps failing."""

    def __init__(self, hass: HomeAssistant, entry: LansenConfigEntry, proof: str | None) -> None:
        self._hass, self._entry = hass, entry
        digits = entry.data.get(CONF_KEY)
        self.key = Key(digits) if digits else None
        self._digest = sha256((digits or "").encode()).hexdigest()[:8]
        self.proof = proof  # the digest of the key that last worked
        self.failed: deque[Reception] = deque(maxlen=_FAILURES)
        self._last_failure = 0
        self._asking = False
        self._flow_id = ""
        self._plain_at: float | None = None

    @property
    def proven(self) -> bool:
        """Whether the key, or doing without one, is known to work."""
        return self.proof == self._digest and not self._asking

    def open(self, reception: Reception, fingerprint: int, plain_allowed: bool) -> Telegram | None:
        """Return the telegram, or None if the key stands against it. Other errors are raised."""
        try:
            telegram = decode(reception.header, self.key)
        except NeedsKeyError, WrongKeyError:
            self._count_failure(reception, fingerprint)
            return None
        if plain_allowed:
            return telegram
        if self.key and not telegram.encrypted:
            self._refuse_plain(reception)
            return None
        self.proof = self._digest
        if self.failed:
            self._stop_asking()
        if self._plain_at is not None and reception.received - self._plain_at > _PLAIN_REMEMBERED:
            self.withdraw_repair()
        return telegram

    @callback
    def withdraw_repair(self) -> None:
        """Take back the repair about plain telegrams."""
        if self._plain_at is not None:
            self._plain_at = None
            ir.async_delete_issue(self._hass, DOMAIN, plain_issue_id(self._entry))

    def _count_failure(self, reception: Reception, fingerprint: int) -> None:
        failed = self.failed
        another_way = failed and (reception.header.repeated or reception.source.id != failed[-1].source.id)
        if another_way and fingerprint == self._last_failure:
            return
        self._last_failure = fingerprint
        failed.append(reception)
        never_read = self.key is None and self.proof is None
        if len(failed) == _FAILURES or never_read:
            self._ask()

    def _ask(self) -> None:
        """Ask again each time, since the user may have closed the dialog."""
        self._asking = True
        try:
            # Home Assistant would start no second flow, but go through all flows to find that out.
            self._hass.config_entries.flow.async_get(self._flow_id)
        except UnknownFlow:
            self._entry.async_start_reauth(self._hass)
            for flow in self._entry.async_get_active_flows(self._hass, {SOURCE_REAUTH}):
                if "step_id" in flow:  # one that has yet to show its form cannot be looked up
                    self._flow_id = flow["flow_id"]

    def _stop_asking(self) -> None:
        self.failed.clear()
        if self._asking:
            self._asking = False
            for flow in self._entry.async_get_active_flows(self._hass, {SOURCE_REAUTH}):
                self._hass.config_entries.flow.async_abort(flow["flow_id"])

    def _refuse_plain(self, reception: Reception) -> None:
        if self._plain_at is None:
            ir.async_create_issue(
                self._hass,
                DOMAIN,
                plain_issue_id(self._entry),
                data={"entry_id": self._entry.entry_id},
                is_fixable=True,
                severity=ir.IssueSeverity.WARNING,
                translation_key="plain_telegrams",
                translation_placeholders={
                    "name": escape(self._entry.title),
                    "serial": reception.header.serial,
                },
            )
        self._plain_at = reception.received
