"""Telling a frame whose data looks like a header from a cut frame that later frames have filled up."""

from ..errors import TelegramError
from ..layout import recognised
from ..records import read_records
from ..transport import read_header
from . import header


def _can_be_data(frame: bytes, at: int) -> bool:
    """Tell whether the frame's own records account for the header at this place."""
    try:
        outer = read_header(frame)
        start = at - (len(frame) - len(outer.payload))
        if outer.security_mode:
            return start >= (outer.configuration & 0xF0 or len(outer.payload))  # behind the blocks
        records = list(read_records(outer.payload))
        return start >= 0 and (
            start >= (records[-1].end if records else 0)  # in the manufacturer's own data
            or any(record.start <= start <= record.end - header.SIZE for record in records)
            or all(recognised(outer.product, outer.payload))
        )
    except TelegramError:
        return False


def is_spliced(frame: bytes) -> bool:
    """Tell whether a Lansen header breaks into the records. Two cut frames can add up to the right length."""
    return any(
        header.OF_LANSEN.match(frame, at) and not _can_be_data(frame, at)
        for at in header.headers_in(frame, 0, len(frame))
    )
