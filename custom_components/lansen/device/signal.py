"""Which radios hear a device, and the one whose signal is shown."""

from typing import Any, NamedTuple

from ..reception import Reception

_MARGIN = 3  # dB: less is noise
_MAX_PATHS = 16
_STALE_INTERVALS = 3


class _Path(NamedTuple):
    name: str
    rssi: float | None
    heard: float
    repeated: bool  # then the signal is the repeater's

    @property
    def rank(self) -> float:
        return -2000 if self.rssi is None else self.rssi - 1000 * self.repeated


class Signal:
    """The best path stays the best until another is clearly better, or it no longer hears."""

    def __init__(self, stored: dict[str, Any] | None = None) -> None:
        self._paths = {key: _Path(*path) for key, path in stored["paths"].items()} if stored else {}
        self._best: str = stored["best"] if stored else ""
        self.measured: bool = stored["measured"] if stored else False  # some receivers tell no signal
        self._announced: dict[str, float] = {}

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        paths = {key: list(path) for key, path in self._paths.items()}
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
        paths = self._paths.values()
        for path in sorted(paths, key=lambda path: -path.rank) if len(paths) > 1 else paths:
            name = f"{path.name} (repeater)" if path.repeated else path.name
            named[f"{name} ({len(named) + 1})" if name in named else name] = path.rssi
        return named

    def hear(self, reception: Reception, interval: float) -> bool:
        """Take a telegram or a copy of one, and tell whether there is something new to show."""
        source, repeated, paths = reception.source, reception.header.repeated, self._paths
        key = f"{source.id}+" if repeated else source.id
        before = paths.get(key)
        rssi = None if reception.rssi is None else round(reception.rssi)
        path = paths[key] = _Path(source.name, rssi, reception.heard, repeated)
        self.measured |= path.rssi is not None
        if key == self._best and len(paths) == 1:
            return before is None or before.rssi != path.rssi

        rank, oldest = path.rank, path.heard - _STALE_INTERVALS * interval
        gone = [other for other, its in paths.items() if its.heard < oldest]
        if not gone and len(paths) > _MAX_PATHS:
            gone = [min(paths, key=lambda other: paths[other].rank)]
        for other in gone:
            del paths[other]
            self._announced.pop(other, None)
        best = paths.get(self._best)
        if best is None or rank >= best.rank + _MARGIN:
            self._best = max(paths, key=lambda other: paths[other].rank)
        elif key == self._best:
            return bool(gone) or before is None or before.rssi != path.rssi
        elif not gone and abs(rank - self._announced.get(key, 0)) < _MARGIN:
            return False
        self._announced = {other: its.rank for other, its in paths.items()}
        return True
