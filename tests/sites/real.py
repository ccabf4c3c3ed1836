"""Home Assistant and its recorder as an installation. Only entities, repairs and statistics are read."""

import time

from homeassistant.const import EVENT_STATE_CHANGED, STATE_ON, STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir

from simulator.sites.installation import (
    AVAILABLE,
    TOTAL,
    Add,
    CountSet,
    Frame,
    Hour,
    Message,
    Save,
    Shown,
    Start,
    Stop,
)
from simulator.sites.plan import HOUR, Model
from tests.device.statistics.database import NOON

METERS = {Model.G2P: "water_1", Model.OP: "water"}
PERIOD = 300  # of the recorder's statistics


class Real:
    """As an `Installation`, but awaited. Its clock cannot be set back, since timers run on it."""

    def __init__(self, site, database, plan):
        self.site, self.database, self.hass = site, database, site.hass
        self.models = {device.serial: device.model for device in plan.devices}
        self.sticks, self.added, self.metered, self.changes = {}, [], set(), []
        self.stopped, self.compiled = None, 0
        self.hass.bus.async_listen(EVENT_STATE_CHANGED, self.on_state)
        self.hass.bus.async_listen(ir.EVENT_REPAIRS_ISSUE_REGISTRY_UPDATED, self.on_repair)

    async def take(self, step, wall):
        if self.stopped:
            await self.restart(wall)
        elif isinstance(step, Start):
            await self.hass.config.async_set_time_zone(step.zone)
            await self.site.add_mqtt()
        else:
            await self.run_until(wall)
        match step:
            case Stop():
                self.stopped = step
            case Save():
                await self.site.hub.storage.async_save()
                await self.site.hub.history_store.async_save()
            case Add(serial, key):
                await self.site.add_device(serial, key)
                self.added.append(serial)
            case Frame(stick, data, rssi):
                self.sticks[stick] = self.sticks.get(stick) or await self.site.add_stick(stick)
                await self.site.hear(data, rssi=rssi, stick=self.sticks[stick])
            case Message(topic, payload):
                await self.site.publish(payload, topic=topic)
        for serial in self.added:
            await self.look_at(serial)
        changes, self.changes = self.changes, []
        return changes

    async def hours(self, serial, starts):
        """Return some of a device's hours as the recorder has them."""
        await self.run_until(time.time() + HOUR)
        model, wanted = self.models[serial], {(start - NOON) / HOUR: start for start in starts}
        if model is Model.THERMOMETER:
            rows = await self.database.rows(
                self.site.entity_id(f"{serial}_temperature"), "mean", "min", "max"
            )
            return [Hour(serial, wanted[number], *row) for number, row in rows.items() if number in wanted]
        entity_id = self.site.entity_id(f"{serial}_{METERS[model]}")
        rows = await self.database.rows(entity_id, "state", "sum", units={"volume": "L"})
        assert len({round(state - booked) for state, booked in rows.values()}) == 1, (
            "the sum leaves the meter"
        )
        return [Hour(serial, wanted[n], total=round(state)) for n, (state, _) in rows.items() if n in wanted]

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
        killed, self.stopped = self.stopped.killed, None
        await self.site.restart(killed, stay_down)

    async def look_at(self, serial):
        model = self.models[serial]
        value = self.site.value(f"{serial}_{model.reading}")
        self.changes.append(Shown(serial, AVAILABLE, value not in (None, STATE_UNAVAILABLE)))
        if model in METERS and serial not in self.metered and value not in (None, STATE_UNAVAILABLE):
            self.metered.add(serial)
            meter = {"constant": 1, "unit": "l_per_pulse"}
            assert (await self.site.set_options(serial, {model.reading: "water"}, meter))[
                "type"
            ] == "create_entry"

    @callback
    def on_state(self, event):
        entity, state = er.async_get(self.hass).async_get(event.data["entity_id"]), event.data["new_state"]
        serial, _, name = entity.unique_id.partition("_") if entity else ("", "", "")
        if serial not in self.models or state is None or state.state == STATE_UNAVAILABLE:
            return
        model, is_known = self.models[serial], state.state != STATE_UNKNOWN
        if name == "tamper":
            self.changes.append(Shown(serial, name, state.state == STATE_ON))
        elif name == model.reading:
            self.changes.append(Shown(serial, name, float(state.state) if is_known else None))
        elif name == METERS.get(model):
            self.changes.append(Shown(serial, TOTAL, round(float(state.state) * 1000) if is_known else None))

    @callback
    def on_repair(self, event):
        issue_id = event.data["issue_id"]
        if event.data["action"] == "create" and issue_id.startswith("count_set"):
            self.changes += [CountSet(serial) for serial in self.models if serial in issue_id]
