"""What the ledgers of a large site take, in memory and in the store."""

import json
import time
import tracemalloc
from collections.abc import Iterator
from datetime import UTC
from fractions import Fraction
from random import Random

from custom_components.lansen.tracking.counter import Count
from custom_components.lansen.tracking.entry import Entry, Input
from custom_components.lansen.tracking.ledgers import Ledgers
from custom_components.lansen.tracking.reception import DAY
from custom_components.lansen.wmbus.layout import Register

from .figure import Figure
from .site import DEVICES

_DAYS, _PERIOD = 40, 300


def _full_ledger() -> str:
    """Return what is stored of a water meter that has run for longer than its counts are kept."""
    ledgers, source, chance = Ledgers(UTC), Input("0", "pulses"), Random(0)
    counts, start, value = (
        ledgers.start_counts(source, Register(Fraction(1), 2**32)),
        time.time() - _DAYS * DAY,
        0,
    )
    ledgers.amend(
        "0", "water", "water", [Entry(time=start, counter=source, constant="1", unit="l_per_pulse")]
    )
    for number in range(_DAYS * DAY // _PERIOD):
        value += chance.randrange(20) if chance.random() < 0.15 else 0
        counts.add(
            Count(start + number * _PERIOD + chance.uniform(-2, 2), value, number % 256), is_stored=False
        )
        ledgers.commit(source, _PERIOD, None)
    counts.archive.clear()  # as once it is in the file of its year
    return json.dumps(ledgers.as_stored("0"))


def run() -> Iterator[Figure]:
    """The ledgers of 2,000 devices that have one meter each, and send every five minutes."""
    stored, ledgers = _full_ledger(), Ledgers(UTC)
    tracemalloc.start()
    for serial in map(str, range(DEVICES)):
        ledgers.restore(serial, json.loads(stored.replace('["0", ', f'["{serial}", ')), None)
    memory, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    start = time.process_time()
    size = sum(len(json.dumps(ledgers.as_stored(str(serial)))) for serial in range(DEVICES))
    yield Figure("Memory", memory / 1e6, "MB")
    yield Figure("In the store", size / 1e6, "MB")
    yield Figure("CPU time of a save", time.process_time() - start, "s")
