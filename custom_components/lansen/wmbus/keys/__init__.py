"""Reads serials, keys and meters from a file: CSV, xlsx or wmbusmeters' meter files."""

from .reader import read_key_file
from .results import (
    FILE_CAUSES,
    MAX_BYTES,
    MAX_ROWS,
    ROW_CAUSES,
    KeyFile,
    KeyFileError,
    KeyRow,
    MeterRow,
    RefusedRow,
)

__all__ = [
    "FILE_CAUSES",
    "MAX_BYTES",
    "MAX_ROWS",
    "ROW_CAUSES",
    "KeyFile",
    "KeyFileError",
    "KeyRow",
    "MeterRow",
    "RefusedRow",
    "read_key_file",
]
