"""Envelopes: the lines of text in which software receivers and ESP boards pass on a frame."""

import re
from collections.abc import Iterator

from ..errors import MalformedError
from . import json_objects, rtl_wmbus
from .contents import Envelope
from .json_objects import OtherModelError

__all__ = [
    "MAX_ENVELOPE",
    "Envelope",
    "OtherModelError",
    "find_envelope",
    "is_envelope",
    "read_envelope",
    "split_envelopes",
]

MAX_ENVELOPE = 8192  # bytes; rtl_433 adds a field for each record that it believes it has decoded

# No binary frame starts like this: its second byte, the C field, is 44 or 46.
_START = re.compile(rb'(?:\xef\xbb\xbf)?\s*(?:\{\s*"|(?:[a-z0-9]{3};)?[TCS]1;)')
_LINE = re.compile(rb"[^\r\n]+")
# A JSON object may span lines, so it ends where the next one begins.
_OBJECT = re.compile(rb".+?(?:\}(?=\s*\{)|\Z)", re.DOTALL)
_START_IN_LINE = re.compile(rb'[TCS]1;[01];[01];|\{(?=[^{]*"(?:frame|model)"\s*:)')


def _stripped(text: bytes) -> bytes:
    return text.removeprefix(b"\xef\xbb\xbf").strip(b"\x00 \t\r\n")


def is_envelope(data: bytes) -> bool:
    """Tell whether data begins as an rtl_wmbus line or a JSON object does."""
    return _START.match(data) is not None


def find_envelope(line: bytes) -> int | None:
    """Return where the last envelope starts in a line that may begin with noise."""
    return max((start.start() for start in _START_IN_LINE.finditer(line)), default=None)


def split_envelopes(text: bytes) -> Iterator[bytes]:
    """Yield an envelope for each frame in a text of rtl_wmbus lines, or of JSON objects."""
    text = _stripped(text)
    if text.startswith(b"{"):
        if b'"frame"' not in text and b'"model"' not in text:
            raise MalformedError(json_objects.NO_FRAME)
        yield from (found[0] for found in _OBJECT.finditer(text))
        return
    for found in _LINE.finditer(text):
        if len(line := found[0].strip()) > MAX_ENVELOPE:
            yield line
        elif line:
            yield from rtl_wmbus.split_line(line)


def read_envelope(text: bytes) -> Envelope:
    """Read an envelope that holds one frame."""
    text = _stripped(text)
    if len(text) > MAX_ENVELOPE:
        raise MalformedError(f"a line of more than {MAX_ENVELOPE} bytes is too long to hold a telegram")
    return json_objects.read_object(text) if text.startswith(b"{") else rtl_wmbus.read_line(text)
