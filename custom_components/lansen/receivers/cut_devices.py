"""Finds the devices whose telegrams always arrive without their end, as when a stick's buffer is small."""

from time import monotonic
from typing import NamedTuple

from ..wmbus.cut import CutTelegram
from ..wmbus.identity import link_serial

_IN_A_ROW = 3
_KEPT = 3600  # seconds after a device's last cut telegram
_MAX_DEVICES = 100


class _Run(NamedTuple):
    first: CutTelegram
    length: int
    last_at: float


class CutDevices:
    """Counts each device's cut telegrams since its last whole one."""

    def __init__(self) -> None:
        self._runs: dict[str, _Run] = {}

    def add(self, telegram: CutTelegram) -> None:
        """Note a cut telegram."""
        if run := self._runs.get(telegram.serial):
            self._runs[telegram.serial] = _Run(run.first, run.length + 1, monotonic())
        elif len(self._runs) < _MAX_DEVICES:
            self._runs[telegram.serial] = _Run(telegram, 1, monotonic())

    def heard_whole(self, serial: str) -> None:
        """Note a telegram that was not cut."""
        if self._runs:
            self._runs.pop(link_serial(serial), None)

    def review(self) -> list[CutTelegram]:
        """Return a telegram of each device that is always cut, and forget those that are no longer heard."""
        now = monotonic()
        self._runs = {serial: run for serial, run in self._runs.items() if now - run.last_at < _KEPT}
        return sorted(run.first for run in self._runs.values() if run.length >= _IN_A_ROW)
