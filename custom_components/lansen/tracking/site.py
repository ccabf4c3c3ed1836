"""All trackers of one installation, and the uploads that are going on."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any

from ..wmbus.errors import TelegramError
from ..wmbus.security import Key
from .clock import LONGEST_STORED
from .events import Event
from .gateway import Gateways
from .host_clock import Correction, HostClock
from .reception import CLOCK_TOLERANCE, AirTime, Reception, Timing
from .tracker import Surroundings, Tracker

UPLOAD_ENDS_AFTER = 7  # seconds without a stored telegram

_SHOWN_EVERY = 30
_TOO_OLD_TO_SHOW = 30 * 60  # in the midst of an upload, when newer values are likely to follow
_LONGEST_UPLOAD = 600  # one that goes on is ended in parts
_MAX_UNDATED = 20_000
_HOURS_FOR_ALL = 20_000  # of history that is written already, kept in case another upload shares them
_LEAST_HOURS = 30


@dataclass(slots=True)
class _Upload:
    started: float
    last: float
    trackers: dict[str, Tracker] = field(default_factory=dict)
    # With their times of arrival. The upload's end may prove the gateway's clock.
    undated: list[tuple[Reception, float]] = field(default_factory=list)


def _is_worth_showing(tracker: Tracker) -> bool:
    return not tracker.available or tracker.age < _TOO_OLD_TO_SHOW


class Site:
    """Each `now` is the wall clock's time.

    Call `receive` for each telegram, and `flush` when no more are queued and then every second or two while
    `is_uploading`. Call `review` every ten seconds. The generators may be paused between their items.
    """

    def __init__(
        self,
        zone: tzinfo,
        measured: Collection[str],
        gateways: dict[str, Any] | None = None,
        clock: Sequence[float] = (0, 0, 0),
    ) -> None:
        self.clock = HostClock(clock)
        self.gateways = Gateways(zone, self.clock, gateways or {})
        self.trackers: dict[str, Tracker] = {}
        self._surroundings = Surroundings(self.clock, self.gateways, measured)
        self._added: dict[str, Tracker] = {}
        self._uploads: dict[str, _Upload] = {}  # by source
        self._due: dict[str, Tracker] = {}
        self._shown_at: dict[str, float] = {}  # when an unfinished upload was last shown, by serial
        self._undated = 0
        self._trimmed_at = 0.0

    @property
    def is_uploading(self) -> bool:
        """Whether `flush` has work to come."""
        return bool(self._uploads)

    @property
    def has_values_to_show(self) -> bool:
        """Whether `flush` has work at once."""
        return bool(self._due)

    def is_in_upload(self, serial: str) -> bool:
        """Tell whether more of a device's stored telegrams may be about to come."""
        return any(serial in upload.trackers for upload in self._uploads.values())

    def add(
        self,
        serial: str,
        now: float,
        key: Key | None = None,
        timeout: float | None = None,
        stored: dict[str, Any] | None = None,
        interrupted: bool = False,
    ) -> list[Event]:
        """Add a device, or change its settings. If `interrupted`, `stored` may be out of date."""
        self._advance(now)
        events: list[Event] = []
        tracker, earlier = self.trackers.get(serial), []
        if tracker is None or (not tracker.is_added and stored and "order" in stored):
            earlier = tracker.kept.in_order() if tracker else []
            tracker = self.trackers[serial] = Tracker(serial, self._surroundings, stored)
            if interrupted:
                tracker.values.distrust_counts()
            # Release 1.0.0 did not store the clock, and a disabled device misses its corrections.
            if tracker.age < -CLOCK_TOLERANCE:
                tracker.correct_times(Correction(0, tracker.age))
        self._added[serial] = tracker
        tracker.add(key, timeout, events)
        if earlier:
            tracker.catch_up(earlier, events)
        return events

    def remove(self, serial: str) -> None:
        """Undo `add`. Its last telegrams are kept, so that its card can come back."""
        removed = self._added.pop(serial)
        self._shown_at.pop(serial, None)
        tracker = self.trackers[serial] = Tracker(serial, self._surroundings)
        tracker.catch_up(removed.kept.in_order(), [])

    def forget(self, serial: str) -> None:
        """Drop the tracker of a device that has not been added."""
        if serial not in self._added:
            self.trackers.pop(serial, None)

    def receive(self, reception: Reception, now: float) -> list[Event]:
        """Take a telegram. One that is malformed raises."""
        self._advance(now)
        serial, air = reception.header.serial, self._date(reception)
        is_live = not reception.source.is_gateway or self.gateways.is_live(reception, air)
        events: list[Event] = []
        tracker = self.trackers.get(serial) or Tracker(serial, self._surroundings)
        air = tracker.receive(reception, air, events)
        self.trackers[serial] = tracker
        if is_live:
            tracker.show(events)
        if reception.source.is_gateway and (not is_live or air.timing is Timing.UNSURE or tracker.is_waiting):
            self._join_upload(tracker, reception, air, is_live)
        return events

    def is_live(self, reception: Reception) -> bool:
        """Tell whether a gateway's packet is sure to have come straight from the air."""
        air = self.gateways.date(reception)
        return air.timing is Timing.SURE and self.gateways.is_live(reception, air)

    def flush(self, now: float, final: bool = False) -> Iterator[list[Event]]:
        """Show what uploads have brought, and end those that have paused, or all if it is `final`."""
        self._advance(now)
        for source, upload in list(self._uploads.items()):
            paused = self.clock.now - upload.last >= UPLOAD_ENDS_AFTER
            if final or paused or self.clock.now - upload.started >= _LONGEST_UPLOAD:
                yield from self._end_upload(source, paused)
        while self._due:
            events: list[Event] = []
            tracker = self._due.pop(next(iter(self._due)))
            if _is_worth_showing(tracker):
                self._shown_at[tracker.serial] = self.clock.now
                tracker.show(events)
            yield events

    def review(self, now: float) -> Iterator[list[Event]]:
        """Notice silence, and keep history within its bounds."""
        self._advance(now)
        trim = abs(now - self._trimmed_at) >= 3600 and self.clock.is_trusted
        if trim:
            self._trimmed_at = now
        hours = max(_HOURS_FOR_ALL // max(len(self._added), 1), _LEAST_HOURS)
        for tracker in list(self._added.values()):
            events: list[Event] = []
            # In the midst of an upload, its newest telegram may be yet to come.
            newest = tracker.order.newest
            upload = self._uploads.get(newest.source) if newest else None
            if upload is None or tracker.serial not in upload.trackers:
                tracker.review(events)
            if trim:
                tracker.history.trim(now - LONGEST_STORED, now, hours)
            yield events

    def _advance(self, now: float) -> None:
        if correction := self.clock.advance(now):
            self._correct_times(correction)

    def _date(self, reception: Reception) -> AirTime:
        if not reception.source.is_gateway:
            return self.gateways.date(reception)
        if correction := self.gateways.learn(reception):
            self._correct_times(correction)
            self.gateways.learn(reception)
        return self.gateways.take(reception)

    def _correct_times(self, correction: Correction) -> None:
        correct, self._shown_at = correction.apply, {}
        self.gateways.correct_times(correction)
        for upload in self._uploads.values():
            upload.started, upload.last = correct(upload.started), correct(upload.last)
            upload.undated = [(reception, correct(received)) for reception, received in upload.undated]
        for tracker in self.trackers.values():
            tracker.correct_times(correction)

    def _join_upload(self, tracker: Tracker, reception: Reception, air: AirTime, is_live: bool) -> None:
        source, now = reception.source.id, self.clock.now
        upload = self._uploads.get(source) or self._uploads.setdefault(source, _Upload(now, now))
        upload.trackers[tracker.serial] = tracker
        if not is_live:
            upload.last = now
        if tracker.is_added:
            if now - self._shown_at.get(tracker.serial, 0) >= _SHOWN_EVERY and _is_worth_showing(tracker):
                self._due[tracker.serial] = tracker
            if not air.is_exact and reception.gateway_time is not None and self._undated < _MAX_UNDATED:
                upload.undated.append((reception, air.received))
                self._undated += 1

    def _end_upload(self, source: str, is_whole: bool) -> Iterator[list[Event]]:
        if (upload := self._uploads.pop(source, None)) is None:
            return
        if is_whole:
            self.gateways.end_upload(source, self.clock.now)
        self._undated -= len(upload.undated)
        for serial in upload.trackers:
            if tracker := self.trackers.get(serial):
                events: list[Event] = []
                tracker.judge_doubtful(events)
                yield events
        for reception, received in upload.undated:
            if tracker := self._added.get(reception.header.serial):
                events = []
                with suppress(TelegramError):
                    tracker.receive_again(reception, self.gateways.date(reception, received), events)
                yield events
        for serial in upload.trackers:
            if tracker := self._added.get(serial):
                events = []
                tracker.end_upload(events)
                yield events
