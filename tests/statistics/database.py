"""The harness's real recorder, with a clock to turn."""

from datetime import timedelta
from functools import partial

from homeassistant.components.recorder import get_instance
from homeassistant.components.recorder.statistics import statistics_during_period
from homeassistant.components.recorder.tasks import CompileMissingStatisticsTask
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_purge_done,
    async_wait_recording_done,
    do_adhoc_statistics,
)

NOON = 1772452800  # 2026-03-02 12:00 UTC, where the tests' clock starts
WATER = {"state_class": "total_increasing", "device_class": "water", "unit_of_measurement": "L"}
PULSES = {"state_class": "total_increasing"}
TEMPERATURE = {"state_class": "measurement", "device_class": "temperature", "unit_of_measurement": "°C"}


def hour(number):
    """The start of an hour, counted from noon."""
    return NOON + 3600 * number


class Database:
    def __init__(self, hass, freezer):
        self.hass, self.freezer, self.recorder = hass, freezer, get_instance(hass)

    async def settle(self):
        await async_wait_recording_done(self.hass)

    async def show(self, entity_id, value, attributes=WATER):
        self.freezer.tick()  # the recorder cannot order states of one instant
        self.hass.states.async_set(entity_id, value, attributes)
        await self.settle()

    async def compile(self):
        """Compile every period that has ended."""
        await self.settle()
        self.recorder.queue_task(CompileMissingStatisticsTask())
        await self.settle()

    async def run_until(self, hours, minutes=0):
        """Let time pass until ten seconds after a time, counted from noon."""
        await self.settle()
        self.freezer.move_to(dt_util.utc_from_timestamp(hour(hours) + 60 * minutes + 10))
        await self.compile()

    async def skip_until(self, hours, minutes=0):
        """The same, but quickly: only the last period is compiled."""
        await self.settle()
        self.freezer.move_to(dt_util.utc_from_timestamp(hour(hours) + 60 * minutes + 10))
        do_adhoc_statistics(self.hass, start=dt_util.utcnow() - timedelta(seconds=310))
        await self.settle()

    async def purge(self):
        await self.hass.services.async_call("recorder", "purge", {}, blocking=True)
        await async_wait_purge_done(self.hass)

    async def adjust(self, entity_id, hours, by, unit="L"):
        self.recorder.async_adjust_statistics(entity_id, dt_util.utc_from_timestamp(hour(hours)), by, unit)
        await self.settle()

    async def rows(self, entity_id, *columns, period="hour", units=None):
        """A column or several, by the hour counted from noon. In the unit on show, unless `units` says."""
        await self.settle()
        start = dt_util.utc_from_timestamp(0)
        read = partial(
            statistics_during_period, self.hass, start, None, {entity_id}, period, units, {*columns}
        )
        rows = (await self.recorder.async_add_executor_job(read)).get(entity_id, [])
        figures = {(row["start"] - NOON) / 3600: [round(row[name], 6) for name in columns] for row in rows}
        return {start: row[0] if len(columns) == 1 else tuple(row) for start, row in figures.items()}

    async def sums(self, entity_id, **options):
        return list((await self.rows(entity_id, "sum", **options)).values())
