"""The range of values that a kind of sensor can measure. A reading outside it is not valid.

A faulty sensor may send the highest number that its record holds, or -1. The bounds are wide: they
are to exclude such codes, not unusual measurements.
"""

from collections.abc import Mapping
from typing import NamedTuple

from ..vif import Quantity


class Bounds(NamedTuple):
    """The lowest and the highest valid value, in the reading's unit."""

    lowest: float
    highest: float
    excluded: tuple[float, ...] = ()  # fault codes that lie between the two


_PIPE_TEMPERATURE = Bounds(-273.15, 1000)  # from liquefied gas to superheated steam

# These hold for every field of the quantity that has no bounds of its own.
BY_QUANTITY: Mapping[Quantity, Bounds] = {
    Quantity.EXTERNAL_TEMPERATURE: Bounds(-200, 300),
    Quantity.FLOW_TEMPERATURE: _PIPE_TEMPERATURE,
    Quantity.RETURN_TEMPERATURE: _PIPE_TEMPERATURE,
    Quantity.TEMPERATURE_DIFFERENCE: Bounds(-1000, 1000),
    # A wet sensor reads above 100 %, and Lansen's O-TH example has 179.4 %. One byte holds at most 127.
    Quantity.HUMIDITY: Bounds(0, 200, excluded=(127,)),
    Quantity.PRESSURE: Bounds(-2, 3000),  # a gauge reads -1 bar in a vacuum
    Quantity.RF_LEVEL: Bounds(-160, 0),
}

# For readings whose quantity does not say what is measured.
BATTERY_VOLTAGE = Bounds(0, 30)
CO2 = Bounds(0, 32_000)
SOUND_LEVEL = Bounds(0, 200)
VOC = Bounds(0, 65_000)

# Wider than any real humidity, so that the example in the E-VOC's format document (438.6 %) decodes.
E_VOC_HUMIDITY = Bounds(0, 440, excluded=(127,))
