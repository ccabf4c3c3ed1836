"""Frames in text envelopes, from a broker to states."""

import pytest

from .wmbus.test_envelopes import HEX, WEATHER, rtl_433

SERIAL = "00010067"


@pytest.mark.parametrize(
    ("payload", "signal"),
    [
        (f"T1;1;1;2026-03-02 12:00:00.00Z;-71;;;0x{HEX}", -71),
        (f'{{"mode":"T","rssi":-71,"frame":"{HEX}"}}', -71),
        (f'{{"model":"Wireless-MBus","data":"{HEX}"}}', None),
    ],
)
async def test_fault_31_an_envelope_gives_its_values(frozen_site, mqtt_mock, payload, signal):
    entry = await frozen_site.add_mqtt("wmbus/#")
    await frozen_site.add_device(SERIAL)
    await frozen_site.publish(payload, topic="wmbus/raw")
    shown = frozen_site.values(SERIAL)
    assert (shown["temperature"], shown["humidity"]) == ("23.03", "40.0")
    assert (float(shown["rssi"]) if "rssi" in shown else None) == signal
    assert entry.runtime_data.bad_frames == 0


async def test_fault_44_other_models_of_rtl_433_are_ignored(frozen_site, mqtt_mock):
    entry = await frozen_site.add_mqtt("rtl_433/+/events")
    await frozen_site.add_device(SERIAL)
    await frozen_site.publish(*[WEATHER] * 30, topic="rtl_433/host/events")
    await frozen_site.advance(600)
    assert (entry.runtime_data.telegrams, frozen_site.repairs) == (0, {})
    await frozen_site.publish(f"{WEATHER}\n{rtl_433(HEX)}", topic="rtl_433/host/events")
    assert (frozen_site.value(f"{SERIAL}_temperature"), entry.runtime_data.bad_frames) == ("23.03", 0)


async def test_fault_32_a_line_that_is_marked_as_damaged_is_a_bad_frame(frozen_site, mqtt_mock):
    entry = await frozen_site.add_mqtt("wmbus/#")
    await frozen_site.add_device(SERIAL)
    line = (
        "T1;1;0;2026-03-02 12:01:30.000;21;20;00010067;"
        "0x1d443330670001003c1b7a020000002f2f0265ff084265ff08820165d007"
    )
    await frozen_site.publish(line, topic="wmbus/raw")
    assert (frozen_site.value(f"{SERIAL}_temperature"), entry.runtime_data.bad_frames) == (None, 1)
    await frozen_site.publish(line.replace("T1;1;0", "T1;1;1"), topic="wmbus/raw")
    assert frozen_site.value(f"{SERIAL}_temperature") == "23.03"
