"""A device's meter settings. Both its options and the action `set_meter` change them through this."""

from dataclasses import replace
from fractions import Fraction

from ..const import CONF_CONSTANT, CONF_MEDIUM
from ..sensor_descriptions import TOTALS
from ..tracking.entry import INSTANT, Entry, Input, match_at
from ..tracking.ledgers import Ledgers
from ..tracking.meter import PULSE_INPUTS, Kind, input_of, meter_name
from .device import Device

NO_KIND = "none"
MEDIA = (Kind.WATER, Kind.GAS)
LARGEST = 10**12  # of a constant or a dial


def _exact(number: float) -> Fraction:
    # The shortest text of a float is the decimal that was typed.
    return Fraction(str(number))


class MeterSettings:
    """A draft of the settings. It takes effect with `commit`."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.pulse_inputs = [name for name in PULSE_INPUTS if name in device.tracker.counts]
        self.totals = [name for name in TOTALS if name in device.tracker.counts]
        self.medium: str | None = device.entry.options.get(CONF_MEDIUM)
        self._drafts: dict[str, Entry] = {}

    @property
    def lacks_medium(self) -> bool:
        """Whether the device sends a volume and does not say of what."""
        return "volume" in self.totals and self.device.tracker.reader.medium is None

    def kind_of(self, pulse_input: str) -> Kind | None:
        """Return what a pulse input measures."""
        on = (
            each.kind
            for name, each in self.device.ledgers.items()
            if each.present.is_on and input_of(name) == pulse_input
        )
        return next((Kind(kind) for kind in on if kind), None)

    def dial(self, name: str) -> Fraction:
        """Return what a meter's dial should show now."""
        ledger = self.device.ledgers.get(name)
        return (ledger and ledger.dial) or Fraction(0)

    def errors_of(self, constant: float | None) -> dict[str, str]:
        """Return why an input cannot take these values, by field."""
        errors = {}
        if constant is not None and not constant > 0:
            errors[CONF_CONSTANT] = "not_positive"
        return errors

    def switch_off_others(self, pulse_input: str, kind: Kind | None) -> None:
        """Switch off the meters of an input that are not of this kind."""
        for name, ledger in self.device.ledgers.items():
            if input_of(name) == pulse_input and ledger.kind != kind and ledger.present.is_on:
                self._drafts[name] = Entry(time=0, is_on=False)

    def set_meter(self, pulse_input: str, kind: Kind, constant: float, unit: str, dial: float | None) -> None:
        """Set up or correct the meter of a pulse input."""
        self.switch_off_others(pulse_input, kind)
        self._drafts[meter_name(pulse_input, kind)] = Entry(
            time=0,
            counter=Input(self.device.serial, pulse_input),
            constant=str(constant),
            unit=unit,
            dial=None if dial is None else _exact(dial),
            is_on=True,
        )

    def set_total_dial(self, name: str, dial: float) -> None:
        """Note what a total's dial shows. That changes the corrected dial's sensor, not the total's."""
        self._drafts[name] = Entry(time=0, dial=_exact(dial))

    def commit(self, ledgers: Ledgers, now: float) -> None:
        """Enter the draft."""
        serial = self.device.serial
        for name, draft in self._drafts.items():
            start = match_at(ledgers.counts_of(Input(serial, input_of(name))), now, None)
            before = ledger.entries if (ledger := self.device.ledgers.get(name)) else []
            entry = replace(draft, time=now - INSTANT, made=now, start=start)
            ledgers.amend(serial, name, name.partition("_")[0], [*before, entry])
