"""What a GW5's page says of its uploads and its power."""

from datetime import UTC, datetime
from time import time
from zoneinfo import ZoneInfo

import pytest
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.lansen.tracking.gateway import Gateway
from custom_components.lansen.tracking.gateway_clock import GatewayClock
from custom_components.lansen.tracking.schedule import next_upload
from simulator.devices import OTH, record
from simulator.gateway import GW5

SERIAL = "00190598"


def clock(ago=0):
    return datetime.fromtimestamp(time() - ago, UTC).replace(tzinfo=None)


def times(site):
    """The hour and minute of the last and the next upload."""
    return [site.value(f"{SERIAL}_{key}_upload").rpartition("T")[2][:7] for key in ("last", "next")]


@pytest.fixture
async def gateway(site, mqtt_mock):
    await site.add_mqtt()
    await site.add_device(SERIAL)
    return GW5(SERIAL)


async def test_they_follow_each_upload_and_outlast_silence_and_a_restart(site, gateway):
    room = OTH("00000001")

    def stored():
        return [gateway.forward(room.frame(), heard_at=clock(ago)) for ago in (900, 600)]

    await site.upload(gateway.status_packet(clock()), *stored())
    assert times(site) == ["12:00:0", "12:30:0"]
    await site.advance(1800 - 7)
    await site.upload(*stored())
    assert times(site) == ["12:30:0", "13:00:0"]
    await site.advance(days=4)
    assert site.value(f"{SERIAL}_mains") == "unavailable"
    assert times(site) == ["12:30:0", "13:00:0"]
    await site.restart()
    assert site.value(f"{SERIAL}_last_upload") == "2026-03-02T12:30:00+00:00"


async def test_an_always_online_gateway_writes_no_state_for_each_packet(site, gateway, hass):
    room = OTH("00000001")
    await site.upload(gateway.status_packet(clock()))
    events = async_capture_events(hass, EVENT_STATE_CHANGED)
    for _ in range(20):
        await site.advance(60)
        await site.publish(gateway.forward(room.frame(), heard_at=clock()))
    written = [event.data["entity_id"] for event in events]
    assert [written.count(site.entity_id(f"{SERIAL}_{key}_upload")) for key in ("last", "next")] == [1, 1]
    assert times(site) == ["12:15:0", "unknown"]
    await site.advance(minutes=16)
    assert times(site) == ["12:20:0", "unknown"]


async def test_what_a_new_gateway_shows_over_mqtt(site, gateway):
    await site.upload(gateway.status_packet(clock()))
    shown = site.values(SERIAL)
    assert (shown["mains"], shown["lte_rssi"]) == ("on", "-71")
    assert shown.keys().isdisjoint({"reception", "battery_voltage"})
    assert site.entity_id(f"{SERIAL}_reception")
    assert site.entity_id(f"{SERIAL}_battery_voltage")


async def test_entities_that_exist_stay(site, gateway, hass):
    for key in ("reception", "battery_voltage"):
        er.async_get(hass).async_get_or_create(
            "sensor", "lansen", f"{SERIAL}_{key}", config_entry=site.entry(SERIAL)
        )
    await site.upload(gateway.status_packet(clock()))
    assert site.values(SERIAL).keys() >= {"reception", "battery_voltage"}


async def test_by_radio_it_has_a_reception_and_uploads_come_with_mqtt(site, gateway):
    await site.hear(gateway.frame())
    await site.advance(60)
    assert site.values(SERIAL).keys() & {"reception", "last_upload", "battery_voltage"} == {"reception"}
    await site.upload(gateway.status_packet(clock()))
    assert times(site) == ["12:01:0", "12:31:0"]


@pytest.mark.parametrize(("millivolts", "state"), [(3600, "off"), (4100, "unknown")])
async def test_the_battery_version_is_not_on_mains(site, millivolts, state):
    class Other(GW5):
        def records(self, clock=None):
            return super().records(clock).replace(record("02FD46", 5000), record("02FD46", millivolts))

    await site.add_device(SERIAL)
    await site.hear(Other(SERIAL).frame())
    assert site.value(f"{SERIAL}_mains") == state


@pytest.mark.parametrize(
    ("last", "status", "offset", "expected"),
    [
        ("03-02 00:30", {"upload_time": "00:30"}, 0, "03-03 00:30"),
        ("03-02 00:29", {"upload_time": "00:30"}, 0, "03-03 00:30"),
        ("03-02 00:10", {"upload_time": "00:30"}, 0, "03-02 00:30"),
        ("03-02 00:30", {"upload_time": "00:30", "upload_days": ["mon", "wed"]}, 0, "03-04 00:30"),
        ("03-01 23:30", {"upload_time": "00:30", "upload_days": ["mon"]}, -3600, "03-08 23:30"),
        ("03-28 05:00", {"upload_time": "06:00"}, -3600, "03-29 04:00"),  # summer time begins
        ("03-02 23:45", {"upload_interval": 30, "upload_days": ["mon", "wed"]}, 0, "03-04 00:15"),
        ("03-02 08:00", {"upload_interval": 1440, "upload_days": ["mon", "fri"]}, 0, "03-06 08:00"),
        ("03-02 08:00", {"upload_interval": 60}, None, "03-02 09:00"),
        ("03-02 08:00", {"upload_time": "00:30"}, None, None),
        ("03-02 08:00", {"upload_interval": 0, "upload_time": None}, 0, None),
    ],
)
def test_the_schedule(last, status, offset, expected):
    """Times are UTC, and 2 March is a Monday. A clock with an offset shows Swedish time."""

    def seconds(text):
        return text and datetime.fromisoformat(f"2026-{text}Z").timestamp()

    now = seconds(last)
    gateway = Gateway(GatewayClock(offset, now, is_local=bool(offset)), last_packet=now, last_upload=now)
    assert next_upload(gateway, status, ZoneInfo("Europe/Stockholm")) == seconds(expected)
