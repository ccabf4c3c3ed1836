"""An owner's entries on the real recorder. Only input 1 is in the Energy dashboard, with a price."""

from time import time

import pytest
from homeassistant.components.energy import async_get_manager
from homeassistant.core import Context
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

from simulator.devices import G2P
from simulator.gateway import GW5
from tests.statistics.conftest import database, mock_recorder_before_hass  # noqa: F401
from tests.statistics.database import NOON, hour

# ruff: noqa: F811
P, Q = "00099001", "00099002"
EVERY, PRICE = 1200, 2
BOTH = {"pulses_1": "water", "pulses_2": "water"}


def at(hours):
    return dt_util.as_local(dt_util.utc_from_timestamp(hour(hours))).strftime("%Y-%m-%d %H:%M:%S")


class Flat:
    """Counters send at 10, 30 and 50 minutes past, with the same pulses on both inputs."""

    def __init__(self, site, database, has_stick):
        self.site, self.hass, self.database, self.has_stick = site, site.hass, database, has_stick
        self.counters = {serial: G2P(serial, pulses_1=5000, pulses_2=5000) for serial in (P, Q)}
        self.gateway, self.stored, self.next = GW5("00190598"), [], NOON + 600
        self.sensors = {}  # by serial: the entity ids that its meters had when they were set up

    async def open(self, **meters):
        """Add counters, and set their meters at 0:15, by their first telegram."""
        if not self.has_stick:
            await self.site.add_mqtt()
        serials = [{"p": P, "q": Q}[name] for name in meters]
        for serial in serials:
            await self.site.add_device(serial)
        await self.run(0.25, dict.fromkeys(serials, 0))
        await self.upload()
        for serial, meter in zip(serials, meters.values(), strict=True):
            await self.site.set_options(serial, BOTH, meter, meter)
            self.sensors[serial] = [self.site.entity_id(f"{serial}_water_{number}") for number in "12"]
        assert await async_setup_component(self.hass, "energy", {})
        sources = [
            {
                "type": "water",
                "stat_energy_from": priced,
                "stat_cost": None,
                "entity_energy_price": None,
                "number_energy_price": PRICE,
            }
            for priced, _ in self.sensors.values()
        ]
        await (await async_get_manager(self.hass)).async_update({"energy_sources": sources})
        await self.hass.async_block_till_done()

    async def run(self, until, pulses):
        """Let each of these counters send, with so many pulses more each time."""
        while self.next < hour(until):
            await self._advance_to(self.next)
            for serial, rise in pulses.items():
                counter = self.counters[serial]
                counter.pulses_1 = counter.pulses_2 = counter.pulses_1 + rise
                if self.has_stick:
                    await self.site.hear(counter.frame())
                else:
                    self.stored.append(self.gateway.forward(counter.frame(), heard_at=self._clock()))
            self.next += EVERY
        await self._advance_to(hour(until) + 10)

    async def upload(self):
        if self.stored:
            packets, self.stored = [self.gateway.status_packet(self._clock()), *self.stored], []
            await self.site.upload(*packets, topic=f"LAS/W/D/{self.gateway.serial}")
        await self._advance_to(time() + 10)

    async def enter(self, serial, **answers):
        """Give both meters the same answers, and return the confirmation."""
        self.site.freezer.tick()
        old = answers.pop("replaces", None)
        steps = [answers | ({"replaces": old.format(number)} if old else {}) for number in "12"]
        form = await self.site.set_options(serial, BOTH, *steps, confirm=False)
        if form["type"] == "form":
            assert form["step_id"] == "confirm", form["errors"]
            await self.hass.config_entries.options.async_configure(form["flow_id"], {})
        await self._advance_to(time() + 10)
        return (form["description_placeholders"] or {}).get("changes", "").replace("\\", "")

    def shown(self, serial, ending=""):
        values = (self.site.value(f"{serial}_water_{number}{ending}") for number in "12")
        return [value and float(value) for value in values]

    def cost(self, serial):
        return round(float(self.hass.states.get(f"{self.sensors[serial][0]}_cost").state), 6)

    async def hours(self, serial):
        """The litres in each hour, which are the same with and without a price."""
        await self.upload()
        await self._advance_to(time() + 10)
        found = []
        for entity_id in self.sensors[serial]:
            rows = await self.database.rows(entity_id, "change", units={"volume": "L"})
            found.append([round(rows.get(number, 0), 3) for number in range(int(time() - NOON) // 3600)])
        assert found[0] == found[1]
        return found[0]

    def _clock(self):
        return dt_util.utcnow().replace(tzinfo=None)

    async def _advance_to(self, moment):
        await self.site.advance(moment - time())
        await self.database.compile()
        self.site.hub.hour_writer.review()
        while self.site.hub.hour_writer.is_writing:
            await self.database.settle()


@pytest.fixture(params=["stick", "uploads"])
async def flat(request, database, site, mqtt_mock):
    return Flat(site, database, request.param == "stick")


async def test_fault_52_a_wrong_constant_is_mended(flat):
    await flat.open(p={"constant": 100, "dial": 50})
    await flat.run(2, {P: 3})
    await flat.upload()
    await flat.run(2.25, {P: 3})
    (shown, _), cost = flat.shown(P), flat.cost(P)
    assert "Costs that were booked stay" in await flat.enter(P, constant=10, mistake=True)
    assert (flat.shown(P)[0], flat.cost(P)) == (shown, cost)
    await flat.run(4, {P: 3})
    assert await flat.hours(P) == [60, 90, 90, 90]
    since = 0.15 if flat.has_stick else 0.18
    assert flat.shown(P) == [pytest.approx(shown + since), 50.33]
    assert flat.shown(P, "_dial") == [50.33, None]
    assert flat.cost(P) == pytest.approx(cost + PRICE * since)


async def test_fault_53_a_slip_at_set_up(flat):
    await flat.open(p={"constant": 1, "dial": 123456})
    await flat.run(0.4, {})
    text = await flat.enter(P, constant=1, dial=123.456, mistake=True)
    assert (text.count("Dial before: 123456 m³. After: 123.456 m³."), text.count("start afresh")) == (2, 1)
    await flat.run(2, {P: 3})
    assert await flat.hours(P) == [6, 9]
    assert (flat.shown(P), flat.shown(P, "_dial")) == ([123456.015, 123.471], [123.471, None])
    assert flat.cost(P) == PRICE * 0.015


@pytest.mark.parametrize("is_entered_at_once", [True, False])
async def test_fault_54_a_new_constant_holds_from_the_exchange(flat, is_entered_at_once):
    await flat.open(p={"constant": 10, "dial": 50, "meter_number": "A"})
    await flat.run(1, {P: 3})
    exchange = {"constant": 1, "dial": 0, "meter_number": "B"}
    if is_entered_at_once:
        await flat.enter(P, **exchange)
    await flat.run(2, {P: 40})
    await flat.upload()
    if not is_entered_at_once:
        await flat.enter(P, **exchange, at=at(1))
    await flat.run(3, {P: 40})
    assert await flat.hours(P) == [60, 120, 120]
    assert flat.shown(P, "_dial") == [0.24, 0.24]
    booked = 0.3 if is_entered_at_once else 1.38
    assert (flat.shown(P), flat.cost(P)) == ([50 + booked] * 2, PRICE * booked)


async def test_fault_55_a_dial_between_two_uploads(flat):
    await flat.open(p={"constant": 10, "dial": 50})
    await flat.run(1, {P: 63})
    await flat.enter(P, constant=10, dial=500)
    await flat.run(2, {P: 1})
    assert await flat.hours(P) == [1260, 30]
    assert (flat.shown(P, "_dial"), flat.cost(P)) == ([500.03, 500.03], PRICE * 1.29)


@pytest.mark.parametrize("undone_by", ["undo", "picking it back"])
async def test_fault_56_a_wrong_pick_books_nothing(flat, undone_by):
    await flat.open(p={"constant": 10, "dial": 2.88}, q={"constant": 10, "dial": 501.26})
    await flat.run(1, {P: 1, Q: 5})
    await flat.upload()
    text = await flat.enter(P, constant=10, replaces=Q + "_water_{}")
    assert f"The counter of G2-P {Q}: Water 1 is still working" in text
    assert f"G2-P {P}: Water 1 stops" in text
    if undone_by == "undo":
        await flat.enter(P, constant=10, replaces="undo")
    else:
        await flat.enter(Q, constant=10, replaces=P + "_water_{}")
        await flat.enter(P, constant=10)
    await flat.run(2, {P: 1, Q: 5})
    assert (await flat.hours(P), await flat.hours(Q)) == ([20, 30], [100, 150])
    for serial, shown, used in ((P, 2.93, 0.05), (Q, 501.51, 0.25)):
        assert [flat.site.entity_id(f"{serial}_water_{number}") for number in "12"] == flat.sensors[serial]
        assert (flat.shown(serial), flat.shown(serial, "_dial")) == ([shown] * 2, [None] * 2)
        assert flat.cost(serial) == PRICE * used


async def test_fault_57_and_58_a_new_counters_hours_go_on_under_the_old_name(flat):
    entities = er.async_get(flat.hass)
    await flat.open(p={"constant": 10, "dial": 50})
    old = entities.async_update_entity(flat.sensors[P][0], name="Hot water")
    dr.async_get(flat.hass).async_update_device(
        old.device_id, area_id=ar.async_get(flat.hass).async_create("Flat").id
    )
    await flat.run(1, {P: 3})
    await flat.site.add_device(Q)
    await flat.run(1.25, {Q: 0})
    await flat.upload()
    await flat.run(3.25, {Q: 8})
    await flat.enter(Q, constant=10, replaces=P + "_water_{}")
    await flat.run(4, {Q: 8})
    assert await flat.hours(P) == [60, 160, 240, 240]
    new = entities.async_get(old.entity_id)
    assert (new.unique_id, new.name, er.async_get_effective_area_id(flat.hass, new)) == (
        f"{Q}_water_1",
        "Hot water",
        "flat",
    )
    # With a stick, the hours were known when the entry was made, and the sensor must not jump by them.
    assert flat.shown(Q, "_dial" * flat.has_stick) == [50.7, 50.7]


async def test_the_logbook_has_each_entry_with_who_made_it(
    database, site, hass_admin_user, hass_client, hass_ws_client
):
    flat, hass = Flat(site, database, has_stick=True), site.hass
    hass.config.components.add("frontend")  # the harness lacks its files
    for domain in ("logbook", "config"):
        assert await async_setup_component(hass, domain, {})
    await flat.open(p={"constant": 10, "dial": 50})
    sensor, since = flat.sensors[P][0], dt_util.utcnow()
    site.freezer.tick()
    await hass.services.async_call(
        "lansen",
        "set_meter",
        {"entity_id": sensor, "dial": 7},
        blocking=True,
        context=Context(hass_admin_user.id),
    )
    site.freezer.tick()
    client, url = await hass_client(), "/api/config/config_entries/options/flow"
    form = await (await client.post(url, json={"handler": site.entry(P).entry_id})).json()
    for answers in (BOTH, {"constant": 10, "dial": 70, "mistake": True}, {"constant": 10}, {}):
        assert (await client.post(f"{url}/{form['flow_id']}", json=answers)).ok
    site.freezer.tick()
    await database.settle()

    socket, device_id = await hass_ws_client(), er.async_get(hass).async_get(sensor).device_id
    await socket.send_json_auto_id(
        {"type": "logbook/get_events", "start_time": since.isoformat(), "device_ids": [device_id]}
    )
    rows = (await socket.receive_json())["result"]
    assert [(row["name"], row["message"], row["context_user_id"]) for row in rows] == [
        (f"G2-P {P} Water 1", message, hass_admin_user.id)
        for message in (
            "2026-03-02 04:15: dial read, reading 7 m³. Dial before: 50 m³. After: 7 m³.",
            "The last entry is mended. 2026-03-02 04:15: dial read, reading 70 m³."
            " Dial before: 7 m³. After: 70 m³.",
        )
    ]
