"""What is stored of an added device. It is kept up to date even while its entry is reloaded."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..tracking.meter import meters_of
from ..tracking.tracker import Tracker
from ..tracking.values import Values
from .storage import Record


class DeviceRecord:
    """A tracker's state, and the little that only Home Assistant's side knows."""

    def __init__(self, tracker: Tracker, stored: Record) -> None:
        self.tracker = tracker
        self.proof: str | None = stored.get("proof")  # the digest of the key that last worked
        self.retired: dict[str, str] = stored.get("retired", {})  # where its meters stood when it was deleted
        self.retired_counters: dict[str, dict[str, str]] = dict(stored.get("retired_counters", {}))
        self.was_empty = stored.get("model") is None

    def as_stored(self) -> Record:
        """Return what outlasts a restart."""
        retired = {"retired": self.retired, "retired_counters": self.retired_counters.copy()}
        return self.tracker.as_stored() | {"proof": self.proof} | retired


def record_after_deletion(options: Mapping[str, Any], stored: Record, values: Values | None) -> Record | None:
    """Return where a deleted device's totals stood. Added again, it gets its old entities and statistics."""
    values = values or Values(stored.get("values"))
    retired, counters = dict(stored.get("retired", {})), dict(stored.get("retired_counters", {}))
    for name, meter in meters_of(options).items():
        value = meter.value(values.booked_total(meter.input)) if meter.input in values.counters else None
        retired[name] = meter.base if value is None else str(value)
    for name, counter in values.counters.items():
        if name in values.units:
            total = int(values.booked_total(name) / counter.register.step)
            counters[name] = replace(counter, total=total).as_stored()
    record = {"retired": retired, "retired_counters": counters}
    return {key: kept for key, kept in record.items() if kept} or None
