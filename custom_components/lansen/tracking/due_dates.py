"""The counts that an O-P keeps for due dates. It dates them by its own clock, which has no zone."""

from datetime import datetime, tzinfo

from ..wmbus.layout import Readings
from .reception import HOUR

_SLOTS = tuple((f"due_date_{n}_time", f"due_date_{n}_") for n in (1, 2, 3))
_CLOCK_ERROR = 3 * HOUR  # a clock on UTC in a European summer, and years of drift
_MOST = 400


def keep_due_counts(
    kept: dict[float, float], name: str, readings: Readings, time: float, zone: tzinfo
) -> None:
    """Add those of a telegram's due dates that have passed, unless the device's clock is wrong."""
    for date, prefix in _SLOTS:
        if date not in readings or not isinstance(count := readings.get(prefix + name), (int, float)):
            continue
        due = _seconds(readings[date], zone)
        if due is None or kept.get(due) == count:
            continue
        clock = _seconds(readings["device_time"], zone) if "device_time" in readings else time
        if clock is not None and abs(clock - time) <= _CLOCK_ERROR and due <= min(clock, time):
            kept[due] = count
            if len(kept) > _MOST:
                del kept[min(kept)]


def _seconds(reading: object, zone: tzinfo) -> float | None:
    return (
        datetime.fromisoformat(reading).replace(tzinfo=zone).timestamp() if isinstance(reading, str) else None
    )
