"""Sources that wrap each frame in a line of text with other fields, which we call an envelope."""

from ..envelopes import MAX_ENVELOPE, OtherModelError, find_envelope, read_envelope, split_envelopes
from ..errors import MalformedError
from .base import Event, Frame, Notice
from .lines import MAX_LINE, Lines


def _event(envelope: bytes) -> Event | None:
    try:
        return Frame(*read_envelope(envelope))
    except OtherModelError:
        return None
    except MalformedError:
        return Notice.BAD_FRAME


class EnvelopeLines(Lines):
    """Reads rtl_wmbus lines and JSON objects, and gives no event for any other line."""

    def _kept(self, line: bytes) -> bytes:
        # Only rtl_433's objects are longer than other lines.
        return line[-(MAX_ENVELOPE if b'"model"' in line else MAX_LINE) :]

    def _read(self, line: bytes) -> list[Event]:
        start = find_envelope(line)
        return [] if start is None else list(filter(None, map(_event, split_envelopes(line[start:]))))
