"""What a row of the product tables can say."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

from ..records import Function
from ..vif import Quantity
from .bounds import Bounds


class Form(Enum):
    """How a record's data becomes a reading."""

    NUMBER = auto()  # signed and scaled
    UNSIGNED = auto()
    COUNTER = auto()  # unsigned and scaled; only a reset or a wrap makes it fall
    FLAG = auto()  # whether any bit of the mask is set
    TIME = auto()
    MINUTE_OF_DAY = auto()
    WEEKDAYS = auto()
    TEXT = auto()
    SERIAL = auto()
    BYTES = auto()


@dataclass(frozen=True, slots=True)
class Field:
    """The record that a reading comes from."""

    name: str
    quantity: Quantity
    form: Form = Form.NUMBER
    storage: int = 0
    subunit: int = 0
    function: Function = Function.INSTANTANEOUS
    occurrence: int = 0  # among records with the same header
    mask: int = 0
    signed: bool = False  # a counter whose top bit is a sign: below zero it has no reading
    unless: str | None = None  # a flag that marks this reading as not valid
    bounds: Bounds | None = None  # None: those of its quantity, if it has any
    tariff: int = 0
    rank: int = 0  # of several fields with one name, the lowest rank whose record is sent wins


@dataclass(frozen=True, eq=False, kw_only=True)
class Product:
    """A model, or a family whose model names are not known."""

    model: str
    kind: str = ""  # what it is, where the model's name does not say
    device_type: int | None = None
    versions: tuple[int, ...] = ()
    any_version: bool = False  # also stands for the versions of its type that no row lists
    fields: tuple[Field, ...] = ()
    # EN 13757-3 fixes bit 2 as "power low" for every device.
    status_bits: Mapping[str, int] = field(default_factory=lambda: {"low_battery": 0x04})
    interval: int = 300  # seconds, assumed until the device's own is learned
    has_meter_id: bool = False
    behind_converter: bool = False
    # Products that share a version and type: the first whose reading is sent is the one.
    variants: Mapping[str, Product] = field(default_factory=dict)

    @property
    def title(self) -> str:
        """Such as "G2-P pulse counter"."""
        return f"{self.model} {self.kind}".strip()
