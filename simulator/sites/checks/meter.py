"""A meter never falls, and books the true use, less only what nobody could know."""

from collections.abc import Iterator
from typing import NamedTuple

from ..installation import TOTAL
from ..log import Log
from ..news import Knowledge
from .failure import Failure, Kind
from .ledger import Ledger


class Baseline(NamedTuple):
    """The first moment at which the meter can only have stood for one telegram."""

    time: float
    offset: float  # the meter less the true use
    lost: int


def baseline_of(known: Knowledge, ledger: Ledger, log: Log) -> Baseline | None:
    """Return None if the meter never came to rest."""
    for news, lost in ledger.settled.items():
        total = log.at(TOTAL, news.due)
        alone = known.newest_at(news.due) is news.telegram
        if news.is_owed and alone and total is not None and log.is_available(news.due):
            return Baseline(news.due, total - news.telegram.used, lost)
    return None


def check_meter(known: Knowledge, ledger: Ledger, log: Log) -> Iterator[Failure]:
    """Judge the meter of a counter."""
    baseline = baseline_of(known, ledger, log)
    yield from _check_rises(known, ledger, log, baseline)
    yield from _check_booked(known, ledger, log, baseline)
    yield from _check_notices(known, ledger, log)


def _check_rises(known: Knowledge, ledger: Ledger, log: Log, baseline: Baseline | None) -> Iterator[Failure]:
    serial, totals = known.device.serial, log.changes(TOTAL)
    if not totals or not known.first_arrivals:
        return
    last = totals[0][1]
    # Until the baseline, the first total may be that of any telegram.
    offset = last - min(telegram.used for telegram in known.first_arrivals)
    for time, total in totals:
        if total < last:
            yield Failure(Kind.METER_FELL, serial, time, f"from {last} to {total}")
        last = total
        if baseline and time > baseline.time:
            offset = baseline.offset + baseline.lost
        if (newest := known.newest_at(time)) and (excess := total - offset - newest.used) > 0:
            allowed = ledger.extra_until(newest.index)
            if excess > allowed:
                yield Failure(
                    Kind.BOOKED_TOO_MUCH, serial, time, f"by {excess}, of which {allowed} could pass"
                )


def _check_booked(known: Knowledge, ledger: Ledger, log: Log, baseline: Baseline | None) -> Iterator[Failure]:
    for news, lost in ledger.settled.items():
        if not news.is_owed or not log.is_available(news.due):
            continue
        total = log.at(TOTAL, news.due)
        if total is None:
            yield Failure(Kind.BOOKED_TOO_LITTLE, known.device.serial, news.due, "the meter is unknown")
        elif baseline and news.due > baseline.time:
            short, allowed = news.telegram.used + baseline.offset - total, lost - baseline.lost
            if short > allowed:
                detail = f"by {short}, of which {allowed} could not be known"
                yield Failure(Kind.BOOKED_TOO_LITTLE, known.device.serial, news.due, detail)


def _check_notices(known: Knowledge, ledger: Ledger, log: Log) -> Iterator[Failure]:
    serial = known.device.serial
    if len(log.notices) > ledger.possible_sets:
        detail = f"told {len(log.notices)} times of {ledger.possible_sets} changes"
        yield Failure(Kind.WRONG_NOTICE, serial, log.notices[-1], detail)
    elif ledger.clear_set and not log.notices:
        yield Failure(Kind.WRONG_NOTICE, serial, ledger.clear_set.due, "not told")
