"""All that is known of one serial, whether its device has been added or has only a card."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ..wmbus.errors import NeedsKeyError, TelegramError
from ..wmbus.products import GW5
from ..wmbus.security import Key
from ..wmbus.telegram import Telegram, decode
from .counter import AFTER_GAP, GUESSED, REPEATED
from .counts import Counts
from .events import Aged, AvailabilityChanged, Event, Identified, Updated
from .gateway import STATUS_INTERVAL, Gateway
from .heard_share import HeardShare
from .host_clock import HostClock
from .hours import Hours
from .inputs import Inputs
from .ledgers import Ledgers
from .meter import is_total
from .order import NEAR, Newest, Order, Verdict
from .rate import RATE_LIFE, rate_of
from .reader import Reader
from .recent import Recent
from .reception import CLOCK_TOLERANCE, LONGEST_STORED, Dated, steps_between
from .signal import Signal
from .silence import INTERVALS, MINIMUM, Silence
from .values import Values, alarms_in

_VERSIONS = frozenset(("software_version", "hardware_version"))
_MISSING_TIMEOUTS = 4  # after so many, a reading that is no longer sent is unknown
_CONFIRMING = 3  # telegrams


@dataclass(frozen=True, slots=True)
class Surroundings:
    """What all trackers of a site share."""

    clock: HostClock
    gateways: Mapping[str, Gateway]
    ledgers: Ledgers
    measured: Collection[str]  # the readings that get a mean, a minimum and a maximum for each hour


class Tracker:
    """Until it is added it only keeps order, since its key may not be known. Methods append to `events`."""

    def __init__(self, serial: str, surroundings: Surroundings, stored: dict[str, Any] | None = None) -> None:
        stored = stored or {}
        self.serial, self._clock = serial, surroundings.clock
        self._gateways, self._measured = surroundings.gateways, surroundings.measured
        self.is_added = self.available = False
        self.chosen_medium: str | None = None  # the user's, for a device that does not say
        self.reader = Reader(serial, stored)
        self.order = Order(stored.get("order"))
        self.silence = Silence(self._gateways, stored.get("silence"))
        self.signal = Signal(stored.get("signal"))
        self.values = Values(stored.get("values"))
        self.heard_share = HeardShare(stored.get("heard", ""))
        self.hours = Hours(surroundings.measured)
        self.recent = Recent()
        self._period: float = stored.get("period", 300)  # the product's, until its own has been measured
        self.inputs = Inputs(serial, surroundings.ledgers, self.values, stored.get("told_sets", {}))
        self._has_aged = False

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        return self.reader.as_stored() | {
            "order": self.order.as_stored(),
            "silence": self.silence.as_stored(),
            "signal": self.signal.as_stored(),
            "values": self.values.as_stored(),
            "heard": self.heard_share.as_stored(),
            "period": self._period,
            "told_sets": self.inputs.told_sets,
        }

    @property
    def counts(self) -> Mapping[str, Counts]:
        """Those of each of its inputs."""
        return self.inputs.counts

    @property
    def heard(self) -> float:
        """When the newest telegram was on the air, or 0."""
        return self.order.newest.heard if self.order.newest else 0

    @property
    def last_seen(self) -> float:
        """As `heard`, by the wall clock."""
        return self.heard and self.heard - self._clock.skew

    @property
    def age(self) -> float:
        """The seconds since the newest telegram was on the air."""
        return self._clock.now - self.heard

    @property
    def period(self) -> float:
        """The seconds between two telegrams on the air."""
        return self.silence.losses.period or self._period

    @property
    def timeout(self) -> float:
        """The seconds after which it is unavailable."""
        return self.silence.chosen or self.silence.learned_timeout(self.heard)

    def rate(self, name: str) -> float | None:
        """Return how fast an input counts now, in its reading's unit a second."""
        if self.age >= RATE_LIFE or self.values.readings.get(name) is None or name not in self.counts:
            return None
        return rate_of(
            self.counts[name], self.silence.chosen or self.silence.live_timeout, not is_total(name)
        )

    def add(self, key: Key | None, timeout: float | None, events: list[Event]) -> None:
        """Read its telegrams from now on, or with other settings, beginning with those that were kept."""
        self.reader.use_key(key)
        self.silence.chosen = timeout
        if not self.is_added and self.recent.accepted:
            self._read_newest_kept(events)
        self.is_added = True
        self.inputs.refresh()
        self.catch_up(self.recent.take_unread(), events)

    def catch_up(self, earlier: list[Dated], events: list[Event]) -> None:
        """Take telegrams that arrived before it could read them."""
        for dated in earlier:
            if not self.order.knows(dated.fingerprint):
                with suppress(TelegramError):
                    self.take(dated, events)
        self._set_available(self._is_alive(), events)
        self.show(events)

    def take(self, dated: Dated, events: list[Event], is_new: bool = False) -> None:
        """Take a telegram. Changes wait for `show`. A malformed one raises."""
        if self.is_added:
            self.hours.heard.add(dated)
        match verdict := Verdict.NEW if is_new else self.order.judge(dated):
            case Verdict.COPY:
                self._hear(dated)
                if not self.is_added:
                    self.recent.add_copy(dated)
                self._take_past(dated)
            case Verdict.PAST:
                self._take_past(dated)
            case _:
                self._take_new(dated, verdict, events)

    def new_among(self, guessed: list[Dated]) -> list[Dated]:
        """Return those telegrams of an upload without sure times that cannot be older than the newest."""
        newest, last = self.order.newest, guessed[-1]
        if self.is_added:
            self.hours.heard.add(last)  # also if none of them is new
        if newest is None:
            return guessed
        if last.time < newest.heard - CLOCK_TOLERANCE:
            return []
        fingerprints = [dated.fingerprint for dated in guessed]
        if newest.fingerprint in fingerprints:
            return guessed[fingerprints.index(newest.fingerprint) + 1 :]
        steps = steps_between(newest.access_number, last.number)
        follows = 0 < steps <= min(NEAR + 2 * (last.time - newest.heard) / self.period, 127)
        if last.reception.source.id == newest.source:
            is_late = self.order.knows(last.fingerprint) or (steps > 256 - NEAR and len(guessed) == 1)
            if is_late and last.time - newest.heard < MINIMUM:
                return []
        elif self._is_alive():
            # Another way brings it anyway, so only what surely follows its newest is taken.
            recent = guessed[-steps:] if follows and not self._lower_counts(last) else []
            return [each for each in recent if 0 < steps_between(newest.access_number, each.number) <= steps]
        if len(guessed) > 1 and any(
            counts.has_had_in(value, last.number) for counts, value in self._lower_counts(last)
        ):
            return []
        # Lower counts at its start may be old ones. The last few are enough to show a new battery.
        start = 0
        while start < len(guessed) - _CONFIRMING and self._lower_counts(guessed[start]):
            start += 1
        return guessed[start:]

    def show(self, events: list[Event]) -> None:
        """Judge the new counts, and report what has changed."""
        self.inputs.commit(self.period, self.reader.medium or self.chosen_medium, events)
        steps = self.values.take_unshown()
        returns = not self.available and any("last_seen" in step for step in steps)
        # An alarm is shown even if the device has gone silent since. `review` then notices that.
        returns = returns and (self._is_alive() or any(map(alarms_in, steps)))
        for readings in steps:
            events.append(Updated(self.serial, readings))
            if returns:
                self._set_available(True, events)

    def review(self, events: list[Event]) -> None:
        """Notice silence, and a rate that has grown old."""
        if self.available or self.serial in self._gateways:
            self._set_available(self._is_alive(), events)
        if self._has_aged != (has_aged := self.age >= RATE_LIFE):
            self._has_aged = has_aged
            if has_aged and self.available and self.counts:
                events.append(Aged(self.serial))

    def set_back(self, now: float) -> None:
        """Correct the times that were noted while the host's clock was ahead."""
        if (newest := self.order.newest) and newest.heard > now:
            newest.heard, newest.sure, self.order.held = now, False, None
        self.silence.set_back(now)
        self.signal.set_back(now)
        self.heard_share.forget(now)
        self.hours.trim(0, now, LONGEST_STORED)

    def _take_new(self, dated: Dated, verdict: Verdict, events: list[Event]) -> None:
        order, telegram = self.order, None
        if self.is_added:
            self.recent.add_unread(dated)
            if (telegram := self.reader.read(dated, events)) is None:
                return
        else:
            with suppress(NeedsKeyError):
                decode(dated.reception.header)
            self.recent.add_unread(dated)
        if verdict is Verdict.BEHIND:
            order.hold(dated)
            if telegram:  # it has its hour, whether it is late or follows a restart
                self._add_to_hours(dated, telegram)
            return
        if verdict is Verdict.RESTART and (held := order.held):
            self._accept(held, self.reader.read_past(held) if self.is_added else None, events)
        self._accept(dated, telegram, events)

    def _accept(self, dated: Dated, telegram: Telegram | None, events: list[Event]) -> None:
        before = self.order.newest
        if before and dated.time < before.heard:
            dated = dated._replace(time=before.heard)
        self.order.accept(dated)
        self.recent.accept(dated)
        self.silence.learn(dated, before)
        self._hear(dated)
        if dated.is_sure:
            self.heard_share.add(dated.time, dated.number)
        if telegram:
            self._update(dated, telegram, before, events)

    def _update(self, dated: Dated, telegram: Telegram, before: Newest | None, events: list[Event]) -> None:
        values, (layout, readings, _) = self.values, telegram
        self._period = layout.product.interval
        changed = values.update(layout, readings, dated.time, before.heard if before else dated.time)
        values.note_validity(readings, self._measured, dated.time)
        if self.reader.identify(dated.reception, layout) or not _VERSIONS.isdisjoint(changed):
            events.append(Identified(self.serial))
        if layout.registers:
            self.inputs.take_newest(dated, telegram, self._flags_of(dated, before))
        # A GW5 may send some of its records only over MQTT, twice a day.
        if values.missing and self.reader.model != GW5.model:
            values.expire(dated.time - _MISSING_TIMEOUTS * self.timeout)
        self._add_to_hours(dated, telegram)
        if not self.available:  # an alarm that began while it was silent has not been seen
            values.unshown |= alarms_in(readings)
        values.unshown["last_seen"] = self.last_seen

    def _flags_of(self, dated: Dated, before: Newest | None) -> int:
        flags = GUESSED * (not dated.is_sure) | REPEATED * dated.reception.header.repeated
        if before is None:
            return flags
        # A clock that booted behind, or a guessed time, may hide how long the device has been counting.
        follows_start = before.heard <= self._clock.started <= dated.received
        if follows_start or not (before.sure and dated.is_sure):
            periods = (dated.time - before.heard) / self.period
            flags |= AFTER_GAP * (steps_between(before.access_number, dated.number) > NEAR + periods)
        return flags

    def _take_past(self, dated: Dated) -> None:
        if not dated.is_sure or not dated.is_stored:
            return
        self.silence.hear(dated)
        if not self.is_added or (telegram := self.reader.read_past(dated)) is None:
            return
        if self._add_to_hours(dated, telegram):
            self.heard_share.add(dated.time, dated.number)
        self.values.take_past(telegram.readings, dated.time, 1.5 * self.period)
        self.inputs.take_past(dated, telegram, self._flags_of(dated, None))

    def _add_to_hours(self, dated: Dated, telegram: Telegram) -> bool:
        """Tell whether the telegram is heard for the first time."""
        time, hours = dated.time, self.hours
        if not dated.is_sure:
            return False
        is_known = hours.knows(time, dated.number)
        if not is_known:
            hours.add(time, dated.number, telegram.readings, dated.is_stored)
        return not is_known

    def _lower_counts(self, dated: Dated) -> list[tuple[Counts, int]]:
        with suppress(TelegramError):
            if self.is_added and self.counts and (telegram := self.reader.read_past(dated)):
                return self.inputs.lower_in(telegram)
        return []

    def _hear(self, dated: Dated) -> None:
        self.silence.hear(dated)
        if dated.reception.is_status:
            return
        if self.signal.hear(dated.reception, dated.time, self.silence.longest_wait) and self.is_added:
            self.values.unshown["rssi"] = self.signal.rssi

    def _read_newest_kept(self, events: list[Event]) -> None:
        """Start the values at the newest telegram that can be read. Earlier counts are not booked."""
        order = self.order
        for dated in self.recent.newest_first():
            with suppress(TelegramError):
                read: list[Event] = []  # one that fails is tried again, and reported then
                if telegram := self.reader.read(dated, read):
                    events += read
                    if order.newest is None:
                        order.accept(dated)
                    self._update(dated, telegram, None, events)
                    if self.signal.measured:
                        self.values.unshown["rssi"] = self.signal.rssi
                    return
            order.withdraw(dated.fingerprint)
            self.recent.reject(dated)

    def _is_alive(self) -> bool:
        age, chosen = self.age, self.silence.chosen
        if age < MINIMUM and not chosen:
            return True
        if self.heard and (gateway := self._gateways.get(self.serial)):
            # Each packet that a gateway forwards is a sign of its life.
            quiet = self._clock.now - max(gateway.last_packet, self.heard)
            if gateway.is_silent and not gateway.interval and not chosen:
                return False
            return quiet < (chosen or INTERVALS * max(gateway.interval, STATUS_INTERVAL))
        return age < self.timeout

    def _set_available(self, available: bool, events: list[Event]) -> None:
        if available != self.available and self.is_added:
            self.available = available
            events.append(AvailabilityChanged(self.serial, available))
