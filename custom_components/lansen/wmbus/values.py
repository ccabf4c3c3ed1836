"""The data types of EN 13757-3, annex A. `None` is a value that is marked as not valid."""

import math
import struct
from datetime import date, datetime


def read_unsigned(data: bytes) -> int:
    """Type C."""
    return int.from_bytes(data, "little")


def read_signed(data: bytes) -> int | None:
    """Type B, whose lowest value means "not valid"."""
    value = int.from_bytes(data, "little", signed=True)
    return None if value == -(1 << (8 * len(data) - 1)) else value


def read_unsigned_bcd(data: bytes) -> int | None:
    """Type A without a sign."""
    digits = data[::-1].hex()
    return int(digits) if digits.isdigit() else None


def read_bcd(data: bytes) -> int | None:
    """Type A, in which a leading F is a minus."""
    digits = data[::-1].hex()
    if digits.isdigit():
        return int(digits)
    return -int(digits[1:]) if digits[:1] == "f" and digits[1:].isdigit() else None


def read_negative_bcd(data: bytes) -> int | None:
    """Type A of variable length, where the length byte gave the sign."""
    value = read_unsigned_bcd(data)
    return None if value is None else -value


def write_bcd(value: int, size: int) -> bytes:
    """Type A without a sign."""
    return bytes.fromhex(f"{value:0{2 * size}}")[::-1]


def read_real(data: bytes) -> float | None:
    """Type H, cut to the digits that 32 bits hold."""
    (value,) = struct.unpack("<f", data)
    return float(f"{value:.7g}") if math.isfinite(value) else None


def read_text(data: bytes) -> str:
    """Read ISO 8859-1 text, which is sent last character first."""
    return data[::-1].decode("latin-1")


def _moment(
    day_month: bytes, centuries: int = 0, hour: int = 0, minute: int = 0, second: int = 0
) -> datetime | None:
    low, high = day_month
    year = low >> 5 | high >> 4 << 3
    if year > 99:
        return None
    # Meters without a century field count 00 to 80 as this century.
    year += 1900 + 100 * (centuries or year <= 80)
    try:
        return datetime(year, high & 0x0F, low & 0x1F, hour, minute, second)  # noqa: DTZ001 - no zone is sent
    except ValueError:
        return None


def read_time(data: bytes) -> date | None:
    """Types G (a date), F (to the minute) and I (to the second), told apart by their size."""
    if len(data) == 2:
        moment = _moment(data)
        return moment and moment.date()
    if len(data) == 4 and not data[0] & 0x80:
        return _moment(data[2:], data[1] >> 5 & 3, data[1] & 0x1F, data[0] & 0x3F)
    if len(data) == 6 and not data[1] & 0x80:
        return _moment(data[3:5], 0, data[2] & 0x1F, data[1] & 0x3F, data[0] & 0x3F)
    return None


def _write_date(moment: date) -> bytes:
    year = moment.year % 100
    return bytes(((year & 7) << 5 | moment.day, year >> 3 << 4 | moment.month))


def write_time_f(moment: datetime) -> bytes:
    """Type F."""
    return bytes((moment.minute, (moment.year - 1900) // 100 << 5 | moment.hour)) + _write_date(moment)


def write_time_i(moment: datetime) -> bytes:
    """Type I."""
    return bytes((moment.second, moment.minute, moment.hour)) + _write_date(moment) + b"\x00"
