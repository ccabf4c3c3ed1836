"""Functions that turn one record's data into one reading."""

from collections.abc import Callable
from fractions import Fraction

from . import values
from .products import Field, Form
from .products.bounds import BY_QUANTITY, Bounds
from .records import Coding, Function, Record

type Value = bool | int | float | str | bytes | list[str] | None
type Reader = Callable[[bytes], Value]
type _Number = Callable[[bytes], int | float | None]

_SIGNED: dict[Coding, _Number] = {
    Coding.INTEGER: values.read_signed,
    Coding.BCD: values.read_bcd,
    Coding.NEGATIVE_BCD: values.read_negative_bcd,
    Coding.REAL: values.read_real,
}
_UNSIGNED = _SIGNED | {Coding.INTEGER: values.read_unsigned, Coding.BCD: values.read_unsigned_bcd}
_WEEKDAY_BITS = {"mon": 0x02, "tue": 0x04, "wed": 0x08, "thu": 0x10, "fri": 0x20, "sat": 0x40, "sun": 0x01}


def _not_valid(_: bytes) -> None:
    return None


def _time(data: bytes) -> str | None:
    moment = values.read_time(data)
    return None if moment is None else moment.isoformat()


def _minute_of_day(data: bytes) -> str | None:
    minute = values.read_unsigned(data)
    return f"{minute // 60:02}:{minute % 60:02}" if minute < 24 * 60 else None


def _weekdays(data: bytes) -> list[str]:
    return [day for day, bit in _WEEKDAY_BITS.items() if data[0] & bit]


def _serial(data: bytes) -> str | None:
    digits = data[::-1].hex()
    return digits.zfill(8) if digits.isdigit() and len(data) <= 4 else None


def _text(data: bytes) -> str:
    return "".join(filter(str.isprintable, values.read_text(data)))


# These forms each have one coding; a record with another one is not what the field describes.
_FIXED: dict[Form, tuple[Coding, Reader]] = {
    Form.TIME: (Coding.INTEGER, _time),
    Form.MINUTE_OF_DAY: (Coding.INTEGER, _minute_of_day),
    Form.WEEKDAYS: (Coding.INTEGER, _weekdays),
    Form.SERIAL: (Coding.BCD, _serial),
    Form.TEXT: (Coding.TEXT, _text),
    Form.BYTES: (Coding.TEXT, bytes),
}


def _not_negative(read: _Number) -> _Number:
    return lambda data: None if (number := read(data)) is None or number < 0 else number


def _within(read: _Number, bounds: Bounds) -> _Number:
    lowest, highest, excluded = bounds

    def read_within(data: bytes) -> float | None:
        number = read(data)
        return (
            number if number is not None and lowest <= number <= highest and number not in excluded else None
        )

    return read_within


def _scaled(read: _Number, scale: Fraction) -> _Number:
    if scale == 1:
        return read
    times, over = scale.as_integer_ratio()

    def read_scaled(data: bytes) -> float | None:
        number = read(data)
        if number is None:
            return None
        # One division of integers gives the float nearest to the true decimal.
        return number * times / over if over > 1 else number * times

    return read_scaled


def _measurement(size: int, scale: Fraction, bounds: Bounds) -> _Number:
    """As `_within` of `_scaled` of `read_signed`, in one call, since most readings are of this kind."""
    times, over = scale.as_integer_ratio()
    lowest, highest, excluded = bounds
    not_valid, from_bytes = -(1 << (8 * size - 1)), int.from_bytes

    def read_measurement(data: bytes) -> float | None:
        raw = from_bytes(data, "little", signed=True)
        number = raw * times / over if over > 1 else raw * times
        return number if lowest <= number <= highest and raw != not_valid and number not in excluded else None

    return read_measurement


def is_valid(record: Record) -> bool:
    """Tell whether a record holds a value, and not a mark that there is none."""
    return record.function is not Function.ERROR and record.meaning.valid and record.end > record.start


def reader_for(field: Field, record: Record) -> Reader | None:
    """Return the reader, or None if the record's coding cannot be this field."""
    if not is_valid(record):
        return _not_valid
    if field.form in _FIXED:
        coding, reader = _FIXED[field.form]
        return reader if record.coding is coding else None
    if record.coding is Coding.TEXT or record.end - record.start > 8:
        return None
    if field.form is Form.FLAG:
        mask = field.mask
        return lambda data: bool(values.read_unsigned(data) & mask)
    if field.signed:
        return _scaled(_not_negative(_SIGNED[record.coding]), record.meaning.scale)
    bounds = field.bounds or BY_QUANTITY.get(field.quantity)
    if bounds and field.form is Form.NUMBER and record.coding is Coding.INTEGER:
        return _measurement(record.end - record.start, record.meaning.scale, bounds)
    numbers = _SIGNED if field.form is Form.NUMBER else _UNSIGNED
    read = _scaled(numbers[record.coding], record.meaning.scale)
    return _within(read, bounds) if bounds else read
