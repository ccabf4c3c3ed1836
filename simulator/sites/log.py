"""What has reached an installation, and what it has shown."""

from bisect import bisect_left, bisect_right
from collections import defaultdict

from .delivery import Delivery, Telegram
from .devices import Device
from .installation import Change, Hour, Repair, Shown
from .meters import Meter
from .plan import HOUR, SAVED_WITHIN


class Log:
    """One device's log, by true time."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.deliveries: list[Delivery] = []
        self.unsaved: list[Delivery] = []  # those that a power cut may have taken
        self.heard: list[Telegram] = []  # in the order in which they were sent
        self.shown: defaultdict[str, list[tuple[float, float | None]]] = defaultdict(list)
        self.written: defaultdict[str, dict[float, tuple[float, ...]]] = defaultdict(dict)
        self.repairs: set[str] = set()
        self._told: defaultdict[str, list[float]] = defaultdict(list)

    def hear(self, delivery: Delivery, telegram: Telegram) -> None:
        self.deliveries.append(delivery)
        place = bisect_left(self.heard, telegram.air, key=lambda each: each.air)
        if telegram not in self.heard[place : place + 1]:
            self.heard.insert(place, telegram)
            for told in self._told.values():
                del told[place:]

    def cut_power(self, time: float) -> None:
        self.unsaved += [each for each in self.deliveries if each.arrival > time - SAVED_WITHIN]

    def note(self, time: float, change: Change) -> None:
        if isinstance(change, Shown):
            self.shown[change.name].append((time, change.value))
        elif isinstance(change, Hour):
            self.written[change.name][change.start] = change.figures
        elif isinstance(change, Repair):
            (self.repairs.add if change.is_open else self.repairs.discard)(change.name)

    def value(self, name: str) -> float | None:
        """Return what is on show."""
        return self.shown[name][-1][1] if self.shown[name] else None

    def known(self, name: str, time: float) -> float | None:
        """Return the last number that was shown before a time."""
        shown = self.shown[name]
        places = reversed(range(bisect_left(shown, time, key=lambda each: each[0])))
        return next((shown[place][1] for place in places if shown[place][1] is not None), None)

    def sum_of(self, meter: Meter, hour: float) -> float | None:
        """Return a meter's hour in the statistics: as it was written, or else as the recorder saw it."""
        written = self.written[meter.name].get(hour)
        return written[0] if written else self.known(meter.name, hour + HOUR)

    def hours(self) -> dict[float, list[Telegram]]:
        """Return the heard telegrams by their hour."""
        hours = defaultdict(list)
        for telegram in self.heard:
            hours[telegram.air // HOUR * HOUR].append(telegram)
        return hours

    def told(self, meter: Meter, time: float) -> float:
        """Return the use that the heard telegrams tell of, from the first to the last at or before a time."""
        told, heard = self._told[meter.input], self.heard
        for place in range(len(told), len(heard)):
            earlier, telegram = heard[max(place - 1, 0)], heard[place]
            size = meter.setting_at(telegram.air).plate.size
            pulses = meter.counts[telegram.index].since(meter.counts[earlier.index])
            told.append((told[-1] if told else 0) + pulses * size)
        return told[max(bisect_right(heard, time, key=lambda each: each.air) - 1, 0)] if told else 0

    def dial(self, meter: Meter, time: float) -> float:
        """Return the dial as of the last telegram at or before a time."""
        setting = meter.setting_at(time)
        return setting.dial + self.told(meter, time) - self.told(meter, setting.at)
