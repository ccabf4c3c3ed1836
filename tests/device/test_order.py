"""Copies, late telegrams and restarts, from a stick's bytes to states."""

import pytest

from simulator.devices import OTH
from tests.cases import capture
from tests.site import G2P_SERIAL, KEY, g2p

PULSES = f"{G2P_SERIAL}_pulses_1"


@pytest.fixture
async def site(site):
    await site.add_device(G2P_SERIAL)
    return site


async def test_fault_14_a_late_telegram_overwrites_nothing(site):
    await site.hear(g2p(2, 5001), g2p(1, 5000))
    assert site.value(PULSES) == "5001"


async def test_late_temperatures_overwrite_nothing(site):
    sensor = OTH("00010067", access_number=40)
    await site.add_device(sensor.serial)
    frames = [(setattr(sensor, "temperature", value), sensor.frame())[1] for value in (1, 2, 3)]
    await site.hear(frames[2], frames[0], frames[1])
    assert site.value("00010067_temperature") == "3.0"


async def test_fault_14_real_copies_count_once(site, mqtt_mock):
    direct, forwarded = capture("core", "o-p"), capture("core", "o-p-through-a-gateway")
    await site.add_mqtt()
    await site.add_device("00211206", direct["key"])
    await site.hear(direct["hex"])
    await site.enable("00211206", "last_seen")
    await site.advance(20)
    await site.hear(direct["hex"].replace("E6002005", "E6002105"))
    await site.publish(bytes.fromhex(forwarded["hex"]))
    assert site.value("00211206_pulses") == "2"
    assert site.value("00211206_last_seen") == "2026-03-02T12:00:00+00:00"


async def test_copies_do_not_confirm_a_false_zero(site):
    other = await site.add_stick("Cellar")
    await site.hear(g2p(1, 5000), g2p(2, 0), g2p(2, 0))
    await site.hear(g2p(2, 0), stick=other)
    await site.advance(90)
    await site.hear(g2p(2, 0, repeated=True))
    assert site.value(PULSES) == "5000"


@pytest.mark.parametrize("before", [5, 20, 100, 127, 128, 200, 255])
@pytest.mark.parametrize("pause", [0, 20, 300])
async def test_a_restarted_device_is_heard_within_two_telegrams(site, before, pause):
    await site.hear(g2p(before, 5000))
    for number in (0, 1):
        await site.advance(pause)
        await site.hear(g2p(number, 5001 + number))
    assert site.value(PULSES) == "5002"


async def test_a_restart_heard_only_by_another_way(site):
    await site.hear(g2p(100, 5000))
    for number in (0, 1):
        await site.advance(20)
        await site.hear(g2p(number, 5001 + number, repeated=True))
    assert site.value(PULSES) == "5002"


async def test_a_copy_from_before_a_restart_is_not_new(site):
    sensor = OTH("00010067", access_number=99, temperature=9)
    await site.add_device(sensor.serial)
    old = sensor.frame()
    sensor.access_number, sensor.temperature = 0, -1
    await site.hear(old, sensor.frame(), sensor.frame(), old)
    assert site.value("00010067_temperature") == "-1.0"


async def test_a_slow_repeater_is_no_restart(site):
    await site.hear(g2p(50, 5000))
    await site.hear(g2p(48, 4998, repeated=True), g2p(49, 4999, repeated=True), g2p(49, 4999, repeated=True))
    await site.hear(g2p(51, 5001))
    assert site.value(PULSES) == "5001"


async def test_any_access_number_is_new_after_a_long_gap(site):
    await site.hear(g2p(50, 5000))
    await site.advance(minutes=11)
    await site.hear(g2p(49, 5001))
    assert site.value(PULSES) == "5001"


async def test_a_device_whose_access_number_never_changes(site):
    await site.hear(g2p(7, 5000), g2p(7, 5001))
    assert site.value(PULSES) == "5001"
    for _ in range(5):
        await site.advance(300)
        await site.hear(g2p(7, 5001))
    assert site.value(PULSES) == "5001"


async def test_our_clock_is_set_back(site):
    await site.hear(g2p(1, 5000))
    site.freezer.move_to("2026-03-02 09:00:00+00:00")
    await site.hear(g2p(2, 5001))
    assert site.value(PULSES) == "5001"


async def test_encrypted_blocks_under_another_access_number_are_refused(site):
    """The access number is half of the IV, and 2F2F does not prove that half."""
    sensor = OTH("00010067", KEY, temperature=5)
    await site.add_device(sensor.serial, KEY)
    frame = sensor.frame()
    await site.hear(frame)
    before = site.values(sensor.serial)
    await site.hear(*(frame[:11] + bytes((number,)) + frame[12:] for number in range(2, 130)))
    assert site.values(sensor.serial) == before


async def test_a_queue_that_is_sent_again_is_no_restart(site):
    frames = [g2p(40 + n, 5000 + 10 * n) for n in range(5)]
    await site.hear(*frames)
    await site.advance(40)
    await site.hear(*frames[:4])
    assert site.value(PULSES) == "5040"


async def test_a_reload_takes_no_telegram_again(site):
    sensor = OTH("00010067")
    entry = await site.add_device(sensor.serial)
    for sensor.access_number, sensor.temperature in ((0, 6), (1, 5), (15, -2)):
        await site.advance(20)
        await site.hear(sensor.frame())
    await site.hass.config_entries.async_reload(entry.entry_id)
    assert site.value("00010067_temperature") == "-2.0"


async def test_a_restart_just_behind_the_last_access_number(site):
    await site.hear(g2p(1, 5000), g2p(0, 0), g2p(1, 3), g2p(2, 7))
    assert site.value(PULSES) == "7"
