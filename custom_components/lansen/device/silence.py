"""How long a device may be silent. It learns the time between arrivals, which a gateway may stretch."""

from statistics import median_low
from typing import Any

from ..reception import LONG_GONE, SHORTEST_GAP, Reception

MINIMUM = 15 * 60
_INTERVALS = 5
_SAMPLES = 7
_STATUS_INTERVAL = 12 * 3600  # a GW5's, over MQTT


def _pace(gaps: list[float]) -> float:
    """Return the shortest gap if it comes three times, as an outage or an upload out of order hardly does."""
    shortest = min(gaps, default=0)
    return shortest if sum(gap < 1.25 * shortest for gap in gaps) >= 3 else 0


class Silence:
    """A device's usual interval, and the timeout that follows from it."""

    def __init__(self, chosen: float | None, stored: dict[str, Any] | None = None) -> None:
        self.chosen = chosen
        self._gaps: list[float] = list(stored["gaps"]) if stored else []
        self._mark: tuple[float, float] | None = stored["mark"] if stored else None  # received, heard
        self._first: Reception | None = None  # of the first upload ever, while that goes on
        # Between the times at which that upload's telegrams were heard.
        self._first_gaps: list[float] = stored.get("first_gaps", []) if stored else []
        self._stored_at = 0.0  # when a telegram last came that had been stored
        self.interval: float = stored["interval"] if stored else MINIMUM / _INTERVALS

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        stored = {"gaps": self._gaps.copy(), "mark": self._mark, "interval": self.interval}
        return stored | {"first_gaps": self._first_gaps} if self._first_gaps and not self._gaps else stored

    @property
    def timeout(self) -> float:
        """The seconds after which the device is unavailable."""
        return self.chosen or self.learned_timeout

    @property
    def learned_timeout(self) -> float:
        """The timeout if the user has chosen none."""
        return max(_INTERVALS * self.interval, MINIMUM)

    def learn(self, reception: Reception, heard: float) -> None:
        """Take a new telegram."""
        fresh = reception.received - heard < MINIMUM
        if heard:
            self._sample(reception, heard, fresh)
        default, upload_interval = reception.header.product.interval, reception.source.upload_interval
        gaps = self._gaps
        if len(gaps) < 2 and not (reception.source.is_gateway and gaps):
            # One gap may be an outage, but a gateway's next upload is too far off to wait for.
            gaps = [*gaps, default]
        self.interval = median_low(gaps)
        if not self._gaps and (reception.source.is_gateway or not fresh):
            # Uploads cannot bring a device more often than the gateway hears it.
            self.interval = max(self.interval, _pace(self._first_gaps))
        if reception.is_status:
            self.interval = max(self.interval, _STATUS_INTERVAL)
        if upload_interval and self._waits_for_uploads(reception.received, heard, fresh, upload_interval):
            self.interval = max(self.interval, upload_interval)

    def _waits_for_uploads(self, received: float, heard: float, fresh: bool, upload_interval: float) -> bool:
        """Tell whether the gateway's schedule counts. A gateway may have one, and yet forward at once."""
        if fresh:
            return len(self._gaps) < 2 or received - self._stored_at < upload_interval / 2
        self._stored_at = received
        # It may listen earlier than it uploads. But a device with a pace of its own may have died.
        return not self._gaps and received - heard < min(upload_interval, LONG_GONE)

    def _sample(self, reception: Reception, heard: float, fresh: bool) -> None:
        received = reception.received
        if self._mark is None:
            self._first = reception
        else:
            last_received, last_heard = self._mark
            gap, progress = received - last_received, heard - last_heard
            if gap < SHORTEST_GAP or gap < progress / 2:
                # One upload goes on. The first ever shows how much the gateway stores, if it reaches now.
                if self._first and fresh and (span := reception.clock_age(self._first.stamp) or 0) > MINIMUM:
                    self._gaps = [round(span)]
                elif self._first and not fresh and SHORTEST_GAP <= progress < LONG_GONE:
                    self._first_gaps = [*self._first_gaps, round(progress)][-_SAMPLES:]
            elif progress < gap - MINIMUM:
                # Stored: it does not show that the device lived through the gap.
                return
            else:
                self._gaps.append(round(gap))
                del self._gaps[:-_SAMPLES]
                self._first = None
        self._mark = (received, heard)
