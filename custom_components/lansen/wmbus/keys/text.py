"""Decode a text file into numbered lines."""

import codecs
import re

from .grid import MAX_COLUMNS
from .results import MAX_ROWS, KeyFileError

type Lines = list[tuple[int, str]]

# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_MARKUP = re.compile(r'\s*(?:<\?xml|<!doctype|<html|<table|\{\\rtf|(?:\[\s*)?\{\s*")', re.IGNORECASE)
_SAMPLE = 4096
_MAX_LINE_LENGTH = 20_000
# A meter file takes several lines for a device.
_MAX_LINES = MAX_ROWS * 10


def read_lines(data: bytes) -> Lines:
    """Return the lines that are not blank, numbered as an editor does."""
    text = _decode(data).replace("\ufeff", "").rstrip("\x00\x1a")
    sample = text[:_SAMPLE]
    if len(_CONTROL.findall(sample)) > max(16, len(sample) // 50) or _MARKUP.match(sample):
        raise KeyFileError("unknown_format")
    lines = []
    # str.splitlines also breaks at characters where no editor does.
    for number, line in enumerate(re.sub(r"\r\r\n|\r\n?", "\n", text).split("\n"), 1):
        if len(line) > _MAX_LINE_LENGTH:
            raise KeyFileError("too_wide", str(MAX_COLUMNS))
        if line.strip(" \t;,"):
            lines.append((number, line))
            if len(lines) > _MAX_LINES:
                raise KeyFileError("too_many_rows", str(MAX_ROWS))
    return lines


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    sample = data[:_SAMPLE].rstrip(b"\x00")
    for high_bytes, encoding in ((sample[1::2], "utf-16-le"), (sample[::2], "utf-16-be")):
        if high_bytes.count(0) * 2 > len(high_bytes):
            return data.decode(encoding, "replace")
    # Each byte that is not UTF-8 is read as Windows-1252, since a file edited in two programs may mix them.
    return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
