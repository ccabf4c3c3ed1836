"""Which radios hear a device, and the one whose signal is shown."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .reception import Reception

_BETTER = 3  # dB by which another path must be stronger to take over
_MOVED = 3.1  # dB from the average: a signal jitters by up to 2 around it
_DRIFTED = 2.5  # dB between the average and what is shown
_AVERAGED = 12
_MAX_PATHS = 16
_STALE_INTERVALS = 3


@dataclass(slots=True)
class _Path:
    name: str
    rssi: float | None
    heard: float
    repeated: bool  # then the signal is the repeater's
    average: float = 0
    samples: int = 0
    reported: float = 0

    @property
    def rank(self) -> float:
        if self.rssi is None:
            return -2000
        return (self.average if self.samples else self.rssi) - 1000 * self.repeated

    def measure(self, rssi: float | None) -> bool:
        """Tell whether the signal has changed by more than its jitter. Each change writes a state."""
        before, self.rssi = self.rssi, rssi and round(rssi)
        limit = _MOVED + 1.4 / max(self.samples, 1)  # an average of few has jitter of its own
        if rssi is None or before is None or not self.samples or abs(rssi - self.average) >= limit:
            self.average, self.samples = rssi or 0, 1
            return self.rssi != before or (self.rssi or 0) != self.reported
        self.samples = min(self.samples + 1, _AVERAGED)
        self.average += (rssi - self.average) / self.samples
        return abs(self.average - self.reported) >= _DRIFTED


class Signal:
    """The best path stays the best until another is clearly better, or it no longer hears."""

    def __init__(self, stored: dict[str, Any] | None = None) -> None:
        self._paths = {key: _Path(*path) for key, path in stored["paths"].items()} if stored else {}
        self._best: str = stored["best"] if stored else ""
        self.measured: bool = stored["measured"] if stored else False  # some receivers tell no signal
        self._reported_number: int | None = -1

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        paths = {key: [path.name, path.rssi, path.heard, path.repeated] for key, path in self._paths.items()}
        return {"best": self._best, "measured": self.measured, "paths": paths}

    @property
    def rssi(self) -> float | None:
        """The best path's signal in dBm."""
        best = self._paths.get(self._best)
        return best.rssi if best else None

    @property
    def receivers(self) -> dict[str, float | None]:
        """Each path's signal by name, the strongest first."""
        named: dict[str, float | None] = {}
        for path in sorted(self._paths.values(), key=lambda path: -path.rank):
            name = f"{path.name} (repeater)" if path.repeated else path.name
            named[f"{name} ({len(named) + 1})" if name in named else name] = path.rssi
        return named

    def forget(self, source: str) -> bool:
        """Drop the paths of a receiver that has been deleted. Tell whether there were any."""
        gone = [self._paths.pop(key) for key in (source, f"{source}+") if key in self._paths]
        if self._best not in self._paths:
            self._best = max(self._paths, key=lambda key: self._paths[key].rank, default="")
        return bool(gone)

    def set_back(self, now: float) -> None:
        """Correct the times that were noted while the host's clock was ahead."""
        for path in self._paths.values():
            path.heard = min(path.heard, now)

    def hear(self, reception: Reception, heard: float, interval: Callable[[], float]) -> bool:
        """Take a telegram or a copy of one, and tell whether there is something new to show."""
        source, repeated, paths = reception.source, reception.header.repeated, self._paths
        key = f"{source.id}+" if repeated else source.id
        is_new, number = key not in paths, reception.header.access_number
        path = paths.get(key) or paths.setdefault(key, _Path(source.name, None, heard, repeated))
        path.name, path.heard = source.name, max(path.heard, heard)
        changed = path.measure(reception.rssi) or is_new
        self.measured |= path.rssi is not None
        if len(paths) > 1 or key != self._best:
            # If a telegram changed what is shown, then its copies by other paths are shown too.
            changed |= number == self._reported_number and path.rssi != path.reported
            changed |= self._choose_best(path, heard - _STALE_INTERVALS * interval())
        self._reported_number = number if changed or number == self._reported_number else -1
        if changed:
            for each in paths.values():
                each.reported = each.rssi or 0
        return changed and self.measured

    def _choose_best(self, heard: _Path, stale_before: float) -> bool:
        """Tell whether a path has gone, or another has become the best."""
        paths = self._paths
        gone = [key for key, path in paths.items() if path.heard < stale_before]
        if not gone and len(paths) > _MAX_PATHS:
            gone = [min(paths, key=lambda key: paths[key].rank)]
        for key in gone:
            del paths[key]
        best = paths.get(self._best)
        if best is None or heard.rank >= best.rank + _BETTER:
            self._best = max(paths, key=lambda key: paths[key].rank)
            return True
        return bool(gone)
