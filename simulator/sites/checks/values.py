"""No value goes back in time, the newest is shown, and no alarm is lost."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from operator import attrgetter

from ..life import Telegram
from ..log import Log
from ..news import Knowledge, News
from ..plan import Model
from .failure import Failure, Kind
from .ledger import Ledger


def check_values(known: Knowledge, ledger: Ledger | None, log: Log) -> Iterator[Failure]:
    """Judge the device's main reading, and its tamper switch."""
    device = known.device
    owed = [news for news in known.news if news.is_owed]
    main = _Reading(known, log, device.model.reading, attrgetter("value"))
    yield from main.check_order(known.first_arrivals, ledger.incredible if ledger else set())
    yield from main.check_newest([news for news in owed if ledger is None or news in ledger.settled])
    if device.tampered and device.model is Model.G2P:
        tamper = _Reading(known, log, "tamper", attrgetter("tamper"))
        # PAST_ALARM
        starts = {t: d.upload.start if d.upload else d.arrival for d, t in reversed(known.heard)}
        yield from tamper.check_order(starts, set())
        yield from tamper.check_newest(owed)
        yield from _check_alarm(known, log)


class _Reading:
    def __init__(self, known: Knowledge, log: Log, name: str, value_of: Callable[[Telegram], float]) -> None:
        self._known, self._log, self._name, self._value_of = known, log, name, value_of
        self._bearers: defaultdict[float, list[Telegram]] = defaultdict(list)
        for telegram in sorted(known.first_arrivals, key=attrgetter("index")):
            self._bearers[value_of(telegram)].append(telegram)

    def check_order(self, arrivals: dict[Telegram, float], incredible: set[Telegram]) -> Iterator[Failure]:
        """Each value is taken to be from the oldest telegram that keeps the order."""
        serial = self._known.device.serial
        kills = [(r.down.end, r.saved) for r in self._known.plan.restarts if r.saved is not None]
        shown: list[tuple[float, Telegram]] = []
        for time, value in self._log.changes(self._name):
            while kills and kills[0][0] <= time:  # KILL
                saved = kills.pop(0)[1]
                shown = [pair for pair in shown if pair[0] < saved]
            bearers = [
                each for each in self._bearers[value] if arrivals[each] <= time and each not in incredible
            ]
            if not bearers:
                yield Failure(Kind.FALSE_VALUE, serial, time, f"{self._name} {value}")
                continue
            least = shown[-1][1].index if shown else 0
            telegram = next((each for each in bearers if each.index >= least), bearers[-1])
            if telegram.index < least:
                detail = f"{self._name} {value} of #{telegram.index} after #{least}"
                yield Failure(Kind.WENT_BACK, serial, time, detail)
            shown.append((time, telegram))

    def check_newest(self, owed: list[News]) -> Iterator[Failure]:
        log, arrivals = self._log, self._known.first_arrivals
        for news in owed:
            value, telegram = log.at(self._name, news.due), news.telegram
            if value == self._value_of(telegram) or not log.is_available(news.due):
                continue
            bearers = [] if value is None else self._bearers[value]
            if not any(each.index > telegram.index and arrivals[each] <= news.due for each in bearers):
                detail = f"{self._name} {value}, not {self._value_of(telegram)} of #{telegram.index}"
                yield Failure(Kind.NOT_NEWEST, self._known.device.serial, news.due, detail)


def _check_alarm(known: Knowledge, log: Log) -> Iterator[Failure]:
    """An alarm that is over by the end of an upload must have shown all the same."""
    if any(value for _, value in log.changes("tamper")):
        return
    for news in known.news:
        arrival = news.delivery.arrival
        if (
            news.telegram.tamper
            and news.is_sure
            and (news.delivery.upload or (arrival,))[0] > known.device.added
            and not known.plan.stops_between(arrival, news.due)
            and log.is_available(news.due)
            and (news.is_owed or news.delivery.upload)
        ):
            yield Failure(Kind.ALARM_LOST, known.device.serial, news.due, f"tamper in #{news.telegram.index}")
            return
