"""Decides when the hours that stored telegrams have changed go into statistics."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from time import time
from typing import NamedTuple

from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant, callback

from ..device.device import Device
from ..tracking.hours import hour_of
from ..tracking.reception import HOUR
from ..tracking.site import Site
from .past import Means, Totals, Written, async_write_hours
from .series import series_of

# So that the recorder gets to its other work in between, and the event loop is not held.
_ROWS_IN_A_GO = 4000
_SENSORS_IN_A_GO = 400
_FIRST_RETRY = 60


@dataclass(slots=True)
class _Progress:
    """How far a device's history has been written, and when to try again."""

    revision: int = -1
    until: int = 0
    changed_in: int = 0  # the hour in which that revision came
    retry_at: float = inf
    retry_after: float = _FIRST_RETRY  # it doubles, since a total that was never shown may wait for days


class _Job(NamedTuple):
    device: Device
    revision: int
    starts: list[int]
    series: list[Means | Totals]


def _has_new_sensor(device: Device) -> bool:
    """Tell whether a sensor lacks the hours that the others have, as a meter that was set up later does."""
    return any(key not in device.tracker.hours.written_to for key in device.with_statistics)


class HourWriter:
    """An hour stays marked as changed until the recorder has compiled it and it has been written."""

    def __init__(self, hass: HomeAssistant, site: Site, devices: Mapping[str, Device]) -> None:
        self._hass, self._site, self._devices = hass, site, devices
        self._progress: dict[str, _Progress] = {}
        self._task: asyncio.Task[None] | None = None

    @property
    def is_writing(self) -> bool:
        """Whether it has work in the recorder's queue."""
        return self._task is not None and not self._task.done()

    @callback
    def review(self) -> None:
        """Start writing if there may be something to write."""
        if self.is_writing or self._site.clock.skew:
            return
        for serial in self._progress.keys() - self._devices.keys():
            del self._progress[serial]
        now = time()
        if any(self._is_due(device, hour_of(now), now) for device in self._devices.values()):
            # In the background, since the recorder's queue stands still until Home Assistant has started.
            self._task = self._hass.async_create_background_task(self._async_write(), "Lansen history")

    @callback
    def stop(self) -> None:
        """Give up a write. Its hours stay marked."""
        if self._task:
            self._task.cancel()

    def _is_due(self, device: Device, until: int, now: float) -> bool:
        history = device.tracker.hours
        if not history.revision or device.entry.state is not ConfigEntryState.LOADED:
            return False
        if self._site.intake.holds(device.serial):
            return False
        last = self._progress.get(device.serial)
        if last is None or history.revision != last.revision or _has_new_sensor(device):
            return True
        return bool(history.changed) and (until > last.until or now >= last.retry_at)

    async def _async_write(self) -> None:
        until = (await async_write_hours(self._hass, [])).until
        jobs: list[_Job] = []
        rows = sensors = 0
        for serial in list(self._devices) if until else ():
            if (device := self._devices.get(serial)) and self._is_due(device, until, time()):
                jobs.append(job := self._job(device, until))
                rows += len(job.starts) * max(len(job.series), 1)
                sensors += max(len(job.series), 1)
            if rows >= _ROWS_IN_A_GO or sensors >= _SENSORS_IN_A_GO:
                await self._async_run(jobs)
                jobs, rows, sensors = [], 0, 0
        await self._async_run(jobs)

    def _job(self, device: Device, until: int) -> _Job:
        history, progress = device.tracker.hours, self._progress.setdefault(device.serial, _Progress())
        if _has_new_sensor(device):
            history.mark_all_uploaded()
        history.written_to = tuple(device.with_statistics)
        if history.revision != progress.revision:
            progress.changed_in, progress.retry_after = hour_of(time()), _FIRST_RETRY
        progress.revision, progress.until = history.revision, until
        progress.retry_at = time() + progress.retry_after
        starts = [start for start in history.changed if start < until]
        return _Job(device, history.revision, starts, list(series_of(device, starts)))

    async def _async_run(self, jobs: list[_Job]) -> None:
        if jobs:
            written = await async_write_hours(self._hass, [series for job in jobs for series in job.series])
            for job in jobs:
                self._finish(job, written)

    def _finish(self, job: _Job, written: Written) -> None:
        history, progress = job.device.tracker.hours, self._progress[job.device.serial]
        is_whole = written.until >= progress.until and history.revision == job.revision
        if not is_whole or any(series.entity_id in written.waiting for series in job.series):
            progress.retry_after = min(2 * progress.retry_after, HOUR)
            return
        progress.retry_at = inf
        done = set(job.starts)
        if written.until <= progress.changed_in:
            # Hours that are yet to be compiled may get a total's old value. Its last hour stays marked,
            # since writing that again raises them.
            done -= {max(series.hours) for series in job.series if isinstance(series, Totals)}
        history.changed -= done
