"""A layout is the plan for reading one sequence of record headers.

Making one is slow and a device sends the same sequence every time, so layouts are kept. A kept one
is used only for a payload that equals its own in every bit that is not a record's data.
"""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from .products import STANDARD, Field, Form, Product
from .readers import Reader, Value, is_valid, reader_for
from .records import Coding, Function, Record, read_records
from .vif import Quantity

type Readings = dict[str, Value]
type _Selector = tuple[Quantity, Function, int, int, int, int]
type _Found = dict[str, tuple[Field, Record, Reader]]

_ZERO_PADDING = bytes(2)  # would read as an energy record without data
_MAX_SIZES = 512
_MAX_PER_SIZE = 8
_kept: dict[tuple[Product, int], list[Layout]] = {}


class Register(NamedTuple):
    """How a counter counts: its reading is a count times `step`, and the count wraps at `modulus`."""

    step: Fraction
    modulus: int


@dataclass(frozen=True, slots=True)
class Layout:
    """Where the readings of a payload are."""

    product: Product
    mask: int
    pattern: int
    steps: tuple[tuple[str, Reader, slice], ...]
    conditions: tuple[tuple[str, str], ...]
    units: dict[str, str]
    registers: dict[str, Register]
    size: int
    strays: int  # records that are not the product's own; the manufacturer's data counts as one

    def read(self, payload: bytes) -> Readings:
        readings = {name: reader(payload[place]) for name, reader, place in self.steps}
        for name, flag in self.conditions:
            if readings.get(flag):
                readings[name] = None
        return readings


@cache
def _fields(product: Product) -> dict[_Selector, list[Field]]:
    """Index a product's fields; the standard's fill in what its own leave."""
    index: dict[_Selector, list[Field]] = {}
    for fields in (STANDARD, product.fields):
        own: dict[_Selector, list[Field]] = {}
        for field in fields:
            kind = (field.quantity, field.function, field.storage, field.tariff, field.subunit)
            own.setdefault((*kind, field.occurrence), []).append(field)
        index |= own
    return index


def _precedence(field: Field, record: Record) -> tuple[int, bool]:
    # Rank comes first, so that a total does not change to another register while its own is not valid.
    return field.rank, not is_valid(record)


def _match(product: Product, records: list[Record]) -> _Found:
    found: _Found = {}
    fields = _fields(product)
    seen = Counter[tuple[Quantity, Function, int, int, int]]()
    for record in records:
        if record.header == _ZERO_PADDING:
            continue
        function = Function.INSTANTANEOUS if record.function is Function.ERROR else record.function
        kind = (record.meaning.quantity, function, record.storage, record.tariff, record.subunit)
        # Unless the order tells probes apart, a record may follow its own error-state twin.
        occurrence = seen[kind] if (*kind, 1) in fields else 0
        seen[kind] += 1
        for field in fields.get((*kind, occurrence), []):
            earlier = found.get(field.name)
            wanted = earlier is None or _precedence(field, record) < _precedence(*earlier[:2])
            if wanted and (reader := reader_for(field, record)):
                found[field.name] = (field, record, reader)
    return found


def _register(record: Record) -> Register:
    size = record.end - record.start
    if record.coding is Coding.REAL:
        return Register(record.meaning.scale / 1000, 0)
    return Register(record.meaning.scale, (256 if record.coding is Coding.INTEGER else 100) ** size)


def _match_variant(product: Product, records: list[Record]) -> tuple[Product, _Found]:
    found = _match(product, records)
    variant = next((variant for name, variant in product.variants.items() if name in found), None)
    return (variant, _match(variant, records)) if variant else (product, found)


def recognised(product: Product, payload: bytes) -> list[bool]:
    """Tell of each record whether it gives a reading. The manufacturer's data is a record that does not."""
    records = list(read_records(payload))
    starts = {record.start for _, record, _ in _match_variant(product, records)[1].values()}
    known = [record.start in starts and record.end > record.start for record in records]
    return known + [False] * bool(_rest(payload, records))


def _rest(payload: bytes, records: list[Record]) -> bytes:
    """Return the manufacturer's own data, from the DIF that starts it. Fillers may come before it."""
    return payload[records[-1].end if records else 0 :].lstrip(b"\x2f")


def make_layout(product: Product, payload: bytes) -> Layout:
    """Work out the layout from the records themselves."""
    records = list(read_records(payload))
    product, found = _match_variant(product, records)

    mask = bytearray(b"\xff" * len(payload))
    for record in records:
        mask[record.start : record.end] = bytes(record.end - record.start)
    rest = _rest(payload, records)
    tail = rest[1:]
    mask[len(mask) - len(tail) :] = bytes(len(tail))
    bits = int.from_bytes(mask)
    own = {record.start for field, record, _ in found.values() if field in product.fields}

    return Layout(
        product=product,
        mask=bits,
        pattern=int.from_bytes(payload) & bits,
        steps=tuple(
            (name, read, slice(record.start, record.end)) for name, (_, record, read) in found.items()
        ),
        conditions=tuple((name, field.unless) for name, (field, _, _) in found.items() if field.unless),
        units={name: record.meaning.unit for name, (_, record, _) in found.items() if record.meaning.unit},
        registers={
            name: _register(record)
            for name, (field, record, _) in found.items()
            if field.form is Form.COUNTER
        },
        size=len(payload),
        strays=len(records) - len(own) + bool(rest),
    )


def layout_of(product: Product, payload: bytes) -> Layout:
    """Return what `make_layout` would, from the kept layouts if it can."""
    bits = int.from_bytes(payload)
    for layout in _kept.get((product, len(payload)), ()):
        if bits & layout.mask == layout.pattern:
            return layout
    layout = make_layout(product, payload)
    if len(_kept) >= _MAX_SIZES:
        _kept.clear()
    layouts = _kept.setdefault((product, len(payload)), [])
    layouts[:] = [layout, *layouts[: _MAX_PER_SIZE - 1]]
    return layout
