"""Reads serials and keys from a supplier's or a user's file: CSV, xlsx or wmbusmeters' meter files."""

from .reader import read_key_file
from .results import FILE_CAUSES, MAX_BYTES, MAX_ROWS, ROW_CAUSES, KeyFile, KeyFileError, KeyRow, RefusedRow

__all__ = [
    "FILE_CAUSES",
    "MAX_BYTES",
    "MAX_ROWS",
    "ROW_CAUSES",
    "KeyFile",
    "KeyFileError",
    "KeyRow",
    "RefusedRow",
    "read_key_file",
]
