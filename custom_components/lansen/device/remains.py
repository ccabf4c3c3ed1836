"""What is kept of a deleted device. Added again, it gets its old entity ids, and so their statistics."""

from collections.abc import Mapping
from typing import Any

from .meter import meters_of
from .storage import Record
from .values import Values


def remains_of(options: Mapping[str, Any], stored: Record) -> Record | None:
    """Return a record of where its meters stood, if it had any."""
    values, retired = Values(stored.get("values")), dict(stored.get("retired", {}))
    for name, meter in meters_of(options).items():
        value = meter.value(values.total(meter.input)) if meter.input in values.counters else None
        retired[name] = meter.base if value is None else str(value)
    return {"retired": retired} if retired else None
