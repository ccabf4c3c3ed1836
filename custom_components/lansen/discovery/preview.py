"""What a telegram tells of a device that has not been added."""

from typing import NamedTuple

from ..tracking.reception import Reception
from ..wmbus.errors import NeedsKeyError
from ..wmbus.security import Key
from ..wmbus.telegram import decode

# Symbols, not words, since a card's title is not translated.
_SYMBOLS = {
    "temperature": "°C",
    "humidity": "%",
    "co2": "ppm",
    "voc": "ppb",
    "pulses": "imp",
    "pulses_1": "imp",
    "pulses_2": "imp",
    "energy": "kWh",
    "volume": "m³",
    "mass": "kg",
    "lte_rssi": "dBm (LTE)",
}


class Preview(NamedTuple):
    """`figures` are the signal and the main readings, each with its unit."""

    serial: str
    model: str
    figures: tuple[str, ...]
    needs_key: bool

    @property
    def values(self) -> str:
        """The figures in one line. Without any it is a dash, so that the dialog's label is not left bare."""
        return " · ".join(self.figures) or "\N{EN DASH}"

    @property
    def headline(self) -> str:
        """Such as "O-TH 00010067 · -71 dBm · 21.5 °C · 40.2 %"."""
        return " · ".join((f"{self.model} {self.serial}", *self.figures))


def preview_of(reception: Reception, key: str | None) -> Preview:
    """Read as much as the key, if any, allows."""
    header = reception.header
    figures = [] if reception.rssi is None else [f"{reception.rssi:.0f} dBm"]
    try:
        layout, readings, _ = decode(header, Key(key) if key else None)
    except NeedsKeyError:
        return Preview(header.serial, header.product.model, tuple(figures), needs_key=True)
    figures += [
        f"{readings[name]!s} {symbol}" for name, symbol in _SYMBOLS.items() if readings.get(name) is not None
    ]
    return Preview(header.serial, layout.product.model, tuple(figures), needs_key=False)
