"""Starts reauth when a device's key keeps failing, and ends it when the key works again."""

from collections import deque
from hashlib import sha256

from homeassistant.config_entries import SOURCE_REAUTH, ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.data_entry_flow import UnknownFlow

from ..const import CONF_KEY
from ..tracking.reader import Reader
from ..tracking.reception import Reception
from ..wmbus.errors import TelegramError
from ..wmbus.security import Key
from ..wmbus.telegram import decode
from ..wmbus.transport import Header

_FAILURES = 3


def decrypts(header: Header, key: str) -> bool:
    """Tell whether a key opens an encrypted telegram."""
    try:
        return decode(header, Key(key)).encrypted
    except TelegramError:
        return False


class KeyGuard:
    """Counts the telegrams in a row that the entry's key does not open."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, reader: Reader) -> None:
        self._hass, self._entry, self._reader = hass, entry, reader
        self._digest = sha256((entry.data.get(CONF_KEY) or "").encode()).hexdigest()[:8]
        self.failed: deque[Reception] = deque(maxlen=_FAILURES)
        self._last_failure = 0
        self._asking = False
        self._flow_id = ""

    @property
    def proven(self) -> bool:
        """Whether telegrams have been read with the present key, or without one if none is set."""
        return self._reader.proof == self._digest and not self._asking

    @callback
    def note_success(self) -> None:
        """Take note that a telegram was read."""
        self._reader.proof = self._digest
        self.failed.clear()
        if self._asking:
            self._asking = False
            for flow in self._entry.async_get_active_flows(self._hass, {SOURCE_REAUTH}):
                self._hass.config_entries.flow.async_abort(flow["flow_id"])

    @callback
    def note_failure(self, reception: Reception, fingerprint: int) -> None:
        """Take note that a telegram did not decrypt. A repeater's or another receiver's copy is skipped."""
        failed = self.failed
        may_be_copy = failed and (reception.header.repeated or reception.source.id != failed[-1].source.id)
        if may_be_copy and fingerprint == self._last_failure:
            return
        self._last_failure = fingerprint
        failed.append(reception)
        never_read = not self._entry.data.get(CONF_KEY) and self._reader.proof is None
        if len(failed) == _FAILURES or never_read:
            self._ask()

    def _ask(self) -> None:
        """Start reauth unless it is running. It is checked each time, since the user may have closed it."""
        self._asking = True
        try:
            # Looking up our flow is quick. `async_start_reauth` would search all flows on every telegram.
            self._hass.config_entries.flow.async_get(self._flow_id)
        except UnknownFlow:
            self._entry.async_start_reauth(self._hass)
            for flow in self._entry.async_get_active_flows(self._hass, {SOURCE_REAUTH}):
                if "step_id" in flow:  # one that has yet to show its form cannot be looked up
                    self._flow_id = flow["flow_id"]
