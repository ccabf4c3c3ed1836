"""Home Assistant and its recorder as an installation. Only what a user sees is read.

Its meters are not in the Energy dashboard, so it cannot play a mistake, which would start them afresh.
"""

import time

from homeassistant.const import STATE_OFF, STATE_ON, STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import issue_registry as ir
from homeassistant.util import dt as dt_util

from custom_components.lansen.const import DOMAIN
from simulator.sites import installation as steps
from simulator.sites.installation import (
    ALARM_HOURS,
    AVAILABLE,
    DIAL,
    METER,
    TEMPERATURE,
    Hour,
    Reading,
    Repair,
    Shown,
)
from simulator.sites.plan import HOUR
from tests.statistics.database import NOON

PERIOD = 300  # of the recorder's statistics
WORDS = {None: None, STATE_UNAVAILABLE: None, STATE_UNKNOWN: None, STATE_ON: True, STATE_OFF: False}


class Real:
    """As an `Installation`, but awaited. Its clock cannot be set back, since timers run on it."""

    def __init__(self, site, database, end):
        self.site, self.database, self.hass, self.end = site, database, site.hass, end
        self.sticks, self.added, self.meters = {}, [], {}
        self.stopped, self.compiled = None, 0

    async def take(self, step, wall, _monotonic):
        if self.stopped:
            await self.restart(wall)
        elif isinstance(step, steps.Start):
            await self.hass.config.async_set_time_zone(step.zone)
            await self.site.add_mqtt()
        else:
            await self.run_until(wall)
        match step:
            case steps.Stop():
                self.stopped = step
            case steps.Add(serial):
                await self.site.add_device(serial)
                self.added.append(serial)
            case steps.Enter():
                await self.enter(step)
            case steps.Ask():
                return [await self.reading(step)]
            case steps.Frame(stick, data):
                self.sticks[stick] = self.sticks.get(stick) or await self.site.add_stick(stick)
                await self.site.hear(data, stick=self.sticks[stick])
            case steps.Message(topic, payload):
                await self.site.publish(payload, topic=topic)
            case steps.Wait() if wall == self.end:
                return [*self.shown(), *await self.hours()]
        return list(self.shown())

    async def enter(self, step):
        self.meters[step.serial, step.input] = f"{step.serial}_{step.input.replace('pulses', step.kind)}"
        data = {name: value for name, value in step._asdict().items() if value and name != "serial"}
        data |= {"at": dt_util.utc_from_timestamp(step.at)} if step.at else {}
        data |= {"standstill_days": ALARM_HOURS / 24} | (
            {"leak_hours": ALARM_HOURS} if step.kind == "water" else {}
        )
        target = {
            "device_id": dr.async_entries_for_config_entry(
                dr.async_get(self.hass), self.site.entry(step.serial).entry_id
            )[0].id
        }
        await self.hass.services.async_call(DOMAIN, "set_meter", data, blocking=True, target=target)

    async def reading(self, step):
        data = {
            "at": dt_util.utc_from_timestamp(step.at),
            "entity_id": self.site.entity_id(self.meters[step[:2]]),
        }
        answer = await self.hass.services.async_call(DOMAIN, "get_readings", data, True, return_response=True)
        (row,) = answer["meters"]
        if row["reading"] is None:
            return Reading(*step[:2], row["quality"])
        return Reading(
            *step[:2], row["quality"], row["reading"], dt_util.parse_datetime(row["time"]).timestamp()
        )

    def number(self, unique_id):
        value = self.site.value(unique_id)
        return WORDS[value] if value in WORDS else float(value)

    def shown(self):
        issues = [issue_id for _, issue_id in ir.async_get(self.hass).issues]
        for serial in self.added:
            names = (TEMPERATURE, "pulses", "pulses_1", "pulses_2")
            states = {self.site.value(f"{serial}_{name}") for name in names}
            yield Shown(serial, AVAILABLE, bool(states - {None, STATE_UNAVAILABLE}))
            yield from (Shown(serial, name, self.number(f"{serial}_{name}")) for name in names)
        for (serial, name), meter in self.meters.items():
            yield Shown(serial, METER + name, self.number(meter))
            yield Shown(serial, DIAL + name, self.number(f"{meter}_dial") or self.number(meter))
            yield Repair(serial, name, f"count_set_{serial}_{name}" in issues)
            for alarm in ("leak", "burst", "standstill"):
                yield Shown(serial, f"{alarm} of {name}", self.number(f"{meter}_{alarm}"))

    async def hours(self):
        """Return the recorder's hours: a meter's sums, counted back from its last state, and the means."""
        await self.run_until(time.time() + PERIOD)
        hours = []
        for (serial, name), meter in self.meters.items():
            rows = await self.database.rows(self.site.entity_id(meter), "state", "sum")
            state, booked = rows[max(rows)]
            hours += [
                Hour(serial, METER + name, round(NOON + n * HOUR), (state - booked + row[1],))
                for n, row in rows.items()
            ]
        for serial in self.added:
            if entity_id := self.site.entity_id(f"{serial}_{TEMPERATURE}"):
                rows = await self.database.rows(entity_id, "mean", "min", "max")
                hours += [Hour(serial, TEMPERATURE, round(NOON + n * HOUR), row) for n, row in rows.items()]
        return hours

    async def run_until(self, wall):
        await self.site.advance(max(wall - time.time(), 0))
        await self.written()
        if (wall - 10) // PERIOD > self.compiled:
            self.compiled = (wall - 10) // PERIOD
            await self.database.compile()
            self.site.hub.hour_writer.review()  # as the sweeps that were skipped would have
            await self.written()

    async def written(self):
        while self.site.hub.hour_writer.is_writing:
            await self.database.settle()

    async def restart(self, boot):
        def stay_down(on_disk):
            self.site.freezer.tick(boot - time.time())
            return on_disk

        await self.database.settle()
        power_cut, self.stopped = self.stopped.power_cut, None
        await self.site.restart(power_cut, stay_down)
