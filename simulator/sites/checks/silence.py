"""A live device is not called silent, and a dead one is."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from .. import allowances as allow
from ..installation import AVAILABLE
from ..log import Log
from ..news import Knowledge, News
from ..plan import DAY, LISTENING, GatewayPlan, Path, ReceiverPlan, Span
from .failure import Failure, Kind

_ASSUMED_INTERVAL = 300  # the longest that a product is sold with


def _run_of_losses(loss: float, interval: float, once_in: float) -> float:
    """Return how many losses in a row are to be expected once in a time."""
    chances = once_in / interval * (1 - loss)
    return math.log(chances) / -math.log(loss) if loss > 0 and chances > 1 else 0


def _round_loss(receiver: ReceiverPlan, path: Path, interval: float) -> float:
    """Return the chance that a gateway's round has no telegram by a path."""
    brief = isinstance(receiver, GatewayPlan) and receiver.listens_briefly
    return float(path.loss ** max((LISTENING if brief else receiver.period) // interval, 1))


@dataclass(slots=True)
class Quiet:
    """A time without news that is long enough to be called silence."""

    span: Span
    available_until: float
    silent_from: float


class Silence:
    """When a device must be available and when it must not, whatever the installation does."""

    def __init__(self, known: Knowledge) -> None:
        self._known, plan, device = known, known.plan, known.device
        self._interval = device.interval
        self._paths = plan.paths_of(device.serial)
        live = [path.loss for receiver, path in self._paths if not receiver.period]
        self.live_loss = math.prod(live) if live else None
        self._sure = [news for news in known.news if news.is_sure]
        self._sure_dues = [news.due for news in self._sure]
        self._live = [news for news in self._sure if news.delivery.upload is None and news.is_kept]
        self._live_dues = [news.delivery.due for news in self._live]
        self._live_airs = [news.telegram.air for news in self._live]
        self._outages = [
            *(receiver.outage for receiver, _ in self._paths if receiver.outage),
            *(Span(r.saved or r.down.start, max(r.down.end, r.clock_corrected)) for r in plan.restarts),
            *([device.battery_out] if device.battery_out else []),
            Span(min(device.dies or math.inf, plan.span.end), math.inf),
        ]
        self.quiets = list(self._find_quiets())

    def check(self, log: Log) -> Iterator[Failure]:
        """Judge the device's availability."""
        serial = self._known.device.serial
        for silent in self._silences(log):
            first = max(bisect_right(self._sure_dues, silent.start) - 1, 0)
            for news in self._sure[first : bisect_left(self._sure_dues, silent.end)]:
                time = max(silent.start, news.due)
                if news.is_owed and time < min(silent.end, self._available_until(news, time)):
                    detail = f"{time - news.telegram.air:.0f} s after #{news.telegram.index}"
                    yield Failure(Kind.FALSE_SILENCE, serial, time, detail)
                    break
        for quiet in self.quiets:
            if quiet.silent_from < quiet.span.end and log.is_available(quiet.silent_from):
                detail = f"{quiet.silent_from - quiet.span.start:.0f} s after its last news"
                yield Failure(Kind.MISSED_SILENCE, serial, quiet.silent_from, detail)

    def chance_silences(self, log: Log) -> tuple[int, float]:
        """Return how often a run of losses was called silence, and in how many seconds of live reception."""
        starts = [silent.start for silent in self._silences(log)]
        calls, seconds = 0, 0.0
        for earlier, later in pairwise(self._live[allow.LEARNING_LOSS :] if self.live_loss else ()):
            if later.due - earlier.due < allow.LEAST_SILENCE:
                seconds += later.due - earlier.due
            elif not self._has_outage(earlier.telegram.air, later.due):
                seconds += later.due - earlier.due
                calls += any(earlier.due <= start < later.due for start in starts)
        return calls, seconds

    def _silences(self, log: Log) -> Iterator[Span]:
        since: float | None = self._known.device.added
        for time, available in zip(log.times[AVAILABLE], log.values[AVAILABLE], strict=True):
            if available and since is not None:
                yield Span(since, time)
                since = None
            elif not available and since is None:
                since = time
        if since is not None:
            yield Span(since, math.inf)

    def _has_outage(self, start: float, end: float) -> bool:
        return any(outage.overlaps(start, end) for outage in self._outages)

    def _find_quiets(self) -> Iterator[Quiet]:
        all_news = self._known.news
        for at, news in enumerate(all_news):
            end = all_news[at + 1].delivery.arrival if at + 1 < len(all_news) else math.inf
            if end - news.telegram.air > allow.LEAST_SILENCE - allow.SILENCE_SLACK and end > news.due:
                until = self._available_until(news, news.due) if news.is_owed else 0
                silent_from = self._silent_from(news)
                # An upload under way may bring news out of order, and any undated telegram may pass for news.
                for delivery, telegram in self._known.heard if silent_from < end else ():
                    if news.due < delivery.arrival <= silent_from:
                        if telegram.index > news.telegram.index:
                            end = min(end, delivery.arrival)
                        elif not delivery.is_dated:
                            silent_from = self._silent_from(news, delivery.due)
                yield Quiet(Span(news.due, end), until, silent_from)

    def _available_until(self, news: News, now: float) -> float:
        """Return until when a telegram must keep its device available, given the outages up to now."""
        plan, air = self._known.plan, news.telegram.air
        for restart in plan.restarts:
            forgets = not news.is_kept and news.due <= restart.down.end <= now  # KILL
            if forgets or (restart.wrong_clock and restart.wrong_clock.overlaps(air, now)):  # WRONG_CLOCK
                return 0
        heard = bisect_right(self._live_dues, news.delivery.due)
        intervals = allow.SILENT_INTERVALS if heard >= allow.LEARNING_INTERVAL else 0
        least = air + max(allow.LEAST_SILENCE, intervals * self._interval) if news.delivery.is_dated else 0
        usual = 0.0
        if self.live_loss is None:
            usual = self._next_round(news)
        elif heard >= allow.LEARNING_LOSS:
            loss = min(self.live_loss, self._loss_seen(news))
            usual = air + self._interval * _run_of_losses(loss, self._interval, allow.COMMON_RUN)
        # OUTAGE
        usual = min([usual, *(outage.start for outage in self._outages if outage.end >= air)])
        return max(least - (least - air) * allow.SILENCE_SLACK_SHARE - allow.SILENCE_SLACK, usual)

    def _next_round(self, news: News) -> float:
        """Return when the next round of a telegram's gateway is over, if its habit is known."""
        delivery = news.delivery
        gateway = delivery.receiver
        if not self._is_habit_known(news):
            return 0
        if delivery.arrival - news.telegram.air > gateway.period:
            return 0  # the device was not heard in this round
        return delivery.due + min(receiver.period for receiver, _ in self._paths) + allow.SILENCE_SLACK

    def _is_habit_known(self, news: News) -> bool:
        """Tell whether a gateway's status has announced its habit, or a few rounds in a row have shown it."""
        gateway, due, plan = news.delivery.receiver, news.delivery.due, self._known.plan
        statuses = [status.arrival for status in self._known.statuses if status.receiver is gateway]
        if news.delivery.is_dated and any(time <= due and not plan.is_forgotten(time) for time in statuses):
            return True
        rounds = [time for time in self._known.rounds[gateway.name] if time <= due]
        last = rounds[-allow.LEARNING_ROUNDS :]
        return (
            len(last) == allow.LEARNING_ROUNDS
            and all(
                abs(later - earlier - gateway.period) < gateway.period / 4
                for earlier, later in pairwise(last)
            )
            and not any(plan.is_forgotten(time) or plan.clock_error(time) for time in last)
        )

    def _loss_seen(self, news: News) -> float:
        """Return the share of the last day's telegrams that did not come live, outages included."""
        first = bisect_left(self._live_airs, news.telegram.air - DAY)
        last = bisect_right(self._live_airs, news.telegram.air) - 1
        if last <= first:
            return 0
        return 1 - (last - first) / (self._live[last].telegram.index - self._live[first].telegram.index or 1)

    def _silent_from(self, news: News, undated_due: float = 0) -> float:
        """Return from when a device must be unavailable if no more news comes."""
        timeout = self._longest_timeout(news) * (1 + allow.SILENCE_SLACK_SHARE) + allow.SILENCE_SLACK
        deadline = max(news.delivery.due, undated_due) + timeout
        for restart in self._known.plan.restarts:
            if restart.down.start <= deadline <= restart.down.end + allow.SILENCE_SLACK:
                deadline = restart.down.end + allow.SILENCE_SLACK
            if restart.wrong_clock and restart.wrong_clock.overlaps(news.telegram.air, deadline):
                # WRONG_CLOCK: the time that it was down is unknown, so the timeout may begin anew.
                deadline = max(deadline, restart.down.end + timeout)
        return max(deadline, self._known.device.added + allow.SILENCE_SLACK)

    def _longest_timeout(self, news: News) -> float:
        heard = bisect_right(self._live_dues, news.delivery.due)
        interval, loss = self._interval, max(self.live_loss or 0, self._loss_seen(news))
        is_live = self.live_loss is not None and news.delivery.upload is None
        run = self._live[max(heard - allow.GOOD_RUN, 0) : heard]
        lost_none = len(run) == allow.GOOD_RUN == 1 + news.telegram.index - run[0].telegram.index
        if is_live and lost_none and loss <= allow.GOOD_LINK:
            return max(allow.LEAST_SILENCE, allow.SILENT_INTERVALS * interval)
        if heard < allow.LEARNING_INTERVAL:
            interval = max(interval, _ASSUMED_INTERVAL)
        # The worst link may be the one that is left, and a few telegrams may make it look worse than it is.
        loss = max(loss if self.live_loss is not None else 0, *(path.loss for _, path in self._paths))
        if self.live_loss is not None and len(run) > 1:
            loss = max(loss, 1 - len(run) / (1 + run[-1].telegram.index - run[0].telegram.index))
        loss += (1 - loss) / math.sqrt(len(run) + 2)
        timeouts = [
            allow.LEAST_SILENCE,
            interval * (1 + _run_of_losses(loss, interval, allow.UNHEARD_OF_RUN)),
        ]
        for receiver, path in self._paths:
            if isinstance(receiver, GatewayPlan) and (
                period := max(receiver.period, receiver.announced_interval)
            ):
                lost = _run_of_losses(_round_loss(receiver, path, interval), period, allow.UNHEARD_OF_RUN)
                # What a round brings may be some intervals old, so rounds seem longer or shorter.
                age = min(period, interval * (1 + _run_of_losses(path.loss, period, allow.COMMON_RUN)))
                timeouts.append((period + age) * max(allow.SILENT_INTERVALS, 1 + lost))
        rounds = self._known.rounds.get(news.delivery.receiver.name, [])
        for earlier, later in pairwise(rounds[max(bisect_right(rounds, news.delivery.arrival) - 2, 0) :]):
            if later < news.due + max(*timeouts, allow.SILENT_INTERVALS * interval):
                seeming = max(self._known.plan.clock_error(later) - self._known.plan.clock_error(earlier), 0)
                timeouts.append(allow.SILENT_INTERVALS * (later - earlier + seeming))  # LAST_PAUSE
        if heard < allow.LEARNING_INTERVAL:
            # Among so few gaps, any outage may pass for the interval.
            airs = [n.telegram.air for n in self._known.news if n.due <= news.due and not n.delivery.upload]
            timeouts += [allow.SILENT_INTERVALS * (later - earlier) for earlier, later in pairwise(airs)]
        return max(*timeouts, allow.SILENT_INTERVALS * interval)
