"""The JSON objects of rtl_433, and of version 4 of SzczepanLeon's ESPHome component.

Version 5 passes frames on as rtl_wmbus lines. Its JSON has only decoded values.
"""

import json

from ..errors import MalformedError
from ..link import to_format_a, with_length
from .contents import Envelope, dbm, read_digits, whole_frame

_RTL_433_MODEL = "Wireless-MBus"
_ONE_BLOCK_OF_FORMAT_B = 126

NO_FRAME = f'the JSON has neither a "frame" nor the "model" {_RTL_433_MODEL}'


class OtherModelError(MalformedError):
    """rtl_433 has heard something else, such as a weather station. To a receiver, that is no bad frame."""


def _rtl_433_frame(data: bytes) -> bytes:
    """Return the frame in rtl_433's `data`. It has checked the CRCs, but its L field differs by release."""
    surplus = len(data) - (data[0] + 1)
    if surplus == 4:
        # Format A up to release 23.11: L is two too low, and the last block's CRC follows the frame.
        frame = with_length(data[1:-2])
        if to_format_a(frame)[-2:] != data[-2:]:
            raise MalformedError("a link CRC is wrong")
        return frame
    if surplus in (-2, -4) and len(data) > _ONE_BLOCK_OF_FORMAT_B:
        # It copies the last block to the wrong place, after it has checked that block's CRC.
        raise MalformedError("rtl_433 garbles a frame of format B that is longer than 126 bytes")
    if surplus == -4:
        raise MalformedError("the frame lacks its last two bytes, as in rtl_433 24.10: use a later release")
    # Format B after release 24.10: L still counts the CRC.
    return with_length(data[1:]) if surplus == -2 else whole_frame(data)


def read_object(text: bytes) -> Envelope:
    """Read text that starts with a brace."""
    try:
        fields = json.loads(text.decode(errors="replace"))
    except ValueError, RecursionError:
        raise MalformedError("the JSON is cut or not valid") from None
    if "frame" in fields:
        return Envelope(whole_frame(read_digits(fields["frame"])), dbm(fields.get("rssi")))
    if (model := fields.get("model")) != _RTL_433_MODEL:
        raise OtherModelError(NO_FRAME) if isinstance(model, str) else MalformedError(NO_FRAME)
    # Its "rssi" is in dB below the SDR's full scale, not in dBm.
    return Envelope(_rtl_433_frame(read_digits(fields.get("data"))), None)
