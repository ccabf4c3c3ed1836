"""All trackers of one installation, behind its intake."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from datetime import tzinfo
from typing import Any

from ..wmbus.errors import TelegramError
from ..wmbus.security import Key
from .events import ClockSet, Event, GatewayChanged, Heard, Holes, Updated
from .gateway import Gateway
from .host_clock import HostClock
from .intake import UPLOAD_ENDS_AFTER, Batch, Intake
from .ledgers import Ledgers
from .reception import HOUR, LONGEST_STORED, Reception
from .silence import MINIMUM
from .tracker import Surroundings, Tracker

_TELEGRAMS_IN_A_GO = 200
_COUNTS_IN_A_GO = 2000
_LONGEST_PAUSE = 20  # in an upload, as when a mobile link is lost for a moment
_HOURS_FOR_ALL = 20_000  # of measurements that are written already, kept in case another upload shares them
_LEAST_HOURS = 30


class Site:
    """Each `now` is the wall clock's time.

    Call `receive` for each telegram, `flush` every second or two while `is_uploading`, and `review` every ten
    seconds. The generators may be paused between their items.
    """

    def __init__(
        self,
        zone: tzinfo,
        measured: Collection[str],
        gateways: dict[str, Any] | None = None,
        clock: Sequence[float] = (),
    ) -> None:
        self.clock = HostClock(*clock)
        self.gateways = {serial: Gateway.from_stored(item) for serial, item in (gateways or {}).items()}
        self.intake = Intake(self.clock, zone, self.gateways)
        self.ledgers = Ledgers(zone)
        self.trackers: dict[str, Tracker] = {}
        self._surroundings = Surroundings(self.clock, self.gateways, self.ledgers, measured)
        self._added: dict[str, Tracker] = {}
        self._waiting: dict[str, float] = {}  # until when a device waits for more of an upload, by serial
        self._trimmed_at, self._clock_was_set = 0.0, False

    @property
    def is_uploading(self) -> bool:
        """Whether `flush` has work to come."""
        return bool(self.intake.uploading or self._waiting)

    def stored_gateways(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        return {serial: gateway.as_stored() for serial, gateway in self.gateways.items()}

    def advance(self, now: float) -> float:
        """Take the wall clock's time, and return the one that tracking runs on."""
        if self.clock.advance(now):
            self._clock_was_set = True
            for gateway in self.gateways.values():
                gateway.set_back(self.clock.now)
            for tracker in self.trackers.values():
                tracker.set_back(self.clock.now)
            self.ledgers.set_back(self.clock.now)
        return self.clock.now

    def add(
        self,
        serial: str,
        now: float,
        key: Key | None = None,
        timeout: float | None = None,
        stored: dict[str, Any] | None = None,
        medium: str | None = None,
    ) -> list[Event]:
        """Add a device, or change its settings. Its ledgers must have been restored."""
        self.advance(now)
        events: list[Event] = []
        tracker, earlier = self.trackers.get(serial), []
        if tracker is None or (not tracker.is_added and stored):
            earlier = tracker.recent.in_order() if tracker else []
            tracker = self.trackers[serial] = Tracker(serial, self._surroundings, stored)
            tracker.set_back(self.clock.now)  # a disabled device misses the corrections of the clock
        self._added[serial] = tracker
        tracker.chosen_medium = medium
        tracker.add(key, timeout, events)
        if earlier:
            tracker.catch_up(earlier, events)
        return events

    def is_added(self, serial: str) -> bool:
        """Tell whether a device has been added."""
        return serial in self._added

    def remove(self, serial: str) -> None:
        """Undo `add`. Its last telegrams are kept, so that its card can come back."""
        removed = self._added.pop(serial)
        tracker = self.trackers[serial] = Tracker(serial, self._surroundings)
        tracker.catch_up(removed.recent.in_order(), [])

    def forget(self, serial: str) -> None:
        """Drop the tracker of a device that has not been added."""
        if serial not in self._added:
            self.trackers.pop(serial, None)

    def forget_sources(self, sources: Collection[str]) -> Iterator[list[Event]]:
        """Drop what is known of the sticks and gateways of a deleted receiver."""
        for serial in self.gateways.keys() & sources:
            del self.gateways[serial]
            yield [GatewayChanged(serial, is_silent=False)]
        for tracker in list(self._added.values()):
            if sum(map(tracker.signal.forget, sources)):
                yield [
                    Updated(tracker.serial, {"rssi": tracker.signal.rssi} if tracker.signal.measured else {})
                ]

    def receive(self, reception: Reception, now: float) -> list[Event]:
        """Take a telegram. One that is malformed raises, unless it is held with an upload."""
        self.advance(now)
        if (dated := self.intake.take(reception)) is None:
            return []
        events: list[Event] = []
        serial = reception.header.serial
        tracker = self.trackers.get(serial) or Tracker(serial, self._surroundings)
        is_guessed = reception.source.is_gateway and not (
            dated.is_sure or reception.retained or self.clock.skew
        )
        if not is_guessed or reception.is_status or tracker.new_among([dated]):
            tracker.take(dated, events)
        self.trackers[serial] = tracker
        if reception.source.is_gateway and not reception.retained and tracker.inputs.may_hide_a_jump:
            self._waiting[serial] = self.clock.now + UPLOAD_ENDS_AFTER  # it may begin an upload
        else:
            self._show(tracker, events)
        return events

    def flush(self, now: float, may_end: bool = True, final: bool = False) -> Iterator[list[Event]]:
        """Take the uploads that have ended, or all if it is `final`. None ends unless it `may_end`."""
        self.advance(now)
        for batch in self.intake.hand_on(may_end, final):
            if isinstance(batch, Holes):
                yield [batch]
            else:
                yield from self._take_batch(batch)
        for serial, until in list(self._waiting.items()):
            is_due = (
                may_end and not 0 < until - self.clock.now <= _LONGEST_PAUSE and not self.intake.holds(serial)
            )
            if final or is_due:
                events: list[Event] = []
                self._waiting.pop(serial, None)
                if tracker := self._added.get(serial):
                    tracker.show(events)
                yield events

    def review(self, now: float) -> Iterator[list[Event]]:
        """Notice silence, and keep the hours within their bounds."""
        now, uploading = self.advance(now), self.intake.uploading
        if self._clock_was_set:
            self._clock_was_set = False
            yield [ClockSet("")]
        trim = abs(now - self._trimmed_at) >= HOUR and not self.clock.skew
        if trim:
            self._trimmed_at = now
        hours = max(_HOURS_FOR_ALL // max(len(self._added), 1), _LEAST_HOURS)
        for serial, gateway in list(self.gateways.items()):
            if gateway.is_silent != (is_silent := self._is_silent(serial, gateway)):
                gateway.is_silent = is_silent
                yield [GatewayChanged(serial, is_silent)]
        for tracker in list(self._added.values()):
            events: list[Event] = []
            # In the midst of an upload, its newest telegram may be yet to come.
            if not uploading or (
                uploading.isdisjoint(tracker.silence.ways) and not self.intake.holds(tracker.serial)
            ):
                tracker.review(events)
            if trim:
                tracker.hours.trim(now - LONGEST_STORED, now, hours)
            yield events

    def _take_batch(self, batch: Batch) -> Iterator[list[Event]]:
        serial, telegrams, is_last, lacks_start = batch
        tracker = self.trackers[serial] = self.trackers.get(serial) or Tracker(serial, self._surroundings)
        if is_guessed := bool(telegrams) and not telegrams[0].is_sure:
            telegrams = tracker.new_among(telegrams)
        events: list[Event] = []
        for number, dated in enumerate(telegrams, 1):
            with suppress(TelegramError):
                tracker.take(dated, events, is_new=is_guessed)
            if not number % _COUNTS_IN_A_GO:
                tracker.inputs.judge_so_far()
            if not number % _TELEGRAMS_IN_A_GO:
                yield events
                events = []
        # The device may have been deleted, or its tracker forgotten, while this was paused.
        is_tracked = self.trackers.get(serial) is tracker
        if is_tracked and lacks_start and tracker.inputs.may_hide_a_jump:
            self._waiting[serial] = self.clock.now + _LONGEST_PAUSE
        elif is_tracked and (is_last or not tracker.is_added):
            self._show(tracker, events)
            tracker.review(events)
        yield events

    def _show(self, tracker: Tracker, events: list[Event]) -> None:
        if tracker.is_added:
            self._waiting.pop(tracker.serial, None)
            tracker.show(events)
        else:
            events.append(Heard(tracker.serial))

    def _is_silent(self, serial: str, gateway: Gateway) -> bool:
        """Tell whether a gateway that an added device needs is overdue, or has stopped forwarding."""
        now, started = self.clock.now, 0 if gateway.is_silent else self.clock.started
        if now < (
            gateway.overdue_at(started) if gateway.interval else max(gateway.last_packet, started) + MINIMUM
        ):
            return False
        if now - gateway.last_packet > LONGEST_STORED:
            return serial in self._added
        silences = [each.silence for each in self._added.values() if serial in each.silence.ways]
        if gateway.interval:
            return bool(silences) or serial in self._added
        # It is missed as soon as a device that it was bringing would be.
        deadlines = (silence.ways[serial][0] + silence.live_timeout for silence in silences)
        return any(gateway.last_packet < deadline <= now for deadline in deadlines)
