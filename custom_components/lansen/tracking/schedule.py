"""How long a gateway keeps its devices waiting: it may upload, or listen, only now and then."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

from ..wmbus.layout import Readings
from .reception import CLOCK_TOLERANCE, DAY

_WEEK = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_PAUSE = 10 * 60  # without a packet for so long, a session has ended
_LONG_PAUSE = 45 * 60  # a live gateway's shorter ones are those of its devices
_LIVE_AFTER = 180
_LIVE_IF_UNTIMED = 30 * 60  # without times, only its length tells an upload from live packets
_RECENT = 15 * 60


def _announced_interval(status: Readings) -> float:
    """Return the longest time between two uploads by a status's settings."""
    minutes, days = status.get("upload_interval"), status.get("upload_days")
    if isinstance(minutes, int) and 0 < minutes <= 1440:
        interval = minutes * 60
    else:
        interval = DAY if status.get("upload_time") else 0
    if interval and days and isinstance(days, list) and len(days) < len(_WEEK):
        numbers = sorted(map(_WEEK.index, days))
        return DAY * max(later - earlier for earlier, later in pairwise([*numbers, numbers[0] + 7]))
    return interval


def _listening_interval(status: Readings) -> float:
    """Return how long a status says that the gateway's radio may be off."""
    minutes = status.get("pause_timer")
    if status.get("listen_start"):
        return DAY
    return minutes * 60 if isinstance(minutes, int) and 0 < minutes <= 1440 else 0


@dataclass(slots=True)
class Schedule:
    """Learned from the gateway's status, and from the pauses between its sessions."""

    announced: float = 0
    is_live: bool = False  # it forwards at once, whatever its status announces
    usual_pause: float = 0
    last_pause: float = 0
    last_packet: float = 0
    session_start: float = 0
    _span: float = 0  # of the telegrams in this session, if they reach the present
    listens_every: float = 0  # by its status, if it listens only at times
    _was_off: bool = False  # Home Assistant has been off since the last packet
    _lags: tuple[float, float] | None = None  # the least and the greatest in this session
    _prompt: tuple[float, float] | None = None  # a lag of packets that came without delay, and since when

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        """Undo `as_stored`."""
        schedule = cls(stored["upload"], *stored.get("sessions", ()))
        schedule._was_off = True
        return schedule

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        pauses = [self.usual_pause, self.last_pause]
        sessions = [
            self.is_live,
            *pauses,
            self.last_packet,
            self.session_start,
            self._span,
            self.listens_every,
        ]
        return {"upload": self.announced, "sessions": sessions}

    @property
    def interval(self) -> float:
        """How long it may be until the gateway delivers again, or 0."""
        pause = self.usual_pause
        # Live packets that are far apart each seem to be a session, but they come sooner than uploads would.
        if self.is_live or 0 < pause < min(0.75 * self.announced, _LONG_PAUSE):
            return max(self.listens_every, pause if pause > _LONG_PAUSE else 0)
        return max(self.announced, self.listens_every, pause or self._span)

    def correct_times(self, correct: Callable[[float], float]) -> None:
        """Correct the times that were noted by a wrong clock."""
        if error := correct(self.session_start) - self.session_start:
            self.usual_pause, self.last_pause = 0, 0  # one of them may span the error
        self.last_packet, self.session_start = correct(self.last_packet), self.session_start + error
        self._span, self._lags, self._prompt = 0, None, None

    def take_status(self, status: Readings) -> None:
        """Take the settings that a status announces."""
        self.announced, self.listens_every = _announced_interval(status), _listening_interval(status)

    def take_packet(self, received: float, delay: float, lag: float | None, is_untimed: bool) -> None:
        """Take a forwarded telegram. The lag shows storing even while the delay cannot be told."""
        if received - self.last_packet > _PAUSE:
            self._start_session(received)
        self.last_packet, self._was_off = received, False
        if lag is None:
            return
        least, greatest = self._lags or (lag, lag)
        self._lags = least, greatest = min(least, lag), max(greatest, lag)
        if delay - (lag - least) < _RECENT < greatest - least:
            self._span = greatest - least

        prompt = self._prompt
        if delay > CLOCK_TOLERANCE or (prompt and abs(lag - prompt[0]) > CLOCK_TOLERANCE):
            self.is_live, self._prompt = False, None
        elif prompt is None:
            self._prompt = (lag, received)
        elif received - prompt[1] >= (_LIVE_IF_UNTIMED if is_untimed and self.announced else _LIVE_AFTER):
            self.is_live = True
            if received - self.session_start > self.usual_pause:
                self.usual_pause = 0

    def _start_session(self, received: float) -> None:
        pause = received - self.last_packet if self.last_packet else 0
        # For a live gateway a pause is an outage, unless it comes again: then it listens only at times.
        recurs = 0.75 * pause < self.last_pause < 1.33 * pause
        if self.is_live:
            self.usual_pause = min(pause, self.last_pause) if recurs else self.usual_pause
        elif not (self.announced or self._was_off) or (recurs and not (self.announced and self._was_off)):
            self.usual_pause = pause
        else:  # an upload may have failed, or have come while we were off
            self.usual_pause = min(pause, self.usual_pause)
        if pause > _LONG_PAUSE or not self.is_live:
            self.last_pause, self.session_start = pause, received
        self._span, self._lags, self._prompt = 0, None, None
