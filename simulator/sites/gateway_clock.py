"""What a simulated gateway's clock shows at a true time."""

import math
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from .plan import DAY, HOUR, ZONE, Clock, GatewayPlan, Span

_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001 - a gateway's clock names no zone
_YEAR_2000 = datetime(2000, 1, 1, tzinfo=UTC).timestamp()
DRIFTED_FOR = 30 * DAY  # when the site begins


def _zone_offset(time: float) -> float:
    offset = datetime.fromtimestamp(time, ZoneInfo(ZONE)).utcoffset()
    return offset.total_seconds() if offset else 0


class GatewayClock:
    """A clock that jumps at most once: when summer time begins or ends, or when it is set."""

    def __init__(self, plan: GatewayPlan, span: Span) -> None:
        self._drift, self._drifts_from = plan.drift, span.start - DRIFTED_FOR
        self.jumps_at = math.inf
        self._before = self._after = 0.0
        if plan.clock is Clock.LOCAL:
            self._before, self._after = _zone_offset(span.start), _zone_offset(span.end)
            if self._before != self._after:
                hours = range(int(span.start // HOUR * HOUR), int(span.end) + HOUR, HOUR)
                self.jumps_at = next(hour for hour in hours if _zone_offset(hour) == self._after)
        elif plan.clock in (Clock.UNSET, Clock.SET_LATER):
            self._before = _YEAR_2000 + 3 * DAY - span.start
            if plan.clock is Clock.SET_LATER:
                self.jumps_at = plan.clock_set

    def shows(self, time: float) -> datetime:
        """Return the reading of the clock."""
        offset = self._before if time < self.jumps_at else self._after
        return _EPOCH + timedelta(0, int(time + offset + self._drift * (time - self._drifts_from)))

    def shows_twice(self, time: float) -> bool:
        """Tell whether the reading at a time is one that comes twice, as summer time ends."""
        return abs(time - self.jumps_at) < self._before - self._after
