"""The action `lansen.get_readings`, with no recorder. It starts on 2 March 2026, 13:00 in Stockholm."""

import json
import random
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise

import pytest
from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.json import json_dumps
from homeassistant.util import dt as dt_util

from custom_components.lansen.device.settings import async_set_meters, draft_meter
from custom_components.lansen.tracking.draft import Change, Place
from custom_components.lansen.tracking.readings import Topic
from simulator.devices import OP, record
from simulator.gateway import GW5
from tests.test_translations import EN

from ..registered import fetch_sheet
from ..site import G2P_SERIAL, g2p
from .meters import add_meter, count_until, enter, get_readings, row_of


def type_f(text):
    """EN 13757-3's date and time, put together without our encoder."""
    at = datetime.fromisoformat(text)
    year = at.year - 2000
    return bytes((at.minute, at.hour | 0x20, at.day | (year & 7) << 5, at.month | (year >> 3) << 4))


class Litres(OP):
    """An O-P that is set to litres, and keeps one due date."""

    due = None

    def records(self):
        due = record("4413", self.due[1], 4) + record("446D", type_f(self.due[0])) if self.due else b""
        return record("046D", type_f(f"{dt_util.now():%F %R}")) + record("0413", self.pulses, 4) + due


async def test_a_row_and_its_file(site, hass_client_no_auth):
    await add_meter(site, meter_number="007")
    entity_id = site.entity_id(f"{G2P_SERIAL}_water_1")
    er.async_get(site.hass).async_update_entity(entity_id, name="=1+1")
    await site.advance(hours=10)
    await site.hear(g2p(120, 1030))
    await site.advance(hours=10)
    await site.hear(g2p(240, 1040))
    enter(site, dial="100.45")

    response = await get_readings(site, since="2026-03-03")

    assert response["meters"] == [
        {
            "entity_id": entity_id,
            "serial": "00099003",
            "input": "pulses_1",
            "name": "=1+1",
            "area": None,
            "meter_number": "007",
            "kind": "water",
            "unit": "m³",
            "reading": 100.45,
            "time": "2026-03-03T09:00:00+01:00",
            "quality": "measured",
            "start_reading": 100.3,
            "start_time": "2026-03-02T23:00:00+01:00",
            "start_quality": "measured",
            "use": 0.1,
            "correction": 0.05,
            "notes": ["2026-03-03 09:00: the dial was read as 100.45 m³"],
        }
    ]
    sheet = await fetch_sheet(await hass_client_no_auth(), response["url"])
    assert dict(zip(*sheet.values, strict=True)) == response["meters"][0] | {
        "time": datetime(2026, 3, 3, 9),
        "start_time": datetime(2026, 3, 2, 23),
        "notes": "2026-03-03 09:00: the dial was read as 100.45 m³",
    }
    assert sheet["D2"].data_type == "s"
    assert list(await row_of(site))[-3:] == ["reading", "time", "quality"]


async def test_the_figures_add_up_exactly_as_they_come_out(site):
    chance, count, times = random.Random(22), 1000, []
    await add_meter(site, constant="7", unit="pulses_per_l")
    for number in range(1, 30):
        times.append(dt_util.utcnow() + timedelta(minutes=chance.randrange(3000)))
        await site.advance(hours=chance.choice((50, 70, 120)))
        await site.hear(g2p(number, count := count + chance.randrange(5000)))
        if not number % 4:
            enter(site, dial=f"{chance.uniform(0, 9e7):.4f}", constant=str(chance.choice((3, 7, 13))))

    async def period(since, at):
        row = json.loads(json_dumps(await row_of(site, since=since, at=at)), parse_float=Decimal)
        assert row["reading"] - row["start_reading"] == row["use"] + row["correction"]
        return row

    parts, whole = [await period(*ends) for ends in pairwise(times)], await period(times[0], times[-1])
    assert {part["quality"] for part in parts} == {"measured", "estimated"}
    for name in ("use", "correction"):
        assert sum(part[name] for part in parts) == whole[name] != 0
    assert all(first["reading"] == second["start_reading"] for first, second in pairwise(parts))
    assert {note for part in parts for note in part["notes"]} == set(whole["notes"])


async def test_a_period_that_begins_before_the_meter_has_no_use(site):
    await add_meter(site)
    row = await row_of(site, since="0002-01-01")
    assert (row["start_reading"], row["start_time"], row["start_quality"]) == (None, None, "missing")
    assert (row["reading"], row["use"], row["correction"]) == (100, None, None)
    assert row["notes"] == ["2026-03-02 13:00: the first reading, 100 m³"]


async def test_a_late_upload_improves_a_stale_reading(site, mqtt_mock):
    gateway = GW5("00500001")
    await add_meter(site)
    await site.add_mqtt()
    await site.advance(hours=17)
    assert (await row_of(site, at="2026-03-03"))["quality"] == "stale"

    now = dt_util.utcnow().replace(tzinfo=None)
    await site.publish(gateway.status_packet(now), topic=gateway.status_topic)
    stored = (
        gateway.forward(g2p(12 * n, 1000 + n), heard_at=now - timedelta(hours=17 - n)) for n in range(1, 17)
    )
    await site.upload(*stored, topic=gateway.data_topic)

    row = await row_of(site, at="2026-03-03")
    assert (row["reading"], row["time"], row["quality"]) == (100.11, "2026-03-03T00:00:00+01:00", "measured")


async def test_a_due_dates_count_outlasts_its_telegram_and_a_restart(site):
    await site.hass.config.async_set_time_zone("Europe/Stockholm")
    counter = Litres("00010067", pulses=50_000)
    await site.add_device(counter.serial)
    await site.hear(counter.frame())
    for days, counter.pulses, counter.due in ((40, 59_000, ("2026-04-01", 51_234)), (30, 70_000, None)):
        await site.advance(days=days)
        await site.hear(counter.frame())
    await site.restart()

    row = await row_of(site, at="2026-04-01")

    assert (row["input"], row["kind"], row["unit"]) == ("volume", None, "m³")
    assert (row["reading"], row["time"], row["quality"]) == (51.234, "2026-04-01T00:00:00+02:00", "measured")


async def test_an_exchange_that_is_entered_months_later_is_matched_with_its_midnight(site):
    await add_meter(site)
    count_until(site, "2026-06-01")
    await site.hub.years.async_move()
    entity_id = site.entity_id(f"{G2P_SERIAL}_water_1")
    data = {"entity_id": entity_id, "at": "2026-03-10 15:00", "dial": 0, "meter_number": "B"}
    await site.hass.services.async_call("lansen", "set_meter", data, blocking=True)

    row = await row_of(site, since="2026-03-05", at="2026-03-20")

    assert (row["reading"], row["use"], row["correction"], row["meter_number"]) == (1, 1.5, -100.8, "B")
    assert row["notes"][0] == "2026-03-10 15:00: the meter was exchanged for meter B"


@pytest.mark.parametrize("is_deleted", [False, True])
async def test_a_replaced_counters_past_is_in_its_successors_row_alone(site, is_deleted):
    old, new = Litres("00010067", pulses=50_000), Litres("00010068", pulses=7000)
    for counter in (old, new):
        await site.add_device(counter.serial)
    for counter in (old, old, new):
        await site.hear(counter.frame())
        await site.advance(hours=6)
        counter.pulses += 100
    change = Change(replaces=Place(old.serial, "volume"))
    await async_set_meters(site.hass, site.hub, [draft_meter(site.hub, new.serial, change)])
    await site.hear(new.frame())
    if is_deleted:
        await site.hass.config_entries.async_remove(site.entry(old.serial).entry_id)
    await site.restart()

    rows = (await get_readings(site, since="2026-03-02 12:00+00:00"))["meters"]

    assert [(row["serial"], row["reading"], row["use"]) for row in rows if row["use"] is not None] == [
        (new.serial, 50.2, 0.2)
    ]


async def test_a_meter_without_a_sensor_is_not_forgotten(site):
    await add_meter(site)
    await site.add_device("00099004")
    enter(site, "00099004", dial="5")
    await site.advance(hours=12)
    await site.hear(g2p(144, 1020))
    enter(site, is_on=False)
    await site.advance(days=2)
    assert site.entity_id(f"{G2P_SERIAL}_water_1") is None

    off, unheard = (await get_readings(site, since="2026-03-02 13:00"))["meters"]

    assert (off["entity_id"], off["name"], off["use"]) == (None, "G2-P 00099003 Water 1", 0.2)
    assert (unheard["serial"], unheard["reading"], unheard["quality"]) == ("00099004", None, "missing")
    assert (await row_of(site, since="2026-03-04"))["serial"] == "00099004"
    assert (await get_readings(site, entity_id=[]))["meters"] == []


@pytest.mark.parametrize(
    ("language", "note"),
    [
        ("sv", "mätaren lästes av till 7,5 m³"),
        ("de", "Zählerstand abgelesen, 7,5 m³"),
        ("fr", "the dial was read as 7.5 m³"),
    ],
)
async def test_notes_are_in_home_assistants_language(site, language, note):
    await add_meter(site)
    await site.advance(minutes=5)
    enter(site, dial="7.5")
    site.hass.config.language = language
    assert (await row_of(site, since="2026-03-02 13:00"))["notes"] == [f"2026-03-02 13:05: {note}"]


def test_each_note_has_a_text():
    assert {key for key in EN["exceptions"] if key.startswith("note_")} == {f"note_{each}" for each in Topic}


async def test_each_days_use(site):
    await add_meter(site)
    count_until(site, "2026-03-05")
    await site.advance(days=1, hours=1)
    row = await row_of(site, since="2026-03-02", daily=True)
    assert row["days"] == [None, 0.1, 0.1, 0.1, None, None]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"at": "2026-03-03"}, "future_time"),
        ({"since": "2026-03-02", "at": "2026-03-01"}, "since_after_at"),
        ({"daily": True}, "daily_period"),
        ({"daily": True, "since": "2023-01-01"}, "daily_period"),
    ],
)
async def test_a_period_that_cannot_be_is_refused(site, data, cause):
    with pytest.raises(ServiceValidationError) as error:
        await get_readings(site, **data)
    assert error.value.translation_key == cause


async def test_only_an_administrator_gets_readings(site, hass_read_only_user):
    with pytest.raises(Unauthorized):
        await get_readings(site, Context(user_id=hass_read_only_user.id))
