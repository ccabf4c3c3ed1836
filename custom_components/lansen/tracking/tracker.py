"""All that is known of one serial, whether its device has been added or has only a card."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from ..wmbus.errors import NeedsKeyError, TelegramError
from ..wmbus.products import GW5
from ..wmbus.security import Key
from ..wmbus.telegram import Telegram, decode
from .counter import Outcome
from .doubtful import Doubtful
from .events import AvailabilityChanged, CountReturned, CountSet, Event, Identified, PastTelegram, Updated
from .flag_log import FlagLog
from .gaps import Gap, Gaps
from .gateway import Gateways
from .heard_share import HeardShare
from .history import History
from .host_clock import Correction, HostClock
from .kept import Kept
from .order import Newest, Order, Verdict
from .past import Past
from .rates import Rates
from .reader import Reader
from .reception import BURST_GAP, DAY, HOUR, AirTime, Dated, Reception, Timing, fingerprint_of
from .schedule import Schedule
from .signal import Signal
from .silence import MINIMUM, Silence
from .unshown import Unshown, alarms_in
from .untimed import UntimedUploads
from .values import Values

_VERSIONS = frozenset(("software_version", "hardware_version"))
_MISSING_TIMEOUTS = 4  # after so many, a reading that is no longer sent is unknown


@dataclass(frozen=True, slots=True)
class Surroundings:
    """What all trackers of a site share."""

    clock: HostClock
    gateways: Gateways
    measured: Collection[str]  # the readings that get a mean, a minimum and a maximum for each hour


class Tracker:
    """Until it is added it only keeps order, since its key may not be known. Methods append to `events`."""

    def __init__(self, serial: str, surroundings: Surroundings, stored: dict[str, Any] | None = None) -> None:
        stored = stored or {}
        self.serial, self._clock, self._gateways = serial, surroundings.clock, surroundings.gateways
        self.is_added = False
        self.reader = Reader(serial, stored)
        self.order = Order(stored.get("order"))
        self.silence = Silence(stored.get("silence"))
        self.signal = Signal(stored.get("signal"))
        self.values = Values(stored.get("values"), self._heard, self.silence.interval)
        self.rates = Rates(self.values, stored.get("rates", {}))
        self._gaps = Gaps(self._clock, stored.get("period", (0, 0)))
        self.heard_share = HeardShare(stored.get("heard", ""))
        self.history = History(surroundings.measured)
        self.kept = Kept()
        self.available = False
        self._unshown, self._flags = Unshown(), FlagLog(stored.get("flags", {}))
        self._past = Past(self._clock, self.values, self.rates, self._flags, self.history)
        self._untimed = UntimedUploads(*stored.get("untimed", ()))
        self._doubtful = Doubtful()

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        return self.reader.as_stored() | {
            "order": self.order.as_stored(),
            "silence": self.silence.as_stored(),
            "signal": self.signal.as_stored(),
            "values": self.values.as_stored(),
            "flags": self._flags.as_stored(),
            "period": self._gaps.as_stored(),
            "untimed": self._untimed.as_stored(),
            "rates": self.rates.as_stored(),
            "heard": self.heard_share.as_stored(),
        }

    @property
    def last_seen(self) -> float:
        """When the newest telegram was on the air by the wall clock, or 0."""
        return self._heard and self._heard - self._clock.skew

    @property
    def age(self) -> float:
        """The seconds since the newest telegram was on the air."""
        return self._clock.now - self._heard

    @property
    def schedule(self) -> Schedule | None:
        """That of the gateway that brought the newest telegram."""
        return self._gateways.schedule(self.order.newest.source) if self.order.newest else None

    @property
    def timeout(self) -> float:
        """The seconds after which it is unavailable."""
        return self.silence.timeout(self.schedule)

    @property
    def is_seldom_heard(self) -> bool:
        """Whether its next telegram is more than an hour away."""
        return self._expected_gap() > HOUR

    @property
    def is_waiting(self) -> bool:
        """Whether something cannot be judged before an upload has ended."""
        return self._doubtful.dated is not None or self.values.is_deferring

    def add(self, key: Key | None, timeout: float | None, events: list[Event]) -> None:
        """Read its telegrams from now on, or with other settings, beginning with those that were kept."""
        self.reader.use_key(key)
        self.silence.chosen = timeout
        if not self.is_added and self.kept.accepted:
            self._read_newest_kept(events)
        self.is_added = True
        self.catch_up(self.kept.take_unread(), events)

    def catch_up(self, earlier: list[Dated], events: list[Event]) -> None:
        """Take telegrams that arrived before it could read them."""
        for dated in earlier:
            if not self.order.knows(dated.fingerprint):
                with suppress(TelegramError):
                    self._place(dated, events)
        self._redate()
        self._set_available(self._is_alive(), events)
        self.show(events)

    def receive(self, reception: Reception, air: AirTime, events: list[Event]) -> AirTime:
        """Take a telegram, and return its air time. Changes wait for `show`. A malformed one raises."""
        dated = self._dated(reception, air)
        if air.is_untimed and not reception.is_status and self._untimed.take(dated, self.order):
            self._take_untimed_past(dated)
        else:
            self._place(dated, events)
        return dated.air

    def receive_again(self, reception: Reception, air: AirTime, events: list[Event]) -> None:
        """Take a telegram whose air time has become known only after it arrived."""
        dated = self._dated(reception, air)
        if not dated.air.is_exact:
            self._take_undated(dated, self._past.undated_distance(dated, self.order.newest))
        elif dated.air.time <= self._heard + BURST_GAP:
            self._take_past(dated, events)

    def correct_times(self, correction: Correction) -> None:
        """Correct the times that were noted by a wrong clock."""
        for part in (
            self.order,
            self.silence,
            self.signal,
            self.values,
            self.kept,
            self._flags,
            self._doubtful,
        ):
            part.correct_times(correction.apply)
        self.rates.forget()
        self.heard_share.forget(correction.after)

    def resume(self, name: str, time: float, count: float | None, total: float | None) -> None:
        """Take the raw count or the total that was shown by a time, in case what was stored is older."""
        self.values.resume(name, min(time, self._clock.now), count, total)

    def show(self, events: list[Event]) -> None:
        """Report what has changed."""
        unshown, values = self._unshown, self.values
        returns = not self.available and "last_seen" in unshown.readings
        if returns:
            self._redate()
            # An alarm is shown even if the device has gone silent since. `review` then notices that.
            returns = self._is_alive() or unshown.raises_an_alarm
        for readings in unshown.take():
            events.append(Updated(self.serial, readings, values.must_be_saved))
            values.must_be_saved = False
            if returns:
                self._set_available(True, events)

    def judge_doubtful(self, events: list[Event]) -> None:
        """Judge the newest telegram of an upload that could not be dated while it lasted."""
        self._redate()
        doubtful = self._doubtful.take()
        is_newer = doubtful and self._untimed.is_newer(doubtful, self.order)
        self._untimed.end_upload(self.schedule)
        if doubtful and is_newer is not False:
            with suppress(TelegramError):
                self._believe_if_plausible(doubtful, events, follows=bool(is_newer))

    def end_upload(self, events: list[Event]) -> None:
        """Fit in an upload's counts, and report all that has changed."""
        for name in self.values.logs:
            if (changed := self._past.settle(name, self._heard)) is not None:
                # The sensors of rates listen to `last_seen`.
                self._unshown.add(changed | {"last_seen": self.last_seen})
            self._report_jumps(name, events)
        for name in self._past.end_upload():
            if isinstance(now := self.values.readings.get(name), bool):
                self._unshown.add_missed_alarm(name, now)
        self.show(events)
        self.review(events)

    def review(self, events: list[Event]) -> None:
        """Notice silence."""
        if self._redate():
            self.show(events)
        if self.available and not self._is_alive():
            self._set_available(False, events)

    @property
    def _heard(self) -> float:
        return self.order.newest.heard if self.order.newest else 0

    def _dated(self, reception: Reception, air: AirTime) -> Dated:
        header = reception.header
        if air.alternative:
            air = self.order.choose_time(air, header.access_number, self.silence.losses.period)
        return Dated(reception, air, fingerprint_of(header))

    def _place(self, dated: Dated, events: list[Event]) -> None:
        match verdict := self.order.judge(dated):
            case Verdict.COPY:
                self._hear_signal(dated)
                if not self.is_added:
                    self.kept.add_copy(dated)
            case Verdict.PAST if self._only_seems_past(dated):
                self._take(dated, Verdict.NEW, events)
            case Verdict.PAST:
                assert self.order.newest
                self.silence.note_past(dated, self.order.newest)
                self.order.pass_over(dated)
                self._take_past(dated, events)
                self._doubtful.note_past(dated)
            case Verdict.DOUBTFUL:
                if self._gateways.is_live(dated.reception, dated.air):
                    self._believe_if_plausible(dated, events)
                self._doubtful.keep(dated)
            case _:
                self._take(dated, verdict, events)

    def _take(self, dated: Dated, verdict: Verdict, events: list[Event]) -> None:
        order, telegram = self.order, None
        if self.is_added:
            self.kept.add_unread(dated)
            if (telegram := self.reader.read(dated, events)) is None:
                return
        else:
            with suppress(NeedsKeyError):
                decode(dated.reception.header)
            self.kept.add_unread(dated)
        if verdict is Verdict.BEHIND:
            order.hold(dated)
            # It has its hour, whether it is late or follows a restart.
            if telegram and dated.air.delay < BURST_GAP:
                self._past.take_late(dated, telegram.readings)
            self._take_past(dated, events)
            return
        if verdict is Verdict.RESTART and (held := order.held):
            self._accept(held, self.reader.read_past(held) if self.is_added else None, events)
        self._accept(dated, telegram, events)

    def _accept(self, dated: Dated, telegram: Telegram | None, events: list[Event]) -> None:
        before = self.order.newest
        self.order.accept(dated)
        self.kept.accept(dated)
        self.silence.learn(dated, before, self.schedule)
        self._hear_signal(dated)
        # One with an unproven stamp comes again as a telegram from the past, once it can be dated.
        if dated.air.timing is Timing.SURE or (dated.air.time and not dated.air.stamp):
            self.heard_share.add(dated.air.time, dated.reception.header.access_number)
        if telegram:
            self._update(dated, telegram, before, events)

    def _update(self, dated: Dated, telegram: Telegram, before: Newest | None, events: list[Event]) -> None:
        reception, air, _ = dated
        values = self.values
        # Only counters need the time since the last telegram, and most devices have none.
        has_counters = values.logs or telegram.layout.registers
        elapsed = self._judge_gap(before, dated) if has_counters and before else 0
        changed = values.update(telegram.layout, telegram.readings, air, elapsed)
        if has_counters:
            self.rates.update(telegram.readings, self._gap_on_air(dated, before))
        if self.reader.identify(reception, telegram.layout) or not _VERSIONS.isdisjoint(changed):
            events.append(Identified(self.serial))
        # A GW5 may send some of its records only over MQTT, twice a day.
        if values.missing and self.reader.model != GW5.model:
            changed |= values.expire(air.time - _MISSING_TIMEOUTS * self.timeout)
        for name, log in values.logs.items():
            if log.jumps:
                self._report_jumps(name, events)
        self._past.note_newest(dated, telegram.readings, changed, before)
        changed["last_seen"] = self.last_seen
        if not self.available:
            changed |= alarms_in(telegram.readings)  # one that began while it was silent has not been seen
        self._unshown.add(changed)

    def _judge_gap(self, before: Newest, dated: Dated) -> float:
        """Tell the counters if the device has restarted, and return the longest time that may have passed."""
        period = self.silence.losses.period
        if before.has_restarted(dated, period or dated.reception.header.product.interval):
            for log in self.values.logs.values():
                log.note_restart(before.heard, dated.air.time)
        return self._gaps.longest(before, dated, period or self._untimed.longest_period(self.schedule))

    def _gap_on_air(self, dated: Dated, before: Newest | None) -> Gap | None:
        """Return the time between two telegrams, or None if it is not known or the device went silent."""
        gap = self._gaps.measure(before, dated, self.silence.losses.period) if before else None
        if gap and gap.seconds > MINIMUM and self.silence.outlasts_timeout(gap.seconds, self.schedule):
            return None
        return gap

    def _believe_if_plausible(self, dated: Dated, events: list[Event], follows: bool = False) -> None:
        """Believe a telegram of unknown age if nothing speaks against it."""
        reception, order = dated.reception, self.order
        dated = self._dated(reception, self._gateways.date(reception, dated.air.received))
        if order.judge(dated) is not Verdict.DOUBTFUL:
            self._place(dated, events)
            return
        period = self.silence.losses.period or self._untimed.period or self.silence.interval
        if self._is_alive() and not (follows or order.can_follow(dated, period)):
            return
        # A stored telegram's access number may fit by chance, and its count would pass for a restart.
        if self.age >= DAY or not self._has_old_counts(dated):
            self._take(dated, Verdict.NEW, events)

    def _only_seems_past(self, dated: Dated) -> bool:
        return self.order.may_be_new(dated, self.silence.losses.period) and not self._has_old_counts(dated)

    def _has_old_counts(self, dated: Dated) -> bool:
        telegram = self.reader.read_past(dated) if self.is_added else None
        return telegram is not None and self.values.has_had(telegram.layout, telegram.readings, dated.air)

    def _take_past(self, dated: Dated, events: list[Event]) -> None:
        air = dated.air
        if not (self.is_added and air.is_exact and air.delay >= BURST_GAP):
            return
        telegram = self.reader.read_past(dated)
        if telegram and self._past.take(dated, telegram, self.order.newest):
            self.heard_share.add(air.time, dated.reception.header.access_number)
            events.append(PastTelegram(self.serial, air.time - self._clock.skew, telegram.readings))

    def _take_untimed_past(self, dated: Dated) -> None:
        newest = self._untimed.newest
        self._doubtful.dated = self._doubtful.dated and newest
        if self.values.is_holding and newest and self.order.is_newest(newest):
            period = self._untimed.period or self.silence.losses.period or self.silence.interval
            self._take_undated(dated, self._untimed.steps_before_newest * period)

    def _take_undated(self, dated: Dated, seconds_before_newest: float | None) -> None:
        if seconds_before_newest and (telegram := self.reader.read_past(dated)):
            self._past.take_undated(telegram, seconds_before_newest, self._heard)

    def _report_jumps(self, name: str, events: list[Event]) -> None:
        log = self.values.logs[name]
        jumps, log.jumps = log.jumps, []
        for outcome, before, after in jumps:
            reading = log.counter.reading
            if outcome is Outcome.SET:
                events.append(CountSet(self.serial, name, reading(before), reading(after)))
            elif outcome is Outcome.RETURNED:
                events.append(CountReturned(self.serial, name))

    def _hear_signal(self, dated: Dated) -> None:
        reception, air, _ = dated
        if reception.is_status:
            return
        if self.signal.hear(reception, air.time, self._expected_gap) and self.is_added:
            self._unshown.readings["rssi"] = self.signal.rssi

    def _expected_gap(self) -> float:
        return self.silence.expected_gap(self.schedule)

    def _read_newest_kept(self, events: list[Event]) -> None:
        """Start the values at the newest telegram that can be read. Earlier counts are not booked."""
        order = self.order
        for dated in self.kept.newest_first():
            with suppress(TelegramError):
                read: list[Event] = []  # one that fails is tried again, and reported then
                if telegram := self.reader.read(dated, read):
                    events += read
                    if order.newest is None:
                        order.accept(dated)
                    self._update(dated, telegram, None, events)
                    if self.signal.measured:
                        self._unshown.readings["rssi"] = self.signal.rssi
                    return
            order.withdraw(dated.fingerprint)
            self.kept.reject(dated)

    def _redate(self) -> bool:
        """Tell whether the newest telegram has turned out to be older than it seemed."""
        newest = self.order.newest
        if newest is None or newest.sure or newest.stamp is None:
            return False
        time = self._gateways.time_of(newest.stamp)
        if time is None or time > newest.heard - 1:
            return False
        self.order.newest = replace(newest, heard=time)
        if self.is_added:
            self._unshown.readings["last_seen"] = self.last_seen
        return True

    def _is_alive(self) -> bool:
        age = self.age
        return (age < MINIMUM and not self.silence.chosen) or age < self.timeout

    def _set_available(self, available: bool, events: list[Event]) -> None:
        if available != self.available and self.is_added:
            self.available = available
            events.append(AvailabilityChanged(self.serial, available))
