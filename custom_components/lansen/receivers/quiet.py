"""Notices a stick whose radio has stopped, by comparing its silence with its usual gaps between telegrams."""

from collections import deque
from math import inf
from time import monotonic

from ..wmbus.link import LANSEN

_SHORTEST_GAP = 60  # telegrams that come closer together count as one, so that bursts are ignored
_LONGEST_GAP = 3600
_MIN_GAPS, _MAX_GAPS = 10, 30
_MISSED_GAPS = 5
_MIN_TIMEOUT = 15 * 60


class _Gaps:
    """The latest gaps between telegrams."""

    def __init__(self) -> None:
        self._gaps: deque[float] = deque(maxlen=_MAX_GAPS)
        self.last: float | None = None

    def heard(self, now: float) -> None:
        if self.last is None:
            self.last = now
        elif now - self.last >= _SHORTEST_GAP:
            self._gaps.append(now - self.last)
            self.last = now

    @property
    def timeout(self) -> float:
        """How long a silence must last to be unusual. Infinite unless telegrams have come regularly."""
        if len(self._gaps) < _MIN_GAPS:
            return inf
        usual = sorted(self._gaps)[-2]  # the second longest, since the longest may have been an outage
        return max(_MIN_TIMEOUT, _MISSED_GAPS * usual) if usual <= _LONGEST_GAP else inf


class QuietWatch:
    """Says when to reopen the port, and when that has not helped.

    Any maker's telegram shows that the radio works. `is_deaf`, which raises a repair, needs more:

    - Lansen devices must be missing, since many other meters send nothing at night or at weekends.
    - Several senders must have been heard, since a single one may just have a flat battery.
    """

    def __init__(self) -> None:
        self._all, self._lansen = _Gaps(), _Gaps()
        self._waiting_since = monotonic()
        self._sender = b""
        self._sender_changed = -inf
        self._reopened = False
        self.is_deaf = False

    def heard(self, sender: bytes) -> None:
        """Note a telegram, by the manufacturer and id in its link header."""
        now = self._waiting_since = monotonic()
        if self._sender not in (sender, b""):
            self._sender_changed = now
        self._sender = sender
        self._reopened = self.is_deaf = False
        self._all.heard(now)
        if sender.startswith(LANSEN):
            self._lansen.heard(now)

    def connected(self) -> None:
        """Note that the port was opened. Nothing could be heard while it was closed."""
        self._waiting_since = monotonic()

    def should_reopen(self) -> bool:
        """Tell whether the silence is too long. Set `is_deaf` if reopening has been tried already."""
        if self._all.last and self._lansen.last and self._all.last - self._lansen.last > self._lansen.timeout:
            self._lansen = _Gaps()  # the radio has worked since, so it is the devices that have stopped
        timeout = self._lansen.timeout if self._reopened else min(self._all.timeout, self._lansen.timeout)
        if monotonic() - self._waiting_since < timeout:
            return False
        heard_several = self._all.last is not None and self._all.last - self._sender_changed <= _LONGEST_GAP
        self.is_deaf, self._reopened = self._reopened and heard_several, True
        return True
