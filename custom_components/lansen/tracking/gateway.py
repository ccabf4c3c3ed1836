"""What is known of a gateway: its clock, and how long it keeps its devices waiting."""

from dataclasses import dataclass, field, fields
from itertools import pairwise
from math import inf
from typing import Any, Self

from ..wmbus.layout import Readings
from .gateway_clock import GatewayClock
from .holes import Span
from .reception import DAY, HOUR

STATUS_INTERVAL = 12 * HOUR  # over MQTT

WEEK = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_PAUSE = 10 * 60  # without a packet for so long, a session has ended
_LONG_PAUSE = 45 * 60  # a live gateway's shorter ones are those of its devices
_LIVE_AFTER = 180


def _announced_interval(status: Readings) -> float:
    """Return the longest time between two uploads by a status's settings."""
    minutes, days = status.get("upload_interval"), status.get("upload_days")
    if isinstance(minutes, int) and 0 < minutes <= 1440:
        interval = minutes * 60
    else:
        interval = DAY if status.get("upload_time") else 0
    if interval and days and isinstance(days, list) and len(days) < len(WEEK):
        numbers = sorted(map(WEEK.index, days))
        return DAY * max(later - earlier for earlier, later in pairwise([*numbers, numbers[0] + 7]))
    return interval


def _listening_interval(status: Readings) -> float:
    """Return how long a status says that the gateway's radio may be off."""
    minutes = status.get("pause_timer")
    if status.get("listen_start"):
        return DAY
    return minutes * 60 if isinstance(minutes, int) and 0 < minutes <= 1440 else 0


@dataclass(slots=True)
class Gateway:
    """Its schedule is learned from its status, and from the pauses between its sessions."""

    clock: GatewayClock = field(default_factory=GatewayClock)
    announced: float = 0  # the time between uploads, by its status
    listens_every: float = 0  # by its status, if it listens only at times
    is_live: bool = False  # it forwards at once, whatever its status announces
    usual_pause: float = 0
    last_pause: float = 0
    last_packet: float = 0  # of any kind
    last_upload: float = 0  # when it last forwarded a telegram, or connected on schedule with none
    is_silent: bool = False  # overdue, or live and no longer heard
    holes: list[Span] = field(default_factory=list)  # in its last upload that had any
    _live_since: float = inf
    _was_off: bool = False  # Home Assistant has been off since the last upload

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        """Undo `as_stored`."""
        given: dict[str, Any] = stored | {"clock": GatewayClock(*stored["clock"])}
        return cls(**given, _was_off=True)

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        public = {each.name: getattr(self, each.name) for each in fields(self) if each.name[0] != "_"}
        return public | {"clock": self.clock.as_stored()}

    @property
    def interval(self) -> float:
        """How long it may be until the gateway delivers again. It is 0 if it always forwards at once."""
        if self.is_live:
            return max(self.listens_every, self.usual_pause if self.usual_pause > _LONG_PAUSE else 0)
        return max(self.announced, self.listens_every, self.usual_pause)

    @property
    def is_forwarding(self) -> bool:
        """Whether it has passed on live packets since its last upload."""
        return self.is_live or self._live_since < inf

    def overdue_at(self, started: float) -> float:
        """Return when an upload is late by half its interval. One may have come before we `started`."""
        missed = max(started - self.last_upload, 0) // self.interval
        return self.last_upload + (missed + 1.5) * self.interval

    def take_status(self, status: Readings, now: float) -> None:
        """Take the schedule that a status announces. It holds until live packets show otherwise."""
        self.announced, self.listens_every = _announced_interval(status), _listening_interval(status)
        if self.announced:
            self.is_live, self._live_since = False, inf
        self.last_packet = now

    def take_packet(self, now: float, is_live: bool) -> None:
        """Take a forwarded telegram."""
        if self.last_upload and now - self.last_upload > _PAUSE:
            self._learn_pause(now - self.last_upload)
        self.last_packet, self.last_upload, self._was_off = now, now, False
        if is_live:
            self._live_since = min(self._live_since, now)
            if now - self._live_since >= _LIVE_AFTER and not self.is_live:
                self.is_live, self.usual_pause = True, 0

    def end_upload(self, span: float) -> None:
        """Note that it has stored telegrams. If they reach the present, their span is a first interval."""
        self.is_live, self._live_since = False, inf
        if not self.announced:
            self.usual_pause = self.usual_pause or span

    def end_session(self) -> None:
        """Count a connection on schedule as an upload, even if it had nothing to forward."""
        if self.last_packet - self.last_upload > 0.9 * self.interval:
            self.last_upload = self.last_packet

    def set_back(self, now: float) -> None:
        """Correct the times that were noted by a host's clock that has since been set."""
        self.clock.set_back(now)
        self._live_since, self._was_off = inf, True
        self.last_packet, self.last_upload = min(self.last_packet, now), min(self.last_upload, now)

    def _learn_pause(self, pause: float) -> None:
        """Where another interval is known, a longer pause is an outage, unless it comes twice in a row."""
        recurs = 0.75 * pause < self.last_pause < 1.33 * pause
        if recurs and not self._was_off:
            self.usual_pause = min(pause, self.last_pause)
        elif self.is_live or self.announced or self._was_off:
            self.usual_pause = min(pause, self.usual_pause) if not self.is_live else self.usual_pause
        else:
            self.usual_pause = pause
        if pause > _LONG_PAUSE or not self.is_live:
            self.last_pause = pause
