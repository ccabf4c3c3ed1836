"""What is stored of an added device. It is kept up to date even while its entry is reloaded."""

from collections.abc import Mapping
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
        self.was_empty = stored.get("model") is None

    def as_stored(self) -> Record:
        """Return what outlasts a restart."""
        return self.tracker.as_stored() | {"proof": self.proof, "retired": self.retired}


def record_after_deletion(options: Mapping[str, Any], stored: Record) -> Record | None:
    """Return where a deleted device's meters stood. Added again, it gets its old entities and statistics."""
    values, retired = Values(stored.get("values")), dict(stored.get("retired", {}))
    for name, meter in meters_of(options).items():
        value = meter.value(values.total(meter.input)) if meter.input in values.counters else None
        retired[name] = meter.base if value is None else str(value)
    return {"retired": retired} if retired else None
