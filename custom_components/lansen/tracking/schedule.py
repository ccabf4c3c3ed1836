"""When a gateway should upload next, by the settings in its status."""

from datetime import UTC, datetime, tzinfo

from ..wmbus.layout import Readings
from .gateway import WEEK, Gateway
from .reception import CLOCK_TOLERANCE, DAY


def next_upload(gateway: Gateway, status: Readings, zone: tzinfo) -> float | None:
    """Return the first time on schedule after its last upload, or None if that cannot be told."""
    minutes, at, chosen = map(status.get, ("upload_interval", "upload_time", "upload_days"))
    days = chosen if chosen and isinstance(chosen, list) else WEEK
    offset = gateway.clock.offset_at(gateway.last_packet, zone)
    if gateway.is_live or not gateway.last_packet:
        return None
    if isinstance(minutes, int) and 0 < minutes <= 1440:
        step = 60 * minutes
        due = (gateway.last_upload or gateway.last_packet) + step
        if len(days) == len(WEEK):
            return due
        return None if offset is None else _on_one_of(days, due - offset, step) + offset
    if not isinstance(at, str) or offset is None:
        return None
    # The time and the weekdays are those of its own clock. It may connect a little early.
    hour, minute = map(int, at.split(":"))
    last = gateway.last_packet - offset + CLOCK_TOLERANCE
    stamp = _on_one_of(days, last + (3600 * hour + 60 * minute - last) % DAY, DAY)
    return stamp + (gateway.clock.offset_at(stamp + offset, zone) or 0)


def _on_one_of(days: list[str] | tuple[str, ...], stamp: float, step: float) -> float:
    """Go on in steps until the gateway's clock shows one of some weekdays."""
    while WEEK[datetime.fromtimestamp(stamp, UTC).weekday()] not in days:
        stamp += step * max((DAY - stamp % DAY) // step, 1)
    return stamp
