"""Rewritten hours are true, and the hours that stored telegrams cover are rewritten."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise
from operator import attrgetter
from statistics import fmean

from ..allowances import DATING_ERROR, MEAN_ERROR, STORED_AFTER
from ..gateway_clock import DRIFTED_FOR
from ..installation import Hour
from ..life import Telegram
from ..log import Log
from ..news import Knowledge
from ..plan import HOUR, GatewayPlan, Span
from .failure import Failure, Kind
from .ledger import Ledger
from .meter import baseline_of

_ROUNDING = 0.011


def check_hours(known: Knowledge, ledger: Ledger | None, log: Log) -> Iterator[Failure]:
    """Judge the statistics of a temperature or a meter."""
    if log.hours or any(delivery.upload for delivery, _ in known.heard):
        yield from _Hours(known, ledger, log).check()


def stored_hours(known: Knowledge) -> set[float]:
    """Return the start of each hour that has a stored telegram whose time can be told."""
    return _Hours(known, None, Log()).stored_hours()


class _Hours:
    def __init__(self, known: Knowledge, ledger: Ledger | None, log: Log) -> None:
        self._known, self._ledger, self._log = known, ledger, log
        self._baseline = baseline_of(known, ledger, log) if ledger else None
        self._telegrams = sorted(known.first_arrivals, key=attrgetter("air"))
        self._airs = [telegram.air for telegram in self._telegrams]
        self._error = self._dating_error()
        self._unjudged = list(self._under_a_wrong_clock())
        self._usable: set[Telegram] = set()  # they must count in their hour, if that is rewritten
        self._stored: set[Telegram] = set()  # their hour must be rewritten
        self._sort_telegrams()
        self._confirmed = self._stored | {news.telegram for news in (ledger.settled if ledger else ())}

    def check(self) -> Iterator[Failure]:
        serial = self._known.device.serial
        last_written = {hour.start: hour for _, hour in self._log.hours}
        for time, hour in self._log.hours:
            if self._is_judged(hour.start):
                is_final = last_written[hour.start] is hour
                fault = (
                    self._fault_of_total(hour, is_final)
                    if self._ledger
                    else self._fault_of_mean(hour, is_final)
                )
                if fault:
                    yield Failure(Kind.FALSE_HOUR, serial, time, fault, hour.start)
        for start in sorted(self.stored_hours() - last_written.keys()):
            if self._is_judged(start) and (telegram := self._calls_for_rewriting(start)):
                arrival = self._known.first_arrivals[telegram]
                yield Failure(Kind.MISSING_HOUR, serial, arrival, f"that of #{telegram.index}", start)

    def stored_hours(self) -> set[float]:
        starts = {telegram.air // HOUR * HOUR for telegram in self._stored}
        return {start for start in starts if self._stored.intersection(self._surely_in(start))}

    def _dating_error(self) -> float:
        plan = self._known.plan
        paths = plan.paths_of(self._known.device.serial)
        delay = max(path.delay.end if path.delay else 0 for _, path in paths)
        drift = max(abs(each.drift) if isinstance(each, GatewayPlan) else 0 for each, _ in paths)
        is_proven = all(delivery.is_dated for delivery, _ in self._known.heard)
        since = plan.span.start - (0 if is_proven else DRIFTED_FOR)  # GUESSED_CLOCK
        return DATING_ERROR + delay + drift * (plan.span.end - since)

    def _under_a_wrong_clock(self) -> Iterator[Span]:
        """WRONG_CLOCK: yield the true times of what came under it, and those that it seemed to have."""
        for restart in self._known.plan.restarts:
            if wrong := restart.wrong_clock:
                airs = [t.air for d, t in self._known.heard if wrong.overlaps(d.arrival, d.due)]
                start = min([wrong.start, *airs])
                yield Span(start, wrong.end)
                yield Span(start + restart.clock_error, wrong.end + restart.clock_error)

    def _is_judged(self, start: float) -> bool:
        return not any(span.overlaps(start, start + HOUR) for span in self._unjudged)

    def _sort_telegrams(self) -> None:
        known, plan = self._known, self._known.plan
        for delivery, telegram in known.heard:
            if (
                delivery.is_dated
                and known.first_arrivals[telegram] == delivery.arrival
                and telegram.air > known.device.added
                and not telegram.is_false
                and not plan.is_forgotten(delivery.arrival)
                and not plan.is_forgotten(delivery.due)
                and not plan.stops_between(delivery.arrival, delivery.due)
            ):
                self._usable.add(telegram)
                if delivery.arrival > max(telegram.air + STORED_AFTER, (telegram.air // HOUR + 1) * HOUR):
                    self._stored.add(telegram)

    def _between(self, start: float, end: float) -> list[Telegram]:
        return self._telegrams[bisect_left(self._airs, start) : bisect_left(self._airs, end)]

    def _surely_in(self, start: float) -> list[Telegram]:
        inside = self._between(start + self._error, start + HOUR - self._error)
        return [telegram for telegram in inside if telegram in self._usable]

    def _perhaps_in(self, start: float) -> list[Telegram]:
        return self._between(start - self._error, start + HOUR + self._error)

    def _calls_for_rewriting(self, start: float) -> Telegram | None:
        stored = [telegram for telegram in self._surely_in(start) if telegram in self._stored]
        if not stored or self._ledger is None:
            return stored[0] if stored else None
        if not (stored := [telegram for telegram in stored if telegram not in self._ledger.unconfirmed]):
            return None
        # A meter's hour is right as it is, unless a stored telegram shows use that was not seen in time.
        seen = self._known.newest_at(start + HOUR + STORED_AFTER)
        more = seen is not None and stored[-1].used - seen.used > self._slack()
        return stored[-1] if self._baseline and more else None

    def _slack(self) -> int:
        assert self._ledger
        return max(self._ledger.lost, self._ledger.most_lost) + self._ledger.extra_until(math.inf)

    def _fault_of_total(self, hour: Hour, is_final: bool) -> str | None:
        if not (perhaps := self._perhaps_in(hour.start)):
            return "no telegram covers it"
        if self._baseline is None or hour.total is None:
            return None
        at_add = self._known.first_shown
        if at_add and perhaps[0].batteries + perhaps[0].sets < at_add.batteries + at_add.sets:
            return None  # CARD: the counts around the jump came before the device was added
        # A live count that is still held back when its hour ends stays in the hour in which it is booked.
        sure = [each for each in self._surely_in(hour.start) if is_final and each in self._confirmed]
        least, most = (sure[-1] if sure else perhaps[0]).used, perhaps[-1].used
        used = hour.total - self._baseline.offset
        if least - self._slack() <= used <= most + self._slack():
            return None
        return f"total {hour.total}, not {least + self._baseline.offset} to {most + self._baseline.offset}"

    def _fault_of_mean(self, hour: Hour, is_final: bool) -> str | None:
        assert hour.mean is not None
        assert hour.lowest is not None
        assert hour.highest is not None
        if not (perhaps := self._perhaps_in(hour.start)):
            return "no telegram covers it"
        # The value that stood when the hour began may count, as it does in the recorder.
        before = self._telegrams[: bisect_left(self._airs, hour.start - self._error)]
        arrivals = self._known.first_arrivals
        standing = before[-1:] + [t for t in before[-HOUR // 20 :] if arrivals[t] < arrivals[before[-1]]][-1:]
        values = [telegram.value for telegram in standing + perhaps]
        figures = f"{hour.lowest:.2f}, {hour.mean:.2f}, {hour.highest:.2f}"
        if (
            not min(values) - _ROUNDING
            <= hour.lowest
            <= hour.mean + _ROUNDING
            <= hour.highest + 2 * _ROUNDING
            <= max(values) + 3 * _ROUNDING
        ):
            return f"{figures} is not within {min(values)} to {max(values)}"
        if not is_final or not (sure := self._surely_in(hour.start)):
            return None
        lowest, highest = min(t.value for t in sure), max(t.value for t in sure)
        if hour.lowest > lowest + _ROUNDING or hour.highest < highest - _ROUNDING:
            return f"{figures} does not reach from {lowest} to {highest}"
        means = [
            mean for each in (sure, perhaps, standing[:1] + perhaps) for mean in _means(each, hour.start)
        ]
        error = MEAN_ERROR * (max(values) - min(values)) + _ROUNDING
        if not min(means) - error <= hour.mean <= max(means) + error:
            return f"the mean of {figures} is not {min(means):.2f} to {max(means):.2f}"
        return None


def _means(telegrams: list[Telegram], start: float) -> tuple[float, float]:
    """Return the plain mean, and that by the time for which each value stood."""
    values = [telegram.value for telegram in telegrams]
    times = [min(max(telegram.air, start), start + HOUR - 1) for telegram in telegrams]
    return fmean(values), fmean(values, [end - since for since, end in pairwise([*times, start + HOUR])])
