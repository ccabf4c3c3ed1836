"""What anyone could know of a device from the deliveries: the ground of every check."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate
from operator import attrgetter

from .allowances import CARD_LIFE, RESTART_TELEGRAMS
from .delivery import Delivery
from .life import Telegram
from .plan import DevicePlan, Plan

_PAUSE = 600


@dataclass(slots=True, eq=False)
class News:
    """A telegram that is newer than all that were due before it."""

    telegram: Telegram
    delivery: Delivery
    due: float
    is_sure: bool  # it can be told to be the newest
    is_kept: bool  # no restart may wipe it out
    is_owed: bool = False  # it must be on show when it is due


def _rounds_of(deliveries: list[Delivery]) -> dict[str, list[float]]:
    """Return when each receiver began to deliver telegrams, of whichever device, after each pause."""
    rounds: dict[str, list[float]] = {}
    last: dict[str, float] = {}
    for delivery in deliveries:
        if delivery.telegram and delivery.topic:
            name = delivery.receiver.name
            if delivery.arrival - last.get(name, 0) > _PAUSE:
                rounds.setdefault(name, []).append(delivery.arrival)
            last[name] = delivery.arrival
    return rounds


class Knowledge:
    """One device's deliveries, and the news among them."""

    def __init__(self, plan: Plan, device: DevicePlan, deliveries: list[Delivery]) -> None:
        self.plan, self.device = plan, device
        self.heard = [(d, d.telegram) for d in deliveries if d.serial == device.serial and d.telegram]
        self.statuses = [delivery for delivery in deliveries if delivery.telegram is None]
        self.rounds = _rounds_of(deliveries)
        # CARD
        self.since = max((r.down.end for r in plan.restarts if r.down.end <= device.added), default=0)
        self.first_arrivals: dict[Telegram, float] = {}
        self._arrivals: list[float] = []
        self._newest: list[Telegram] = []
        self._all_arrivals = [delivery.arrival for delivery, _ in self.heard]
        self._all_due = list(accumulate((delivery.due for delivery, _ in self.heard), max))
        for delivery, telegram in self.heard:
            self.first_arrivals.setdefault(telegram, delivery.arrival)
            if not self._newest or telegram.index > self._newest[-1].index:
                self._arrivals.append(delivery.arrival)
                self._newest.append(telegram)
        since_start = [(d.arrival, telegram) for d, telegram in self.heard if d.arrival >= self.since]
        on_card = [telegram for arrival, telegram in since_start if arrival <= device.added]
        first = max(on_card, key=attrgetter("index")) if on_card else since_start and since_start[0][1]
        self.first_shown: Telegram | None = first or None
        self.news = self._find_news()
        self._mark_owed()

    def newest_at(self, time: float) -> Telegram | None:
        """Return the newest telegram that has arrived by a time."""
        at = bisect_right(self._arrivals, time)
        return self._newest[at - 1] if at else None

    def is_amid_an_upload(self, time: float) -> bool:
        """Tell whether a gateway has delivered a telegram that is not yet due."""
        at = bisect_right(self._all_arrivals, time)
        return at > 0 and self._all_due[at - 1] > time

    def _find_news(self) -> list[News]:
        news: list[News] = []
        receivers: set[str] = set()
        latest_stamp = datetime.min  # noqa: DTZ901 - a gateway's clock names no zone
        kills = any(restart.saved is not None for restart in self.plan.restarts)
        for delivery, telegram in sorted(self.heard, key=lambda pair: (pair[0].due, pair[1].index)):
            if delivery.arrival < self.since:
                continue
            receivers.add(delivery.receiver.name)
            is_sure = delivery.is_dated
            if delivery.stamp and delivery.stamp > latest_stamp:
                latest_stamp = delivery.stamp
                is_sure |= len(receivers) == 1 and not delivery.is_ambiguous  # UNDATED
            last = news[-1] if news else None
            if last and telegram.index < last.telegram.index + (last.is_sure or not is_sure):
                continue
            is_kept = not (kills and self._may_be_forgotten(delivery))
            news.append(News(telegram, delivery, delivery.due, is_sure, is_kept))
        return news

    def _may_be_forgotten(self, delivery: Delivery) -> bool:
        """KILL."""
        return any(
            restart.saved is not None
            and restart.saved <= max(delivery.due, self.device.added)
            and max(delivery.arrival, self.device.added) <= restart.down.start
            for restart in self.plan.restarts
        )

    def _mark_owed(self) -> None:
        added = self.device.added
        sure = [news for news in self.news if news.is_sure]
        batteries = since_restart = 0
        for news, following in zip(sure, [*sure[1:], None], strict=False):
            if news.telegram.batteries != batteries:
                batteries, since_restart = news.telegram.batteries, 0
            since_restart += 1
            news.due = max(news.due, added)
            news.is_owed = (
                (following is None or max(following.due, added) > news.due)
                and (not batteries or since_restart >= RESTART_TELEGRAMS)
                and added - news.delivery.arrival < CARD_LIFE
                and not (self.plan.restarts and self.plan.stops_between(news.delivery.arrival, news.due))
            )
