"""Decides when hours go into statistics. Work stays marked until the recorder has taken it."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from math import inf
from operator import attrgetter, is_
from time import time
from typing import NamedTuple, Protocol

from homeassistant.components.sensor import SensorEntity, SensorStateClass
from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.core import HomeAssistant, callback

from ..tracking.hours import Figures, hour_of
from ..tracking.ledger import Ledger, Rewrite
from ..tracking.reception import HOUR
from ..tracking.site import Site
from ..tracking.tracker import Tracker
from .database import async_queue, has_failed, has_recorder, is_recorded, note_success
from .past import Written, write
from .running_sums import running_sums
from .series import NOTES, Means, Totals, totals_of

# So that the recorder gets to its other work in between, and the event loop is not held.
_ROWS_IN_A_GO = 4000
_SENSORS_IN_A_GO = 400
_RETRY = 60
_SAVED_WITHIN = 5  # seconds after which an entry is on disk, so that no kill takes back what was written


class Device(Protocol):
    """What is needed of an added device."""

    serial: str
    available: bool
    entry: ConfigEntry
    tracker: Tracker
    with_statistics: dict[str, SensorEntity]


@dataclass(slots=True)
class _Progress:
    """What a device was left with. It waits for news, or until the recorder has compiled up to a time."""

    state: tuple[object, ...] = ()
    rewrites: list[Rewrite | None] = field(default_factory=list)
    waits_for: float = 0
    afresh: dict[str, tuple[int, float]] = field(default_factory=dict)  # a revision, and when it was shown


class _Meter(NamedTuple):
    """A ledger as it was when its series was made."""

    name: str
    ledger: Ledger
    rewrite: Rewrite | None
    base: Fraction
    series: Totals


class _Job(NamedTuple):
    device: Device
    progress: _Progress
    time: float
    revision: int
    unheard_until: int
    means: dict[str, Means]
    meters: list[_Meter]

    @property
    def series(self) -> list[Means | Totals]:
        return [*self.means.values(), *(meter.series for meter in self.meters)]


class HourWriter:
    """`save` is called with the serial of a device whose ledgers have changed."""

    def __init__(
        self, hass: HomeAssistant, site: Site, devices: Mapping[str, Device], save: Callable[[str], None]
    ) -> None:
        self._hass, self._site, self._devices, self._save = hass, site, devices, save
        self._progress: dict[str, _Progress] = {}
        self._task: asyncio.Task[None] | None = None
        self._failed_at = -inf

    @property
    def is_writing(self) -> bool:
        """Whether it has work in the recorder's queue."""
        return self._task is not None and not self._task.done()

    @callback
    def review(self) -> None:
        """Start writing if there may be something to write."""
        now = time()
        if self.is_writing or self._site.clock.skew or 0 <= now - self._failed_at < _RETRY:
            return
        for serial in self._progress.keys() - self._devices.keys():
            del self._progress[serial]
        if not has_recorder(self._hass):
            for device in self._devices.values():
                device.tracker.hours.changed.clear()
        elif has_failed(self._hass) or any(self._is_due(device, now) for device in self._devices.values()):
            # In the background, since the recorder's queue stands still until Home Assistant has started.
            self._task = self._hass.async_create_background_task(self._async_write(), "Lansen history")

    @callback
    def stop(self) -> None:
        """Give up a write. Its hours stay marked."""
        if self._task:
            self._task.cancel()

    def _meters(self, device: Device) -> Iterator[tuple[str, Ledger, SensorEntity]]:
        for name, ledger in self._site.ledgers.of(device.serial).items():
            if (sensor := device.with_statistics.get(name)) and is_recorded(self._hass, sensor.entity_id):
                yield name, ledger, sensor

    def _state(self, device: Device) -> tuple[object, ...]:
        return device.tracker.hours.revision, device.available, *device.with_statistics

    def _passed(self, device: Device) -> float:
        """Return the time up to which an hour without a telegram is known to be one."""
        if not device.tracker.hours.has_uploads:
            return 0
        gateways = map(
            self._site.gateways.get, device.tracker.silence.ways.keys() - self._site.intake.uploading
        )
        return max((each.last_upload for each in gateways if each), default=0) if device.available else time()

    def _is_due(self, device: Device, compiled: float) -> bool:
        hours, ledgers = device.tracker.hours, [ledger for _, ledger, _ in self._meters(device)]
        is_passed = hours.heard.since and hours.heard.since + HOUR <= min(self._passed(device), compiled)
        if not (
            is_passed
            or hours.changed
            or (hours.has_uploads and device.with_statistics.keys() - hours.written_to.keys())
            or any(each.rewrite or each.notes.get(NOTES, {}).get("began") is None for each in ledgers)
        ):
            return False
        if device.entry.state is not ConfigEntryState.LOADED or self._site.intake.holds(device.serial):
            return False
        if any(0 <= time() - entry.made < _SAVED_WITHIN for each in ledgers for entry in each.entries):
            return False
        last = self._progress.get(device.serial)
        if last is None or is_passed or self._state(device) != last.state or compiled >= last.waits_for:
            return True
        rewrites = [ledger.rewrite for ledger in ledgers]
        return len(rewrites) != len(last.rewrites) or not all(map(is_, rewrites, last.rewrites, strict=True))

    async def _async_write(self) -> None:
        sums = running_sums(self._hass)
        sums.keep(*sums.lost)
        compiled = await (await async_queue(self._hass, attrgetter("compiled")))
        jobs: list[_Job] = []
        rows, sensors, is_well = 0, 0, compiled is not None
        for serial in list(self._devices):
            if compiled and (device := self._devices.get(serial)) and self._is_due(device, compiled):
                jobs.append(job := self._job(device, compiled))
                rows += sum(len(series.hours) for series in job.series)
                sensors += len(job.series)
                await asyncio.sleep(0)
                if rows >= _ROWS_IN_A_GO or sensors >= _SENSORS_IN_A_GO:
                    is_well &= await self._async_run(jobs, compiled)
                    jobs, rows, sensors = [], 0, 0
        if compiled and jobs:
            is_well &= await self._async_run(jobs, compiled)
        if is_well and not sums.lost:
            note_success(self._hass)
        else:
            self._failed_at = time()

    async def _async_run(self, jobs: list[_Job], compiled: int) -> bool:
        series = [each for job in jobs for each in job.series]
        transaction = partial(write, all_series=series, until=hour_of(compiled))
        written = await (await async_queue(self._hass, transaction))
        for job in jobs:
            if written is None:
                job.progress.waits_for = 0
            else:
                self._finish(job, written, compiled)
        return written is not None

    def _job(self, device: Device, compiled: int) -> _Job:
        hours, until, now = device.tracker.hours, hour_of(compiled), time()
        progress = self._progress.setdefault(device.serial, _Progress())
        progress.state, progress.waits_for = self._state(device), until + HOUR
        progress.rewrites, meters = [], []
        for name, ledger, sensor in self._meters(device):
            progress.rewrites.append(ledger.rewrite)
            if series := totals_of(ledger, sensor, hours.unwritten_totals(ledger.present.counter.name), now):
                meters.append(_Meter(name, ledger, ledger.rewrite, ledger.base, series))
                if series.is_afresh and progress.afresh.get(name, (None,))[0] != ledger.revision:
                    progress.afresh[name] = ledger.revision, now
        passed = hour_of(min(self._passed(device), until))
        return _Job(device, progress, now, hours.revision, passed, self._means(device, until, passed), meters)

    def _means(self, device: Device, until: int, passed: int) -> dict[str, Means]:
        hours, means = device.tracker.hours, {}
        sensors = {
            key: sensor
            for key, sensor in device.with_statistics.items()
            if sensor.state_class is SensorStateClass.MEASUREMENT
            and is_recorded(self._hass, sensor.entity_id)
        }
        # A sensor that is new, or has been enabled, gets the hours that the others have had.
        new, unheard = sensors.keys() - hours.written_to.keys(), hours.heard.missing(passed)
        figures: dict[str, dict[int, Figures]] = defaultdict(dict)
        for start in hours.changed | (hours.uploaded if new else set()):
            for key, each in hours.measurements(start) if start < until else ():
                if key in new or start in hours.changed:
                    figures[key][start] = each
        for key, sensor in sensors.items():
            if figures[key] or unheard:
                means[key] = Means(
                    entity_id=sensor.entity_id,
                    unit=sensor.native_unit_of_measurement,
                    since=min((*figures[key], *unheard)),
                    began=hours.written_to.get(key),
                    deleted_before=hours.deleted_before.get(key, 0),
                    hours=figures[key],
                    unheard=unheard,
                    in_doubt=hours.heard.in_doubt,
                )
        return means

    def _finish(self, job: _Job, written: Mapping[str, Written], compiled: int) -> None:
        device, progress, until = job.device, job.progress, hour_of(compiled)
        hours = device.tracker.hours
        if hours.revision == job.revision:
            hours.changed = {start for start in hours.changed if start >= until}
        if hours.has_uploads:
            began = {key: written[series.entity_id].began for key, series in job.means.items()}
            hours.written_to = {
                str(key): hours.written_to.get(str(key)) for key in progress.state[2:]
            } | began
        for key, means in job.means.items():
            if cut := written[means.entity_id].deleted_before:
                hours.deleted_before[key] = cut
        hours.heard.forget_before(job.unheard_until)
        for name, ledger, rewrite, base, series in job.meters:
            result, notes = written[series.entity_id], ledger.notes.setdefault(NOTES, {})
            before = (notes.copy(), ledger.rewrite)
            notes["began"] = result.began
            if series.is_afresh:
                notes.update(first_base=str(base), floor=result.floor or 0)
            elif result.floor:
                notes["floor"] = result.floor
            # The recorder books the sensor's leap when it compiles that period, which is then undone too.
            if series.is_afresh and compiled <= progress.afresh[name][1]:
                progress.waits_for = compiled + 1
            # Hours that have ended but are not compiled will get the states that were shown in them.
            elif (is_whole := until >= hour_of(job.time)) or not series.is_mend:
                notes["base"] = str(base)
                notes.setdefault("first_base", str(base))
                if rewrite and ledger.rewrite is rewrite:
                    rest = None if is_whole and result.is_joined else Rewrite(max(rewrite.since, until))
                    progress.rewrites = [rest if each is rewrite else each for each in progress.rewrites]
                    ledger.rewrite = rest
            if (notes, ledger.rewrite) != before:
                self._save(device.serial)
