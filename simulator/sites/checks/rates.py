"""A rate has no spike, is right under a steady load, and reaches zero."""

import math
from collections.abc import Iterator

from ..allowances import RATE_ERROR, RATE_PULSES, RATE_TELEGRAMS, SPIKE
from ..installation import AVAILABLE, RATE
from ..log import Log
from ..news import Knowledge, News
from ..plan import HOUR
from .failure import Failure, Kind
from .ledger import Ledger


def check_rates(known: Knowledge, ledger: Ledger, log: Log) -> Iterator[Failure]:
    """Judge the rate of a counter, unless a false or set count could pass for use."""
    if RATE not in log.times or ledger.extra_until(math.inf):
        return
    device = known.device
    for time, rate in log.changes(RATE):
        heaviest = max((load for start, load in device.loads if start <= time), default=0)
        # Two pulses may fall between two telegrams however light the load.
        if not 0 <= rate <= SPIKE * heaviest + 2 / device.interval:
            yield Failure(
                Kind.WRONG_RATE, device.serial, time, f"{rate:.4g}, with loads up to {heaviest:.4g}"
            )
    delay = max((path.delay.end for _, path in known.plan.paths_of(device.serial) if path.delay), default=0)
    settled = [news for news in ledger.settled if news.is_owed and news.delivery.is_dated]
    for earlier, news in zip(settled, settled[RATE_TELEGRAMS:], strict=False):
        load = _steady_load(known, earlier, news)
        if load is None or not all(log.between(AVAILABLE, earlier.due, news.due)):
            continue
        shown = log.between(RATE, earlier.due, news.due)
        if shown == [None]:
            # After a silence it starts anew, but not in each of so many telegrams in a row.
            if news.telegram.index - earlier.telegram.index == RATE_TELEGRAMS:
                yield Failure(Kind.WRONG_RATE, device.serial, news.due, f"unknown, not {load:.4g}")
        elif None not in shown and (last := shown[-1]) is not None:
            # A repeater does not tell how long it has waited.
            error = RATE_ERROR + delay / (news.telegram.air - earlier.telegram.air)
            if abs(last - load) > error * load:
                yield Failure(Kind.WRONG_RATE, device.serial, news.due, f"{last:.4g}, not {load:.4g}")


def _steady_load(known: Knowledge, earlier: News, later: News) -> float | None:
    """Return the load between two telegrams, if it has been the same for long enough to be known."""
    first, last = earlier.telegram, later.telegram
    start, load = max((each for each in known.device.loads if each[0] <= last.air), default=(0, 0))
    if start > first.air or last.value - first.value != last.used - first.used:
        return None
    since = earlier.delivery.arrival
    if known.plan.stops_between(since, later.due) or known.plan.clock_error(since):  # WRONG_CLOCK
        return None
    is_known = last.used - first.used >= RATE_PULSES if load else last.air - first.air >= HOUR
    return load if is_known else None
