"""Frames as hex text, one a line, with or without link CRCs."""

import re
from binascii import unhexlify
from contextlib import suppress

from ..cut import cut_telegram
from ..envelopes import find_envelope
from ..errors import MalformedError
from ..link import LANSEN, format_a_size, from_format_a, from_format_b, starts_as_format_a
from ..transport import frame_of
from . import header
from .base import Event, Frame, Notice
from .envelope_lines import EnvelopeLines
from .splice import is_spliced

_NOT_HEX = bytes(set(range(256)) - set(b"0123456789abcdefABCDEF"))
_START = re.compile(b"(?=%b)" % header.L_AND_C)


def _frame(data: bytes, has_crcs: bool) -> bytes:
    if starts_as_format_a(data):
        return from_format_a(data[: format_a_size(data[0])])
    return from_format_b(data[: data[0] + 1]) if has_crcs else frame_of(data)


def _back_to_back(data: bytes) -> list[bytes]:
    """Split bytes into frames without CRCs, if they hold nothing else."""
    frames, at = [], 0
    while header.PLAUSIBLE.match(data, at):
        frames.append(data[at : at + data[at] + 1])
        at += data[at] + 1
    return frames if at == len(data) else []


def _fills(data: bytes) -> bool:
    try:
        return bool(_back_to_back(data) or _frame(data, has_crcs=False))
    except MalformedError:
        return False


def _whole_frame(data: bytes, has_crcs: bool) -> bytes:
    """Read a frame, unless it is a cut one that has lost its line end and runs into the next."""
    frame = _frame(data, has_crcs)
    inner = header.headers_in(data, 0, len(data))
    # Even the CRCs of format A can be right: the next frame's first block may pass for this one's last.
    if starts_as_format_a(data):
        inner = [at for at in inner if starts_as_format_a(data[at:])]
    if inner and (any(_fills(data[at:]) for at in inner) or is_spliced(frame)):
        raise MalformedError("another frame starts inside it")
    return frame


def _frames(data: bytes, has_crcs: bool) -> list[bytes]:
    """Read the frame, or frames, that take up all of these bytes."""
    with suppress(MalformedError):
        return [_whole_frame(part, has_crcs) for part in _back_to_back(data) or (data,)]
    return []


class Hex(EnvelopeLines):
    """Hex lines or envelopes. In hex, a leading `Z` announces link CRCs; other characters are skipped."""

    title = "Hex lines"
    baudrate = 38400

    def _read(self, line: bytes) -> list[Event]:
        if find_envelope(line) is not None:
            return super()._read(line)
        digits = line.replace(b"0x", b"").translate(None, _NOT_HEX)
        if len(digits) < 2 * header.SIZE:
            return []
        has_crcs = line.startswith(b"Z") and line[1:].isalnum()
        # Noise in front may hold digits, so bytes are counted from the end.
        data = unhexlify(digits[len(digits) % 2 :])
        for start in _START.finditer(data):
            at = start.start()
            if at and not header.PLAUSIBLE.match(data, at):
                continue
            # Among bytes that are no text, the digits are most likely noise too.
            if not line.isascii() and not data.startswith(LANSEN, at + 2):
                continue
            if frames := _frames(data[at:], has_crcs and not at):
                return [Frame(frame, None) for frame in frames]
        # Here bytes are counted from the start, since the line may end in half a byte.
        if cut := cut_telegram(unhexlify(digits[: len(digits) // 2 * 2])):
            self.cut.append(cut)
        return [Notice.BAD_FRAME]

    def idle(self) -> list[Event]:
        # Some sources send no line ending.
        return self.feed(b"\n")
