"""When a device is alive, and when it is not."""

import logging
from datetime import timedelta
from random import Random

import pytest
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import async_capture_events

from simulator.devices import OTH
from simulator.gateway import GW5
from tests.site import G2P_SERIAL, g2p

PULSES, LAST_SEEN = f"{G2P_SERIAL}_pulses_1", f"{G2P_SERIAL}_last_seen"


@pytest.fixture
async def site(site):
    await site.add_device(G2P_SERIAL)
    await site.hear(g2p(0, 5000))
    await site.enable(G2P_SERIAL, "last_seen")
    return site


async def send(site, *gaps):
    for number, gap in enumerate(gaps, 1):
        await site.advance(gap)
        await site.hear(g2p(number, 5000))


async def assert_timeout(site, seconds):
    await site.advance(seconds - 15)
    assert site.value(PULSES) == "5000"
    await site.advance(30)
    assert site.value(PULSES) == "unavailable"


@pytest.mark.parametrize(
    ("gaps", "seconds"),
    [
        pytest.param([], 1500, id="the product's usual interval"),
        pytest.param([20] * 5, 900, id="20 s"),
        pytest.param([300] * 5, 1500, id="5 minutes"),
        pytest.param([3600] * 3, 18_000, id="an hour"),
        pytest.param([300, 600, 300, 900, 300], 1500, id="some are missed"),
        pytest.param([300, 300, 7 * 86400, 300], 1500, id="an outage"),
        pytest.param([7 * 86400], 1500, id="an outage at once"),
        pytest.param([20] * 7 + [600] * 4, 3000, id="set to another interval"),
    ],
)
async def test_the_interval_is_learned(site, gaps, seconds):
    await send(site, *gaps)
    await site.restart()
    await assert_timeout(site, seconds)
    await site.hear(g2p(99, 5001))
    assert site.value(PULSES) == "5001"


@pytest.mark.parametrize("minutes", [2, 600])
async def test_the_user_sets_the_timeout(site, minutes):
    await site.set_options(G2P_SERIAL, {"timeout": minutes})
    await assert_timeout(site, minutes * 60)


async def test_fault_15_a_constant_count_is_alive(site):
    seen = {site.value(LAST_SEEN)}
    for number in range(1, 301):
        await site.advance(20)
        await site.hear(g2p(number, 5000))
        assert site.value(PULSES) == "5000"
        seen.add(site.value(LAST_SEEN))
    assert len(seen) == 301
    assert site.value(LAST_SEEN) == "2026-03-02T13:40:00+00:00"


@pytest.mark.parametrize("how", ["reload", "restart"])
async def test_fault_17_values_are_back_at_once_and_still_expire(site, how):
    before = site.values(G2P_SERIAL)
    await site.advance(600)
    if how == "reload":
        await site.hass.config_entries.async_reload(site.entry(G2P_SERIAL).entry_id)
    else:
        await site.restart()
    assert site.values(G2P_SERIAL) == before
    assert (before["pulses_1"], before["last_seen"]) == ("5000", "2026-03-02T12:00:00+00:00")
    await assert_timeout(site, 900)
    assert site.value(LAST_SEEN) == before["last_seen"]


async def test_a_restart_does_not_revive_a_dead_device(site):
    await site.advance(hours=2)
    await site.restart()
    assert set(site.values(G2P_SERIAL).values()) == {"unavailable", "2026-03-02T12:00:00+00:00"}


async def test_telegrams_that_cannot_be_read_keep_nothing_alive(site):
    sensor = OTH(G2P_SERIAL, "00" * 16)
    for _ in range(6):
        await site.advance(300)
        await site.hear(sensor.frame())
    assert site.value(PULSES) == "unavailable"


async def test_silence_and_return_are_logged_once(site, caplog):
    caplog.set_level(logging.INFO)
    await send(site, 3600)
    await site.advance(60)
    lines = [line for line in caplog.messages if line.startswith("Device")]
    assert lines == [f"Device {G2P_SERIAL} has gone silent", f"Device {G2P_SERIAL} is heard"]


def times_unavailable(changes):
    return sum(change.data["new_state"].state == "unavailable" for change in changes)


async def test_fault_26_half_of_the_telegrams_are_lost(site):
    await site.advance(31)  # Home Assistant reloads the entry once more after an entity was enabled
    changes, chance = async_capture_events(site.hass, EVENT_STATE_CHANGED), Random(26)
    for number in range(1, 2 * 288):
        await site.advance(300 - 31 * (number == 1))
        if chance.random() < 0.5:
            await site.hear(g2p(number, 5000))
    assert times_unavailable(changes) == 0
    await site.advance(hours=3)
    assert site.value(PULSES) == "unavailable"


async def test_fault_26_two_gateways_that_each_upload_every_six_hours(site, mqtt_mock):
    await site.add_mqtt()
    start, gateways = dt_util.utcnow().replace(tzinfo=None), (GW5("00190598"), GW5("00190599"))
    changes = None
    for upload in range(1, 5):
        await site.advance(
            (start + timedelta(hours=6 * upload) - dt_util.utcnow().replace(tzinfo=None)).seconds
        )
        for gateway in gateways:
            for number in range(72 * upload - 71, 72 * upload + 1):
                heard_at = start + timedelta(seconds=300 * number)
                await site.publish(gateway.forward(g2p(number, 5000), heard_at=heard_at))
                if not number % 18:
                    await site.advance(3)
            await site.advance(60)
        changes = async_capture_events(site.hass, EVENT_STATE_CHANGED) if changes is None else changes
    assert (site.value(PULSES), times_unavailable(changes)) == ("5000", 0)


@pytest.mark.parametrize("clock_was_stored", [True, False], ids=["this release", "release 1.0.0"])
async def test_fault_27_a_clock_that_is_days_behind_revives_nothing(site, clock_was_stored):
    def boot_behind(stored):
        site.freezer.tick(timedelta(days=-6))
        if not clock_was_stored:
            del stored["data"]["clock"]
        return stored

    await site.advance(hours=2)
    await site.restart(change=boot_behind)
    if not clock_was_stored:
        await site.advance(1510)
    assert site.value(PULSES) == "unavailable"
    await site.hear(g2p(30, 5001))
    assert site.value(PULSES) == "5001"
    await site.advance(days=6)
    await site.hear(g2p(31, 5002))
    assert site.value(PULSES) == "5002"
    assert dt_util.parse_datetime(site.value(LAST_SEEN)) == dt_util.utcnow()
