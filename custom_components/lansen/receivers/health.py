"""The one account of a receiver's health. It is told what happens, and names the fault that explains it."""

from collections import deque
from math import inf
from time import monotonic
from typing import NamedTuple

from ..wmbus.cut import CutTelegram
from ..wmbus.identity import link_serial
from ..wmbus.link import LANSEN
from .faults import SAMPLE_SIZE, Fault, Sample, cut_fault, unreadable_fault

# All times are in seconds.
_HOUR = 3600
_PATIENCE = 300  # how long a fault lasts before it is reported

_LINK_HOLDS = 30  # a link that brings no telegram has to last so long to count as working
_BRIEF_LINKS = 3  # after so many in a row, a new link must hold before the outage is over
_MIN_DROPS = 5  # of links that worked, within an hour

_CUT_IN_A_ROW = 3
_MAX_CUT_DEVICES = 100

_STREAM_PIECE = 64  # bytes of a port's stream that count as one message
_MIN_UNREAD = 20
_UNREAD_WITHIN = 2 * _HOUR  # a few damaged frames are normal on radio

_SHORTEST_GAP = 60  # telegrams that come closer together count as one, so that bursts are ignored
_MIN_GAPS, _MAX_GAPS = 10, 30
_MISSED_GAPS = 5
_MIN_SILENCE = 15 * 60


class _CutRun(NamedTuple):
    """A device's cut telegrams since its last whole one."""

    first: CutTelegram
    length: int
    last_at: float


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
        return max(_MIN_SILENCE, _MISSED_GAPS * usual) if usual <= _HOUR else inf


class Health:
    """Only a telegram that can be read is a sign of life."""

    def __init__(self) -> None:
        self.connected = False
        self.failure: str | None = None  # why it is not connected
        self.lost_at: float | None = None  # when the outage began, which brief links do not end
        self._link_fault: Fault | None = None  # set once the outage has lasted
        self._linked_at = self._heard_at = -inf
        self._link_was_used = False
        self._brief_links = 0
        self._drops: deque[float] = deque(maxlen=_MIN_DROPS)
        self._dropping_until = -inf
        self._cut: dict[str, _CutRun] = {}
        # What has arrived since the last telegram.
        self._unread: deque[float] = deque(maxlen=_MIN_UNREAD)
        self._unread_since = 0.0
        self._stream = b""
        self._latest: Sample | None = None
        self._reported: Sample | None = None
        # What it usually hears.
        self._all, self._lansen = _Gaps(), _Gaps()
        self._sender, self._sender_changed = b"", -inf
        self._reopened = self._is_deaf = False

    def link_up(self) -> None:
        """Note that the port or the broker is connected."""
        self.connected, self.failure = True, None
        self._linked_at, self._link_was_used = monotonic(), False
        # A bridge that is in use accepts each connection, and drops it at once.
        if self._brief_links < _BRIEF_LINKS:
            self._end_outage()

    def link_down(self, reason: str) -> bool:
        """Note why there is no link, and tell whether an outage begins with this."""
        if self._link_has_held():
            self._brief_links = 0
            self._end_outage()
            if reason == "connection_lost":
                self._note_drop(monotonic())
        elif self.connected:
            self._brief_links += 1
        self.connected, self.failure = False, reason
        if begins := self.lost_at is None:
            self.lost_at = monotonic()
        return begins

    def heard(self, sender: bytes = b"", serial: str | None = None) -> None:
        """Note a telegram that was read.

        A stick gives `sender`, the manufacturer and id in the link header. A Lansen telegram has `serial`.
        """
        now = self._heard_at = monotonic()
        self._link_was_used = True
        self._reopened = self._is_deaf = False
        self._unread.clear()
        self._stream, self._latest, self._reported = b"", None, None
        if serial and self._cut:
            self._cut.pop(link_serial(serial), None)
        if sender:
            if self._sender not in (sender, b""):
                self._sender_changed = now
            self._sender = sender
            self._all.heard(now)
            if sender.startswith(LANSEN):
                self._lansen.heard(now)

    def heard_cut(self, telegram: CutTelegram) -> None:
        """Note a telegram that lacks its end, as when a stick's buffer is small."""
        if run := self._cut.get(telegram.serial):
            self._cut[telegram.serial] = _CutRun(run.first, run.length + 1, monotonic())
        elif len(self._cut) < _MAX_CUT_DEVICES:
            self._cut[telegram.serial] = _CutRun(telegram, 1, monotonic())

    def unread_message(self, data: bytes, topic: str = "", cause: str = "") -> None:
        """Note a message or a frame that could not be read."""
        if not self._unread:
            self._unread_since = monotonic()
        self._unread.append(monotonic())
        # An empty message makes a poor example.
        if data:
            self._latest = Sample(data[:SAMPLE_SIZE], topic, cause)

    def unread_bytes(self, data: bytes) -> None:
        """Note bytes from a port that gave no frame."""
        self._stream += data
        pieces, rest = divmod(len(self._stream), _STREAM_PIECE)
        for _ in range(pieces):
            self.unread_message(self._stream)
        self._stream = self._stream[len(self._stream) - rest :]

    def should_reopen(self) -> bool:
        """Tell whether a stick has been quiet for unusually long. If that happens twice, it is a fault.

        Any maker's telegram shows that the radio works. The fault needs more:

        - Lansen devices must be missing, since many other meters send nothing at night or at weekends.
        - Several senders must have been heard, since a single one may just have a flat battery.
        """
        if self._all.last and self._lansen.last and self._all.last - self._lansen.last > self._lansen.timeout:
            self._lansen = _Gaps()  # the radio has worked since, so it is the devices that have stopped
        timeout = self._lansen.timeout if self._reopened else min(self._all.timeout, self._lansen.timeout)
        # Nothing could be heard while the port was closed.
        if monotonic() - max(self._heard_at, self._linked_at) < timeout:
            return False
        heard_several = self._all.last is not None and self._all.last - self._sender_changed <= _HOUR
        self._is_deaf, self._reopened = self._reopened and heard_several, True
        return True

    def review(self, model: str) -> Fault | None:
        """Return the fault that explains the others: a stick that cuts telegrams also seems unreadable."""
        now = monotonic()
        if self._link_has_held():
            self._end_outage()
        elif self.failure and self.lost_at is not None and now - self.lost_at >= _PATIENCE:
            self._link_fault = Fault(self.failure, is_link_lost=True)
        cut, sample = self._always_cut(now), self._lasting_sample(now)
        if self._link_fault:
            return self._link_fault
        if now < self._dropping_until:
            return Fault("keeps_dropping")
        if cut:
            return cut_fault(model, cut)
        if sample:
            return unreadable_fault(model, sample)
        return Fault("stick_quiet") if self._is_deaf and self.connected else None

    def _note_drop(self, now: float) -> None:
        """Another program that reads the port breaks the link again and again, with telegrams in between."""
        self._drops.append(now)
        if now < self._dropping_until or (len(self._drops) == _MIN_DROPS and now - self._drops[0] <= _HOUR):
            self._dropping_until = now + _HOUR

    def _end_outage(self) -> None:
        self.lost_at = self._link_fault = None

    def _link_has_held(self) -> bool:
        return self.connected and (self._link_was_used or monotonic() - self._linked_at >= _LINK_HOLDS)

    def _always_cut(self, now: float) -> list[CutTelegram]:
        """Return a telegram of each device that is always cut, and forget those that are no longer heard."""
        self._cut = {serial: run for serial, run in self._cut.items() if now - run.last_at < _HOUR}
        return sorted(run.first for run in self._cut.values() if run.length >= _CUT_IN_A_ROW)

    def _lasting_sample(self, now: float) -> Sample | None:
        """Return an example if nothing can be read. It stays the same while that lasts."""
        times = self._unread
        while times and now - times[0] > _UNREAD_WITHIN:
            times.popleft()
        # Once a telegram has been read, other messages may just share a topic with a device seldom heard.
        patience = _PATIENCE if self._heard_at == -inf else _HOUR
        if not times:
            self._reported = None
        elif self._reported is None and len(times) == _MIN_UNREAD and now - self._unread_since >= patience:
            self._reported = self._latest
        return self._reported
