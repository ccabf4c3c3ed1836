"""What an installation showed of one device, by true time."""

from bisect import bisect_right
from collections import defaultdict

from .installation import AVAILABLE, Change, Hour, Shown


class Log:
    """A device's changes."""

    def __init__(self) -> None:
        self.times: defaultdict[str, list[float]] = defaultdict(list)
        self.values: defaultdict[str, list[float | None]] = defaultdict(list)
        self.hours: list[tuple[float, Hour]] = []
        self.notices: list[float] = []

    def add(self, time: float, change: Change) -> None:
        """Note a change. A value that is the same as before is none."""
        if isinstance(change, Shown):
            values = self.values[change.name]
            if not values or values[-1] != change.value:
                values.append(change.value)
                self.times[change.name].append(time)
        elif isinstance(change, Hour):
            self.hours.append((time, change))
        else:
            self.notices.append(time)

    def at(self, name: str, time: float) -> float | None:
        """Return the value after all that happened at a time."""
        at = bisect_right(self.times[name], time)
        return self.values[name][at - 1] if at else None

    def between(self, name: str, start: float, end: float) -> list[float | None]:
        """Return each value that was shown from one time to another."""
        first, last = (bisect_right(self.times[name], time) for time in (start, end))
        return [self.at(name, start), *self.values[name][first:last]]

    def is_available(self, time: float) -> bool:
        return bool(self.at(AVAILABLE, time))

    def changes(self, name: str) -> list[tuple[float, float]]:
        """Return each known value, and from when it was shown."""
        pairs = zip(self.times[name], self.values[name], strict=True)
        return [(time, value) for time, value in pairs if value is not None]
