"""Key files as people save them: bytes in, devices and refused rows out."""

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
