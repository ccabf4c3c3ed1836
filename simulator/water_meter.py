"""A water meter's ledger and alarms, fed with counts and without Home Assistant."""

import json
from collections.abc import Iterable
from datetime import UTC
from fractions import Fraction

from custom_components.lansen.tracking.alarms import Alarm, Alarms, Episode, limits_of
from custom_components.lansen.tracking.counter import Count
from custom_components.lansen.tracking.entry import Entry, Input
from custom_components.lansen.tracking.ledger import Ledger
from custom_components.lansen.tracking.ledgers import Ledgers
from custom_components.lansen.wmbus.layout import Register

_SOURCE = Input("00010001", "pulses")


class WaterMeter:
    """A pulse counter's meter, with the news of its alarms so far."""

    def __init__(self, litres_a_pulse: int, period: float = 300, **limits: float) -> None:
        entry = Entry(time=1, counter=_SOURCE, constant=str(litres_a_pulse), unit="l_per_pulse")
        self.period, self.ledgers = period, Ledgers(UTC)
        self.ledgers.load(_SOURCE.serial, "water", Ledger.settings("water", [entry], Fraction()))
        self.ledgers.start_counts(_SOURCE, Register(Fraction(1), 2**32))
        self.ledger.limits |= limits
        self.news: dict[Alarm, list[Episode]] = {alarm: [] for alarm in Alarm}
        self._open_view()

    @property
    def ledger(self) -> Ledger:
        return self.ledgers.of(_SOURCE.serial)["water"]

    def hear(self, counts: Iterable[Count], is_stored: bool = False) -> None:
        """Take counts at once, as an upload brings them."""
        for each in counts:
            self.ledgers.counts[_SOURCE.serial][_SOURCE.name].add(each, is_stored)
        self.ledgers.commit(_SOURCE, self.period, None)
        self.alarms.update()
        for alarm, news in self.news.items():
            news += self.alarms.take_news(alarm)

    def restart(self) -> None:
        """Start anew from what would be stored."""
        stored, self.ledgers = json.dumps(self.ledgers.as_stored(_SOURCE.serial)), Ledgers(UTC)
        self.ledgers.restore(_SOURCE.serial, json.loads(stored), None)
        self._open_view()

    def _open_view(self) -> None:
        self.alarms = Alarms(self.ledger, limits_of("water", None, self.ledger.limits))
        self.alarms.update()
