"""A device's last readings, and which of them have not been shown yet."""

from collections import Counter
from collections.abc import Collection
from typing import Any

from ..wmbus.layout import Layout, Readings

_NOT_SENT = object()
_LARGEST_INTEGER = 2**63 - 1
_MAX_STEPS = 1000
_MAX_SPANS = 16
_NOT_MEASURED_NOW = ("_1h", "_24h", "_min", "_max", "battery_voltage")
_ALARMS = ("smoke", "tamper")


def alarms_in(readings: Readings) -> Readings:
    """Return the alarms that are set."""
    return {name: True for name in _ALARMS if readings.get(name)}


class Values:
    """An upload shows only the newest of each value, but every change of a flag, so that no alarm is lost."""

    def __init__(self, stored: dict[str, Any] | None = None) -> None:
        stored = stored or {}
        self.readings: Readings = dict(stored.get("readings", {}))
        self.units: dict[str, str] = dict(stored.get("units", {}))
        self.missing: dict[str, float] = dict(stored.get("missing", {}))  # since when
        self.invalid_since: float | None = stored.get("invalid_since")  # it has sent no valid value since
        self.layout: Layout | None = None
        self.unshown: Readings = {}
        self._steps: list[Readings] = []  # of flags, before `unshown`
        self._spans: dict[str, list[list[float]]] = stored.get("spans", {})  # when each flag was set
        self._missed = Counter[str]()  # alarms that only telegrams from the past have had
        self._past_flags: dict[str, float] = {}  # those that the last such telegram had set, and its time

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        readings = {
            name: float(value) if isinstance(value, int) and abs(value) > _LARGEST_INTEGER else value
            for name, value in self.readings.items()
        }
        return {
            "readings": readings,
            "units": self.units,
            "missing": self.missing,
            "spans": self._spans,
            "invalid_since": self.invalid_since,
        }

    def update(self, layout: Layout, readings: Readings, time: float, before: float) -> Readings:
        """Take the newest telegram, and return what has changed. A count is set once it has been judged."""
        known = self.readings
        if layout is not self.layout:
            # A reading that a telegram leaves out keeps its value for a while: some are sent only at times.
            self.layout = layout
            self.units |= layout.units
            self.missing = {name: self.missing.get(name, time) for name in known.keys() - readings.keys()}
        changed: Readings = {}
        for name, value in readings.items():
            if value is True:
                self._note_span(name, before if known.get(name) is True else time, time, 0)
            if name in layout.registers and value is not None:
                known.setdefault(name, None)
            elif known.get(name, _NOT_SENT) != value:
                changed[name] = value
        self.set(changed)
        return changed

    def note_validity(self, readings: Readings, measured: Collection[str], time: float) -> None:
        """Note whether the newest telegram marks all that the device measures or counts as not valid."""
        own = []
        if self.layout and None in readings.values():
            names = (name for name in readings if name in measured or name in self.layout.registers)
            own = [readings[name] for name in names if not name.endswith(_NOT_MEASURED_NOW)]
        is_invalid = own and all(value is None for value in own)
        self.invalid_since = min(self.invalid_since or time, time) if is_invalid else None

    def set(self, changed: Readings) -> None:
        """Take new values."""
        self.readings |= changed
        self.show(changed)

    def show(self, changed: Readings) -> None:
        """Have values shown, after the flags that wait for it."""
        unshown = self.unshown
        if unshown and any(isinstance(unshown.get(name), bool) for name in changed):
            flags = {name: unshown.pop(name) for name in list(unshown) if isinstance(unshown[name], bool)}
            self._steps = [*self._steps[1 - _MAX_STEPS :], flags]
        unshown |= changed

    def take_past(self, readings: Readings, time: float, reach: float) -> None:
        """Look for alarms in a telegram from the past. One within `reach` of a known alarm is that one."""
        flags = [name for name, value in readings.items() if value is True]
        for name in flags:
            self._missed[name] += self._note_span(name, self._past_flags.get(name, time), time, reach)
        self._past_flags = dict.fromkeys(flags, time)

    def expire(self, before: float) -> None:
        """Make unknown what has not been sent since a time. A due date's reading stays true."""
        names = (name for name, since in self.missing.items() if since < before)
        self.set({name: None for name in names if self.readings[name] is not None and "due_date" not in name})

    def take_unshown(self) -> list[Readings]:
        """Return what to show, in order. Values are in the first step, and later steps have only flags."""
        if self._missed or self._past_flags:
            for name in self._missed.elements():
                for value in (True, False) if self.readings.get(name) is False else ():
                    self.show({name: value})
            self._missed, self._past_flags = Counter(), {}
        steps, readings, self._steps, self.unshown = self._steps, self.unshown, [], {}
        if steps:
            on_the_way = {name for step in steps for name in step}
            steps[0] |= {name: readings.pop(name) for name in readings.keys() - on_the_way}
        return [*steps, readings] if readings else steps

    def _note_span(self, name: str, start: float, end: float, reach: float) -> int:
        """Note that a flag was set, and return how many more times it has been set than was known."""
        spans = self._spans.get(name, [])
        if len(spans) >= _MAX_SPANS and end < spans[0][0]:
            return 0  # it may be one that has been forgotten
        joined = [span for span in spans if span[0] - reach <= end and start <= span[1] + reach]
        times = [start, end, *(time for span in joined for time in span)]
        others = (span for span in spans if span not in joined)
        self._spans[name] = sorted([*others, [min(times), max(times)]])[-_MAX_SPANS:]
        return 1 - len(joined)
