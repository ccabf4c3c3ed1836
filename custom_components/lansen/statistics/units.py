"""A statistic is kept in the unit that its entity showed at first, which need not be the native one."""

from collections.abc import Callable
from functools import cache

from homeassistant.components.sensor.const import UNIT_CONVERTERS

type Convert = Callable[[float], float]


@cache
def converter(source: str | None, target: str | None, unit_class: str | None = None) -> Convert | None:
    """Return what converts between two units, or None if nothing does."""
    if source == target:
        return float
    for units in sorted(UNIT_CONVERTERS.values(), key=lambda units: unit_class != units.UNIT_CLASS):
        if {source, target} <= units.VALID_UNITS:
            return units.converter_factory(source, target)
    return None


def unit_class_of(device_class: str | None, unit: str | None) -> str | None:
    """Return the class of units that a device class gives a new statistic."""
    units = UNIT_CONVERTERS.get(device_class)
    return units.UNIT_CLASS if units and unit in units.VALID_UNITS else None
