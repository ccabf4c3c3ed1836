"""Each product's entities, from bytes on a pseudo-terminal to states."""

import pytest
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import async_capture_events

from .cases import DOCUMENTS, captures
from .site import G2P_SERIAL, g2p

SERIAL = "00010067"
O_TH, O_P = (
    "44333067000100 3C1B 7A{:02X}000000 2F2F",
    "44333067000100 0A37 72 15141312333028 07 {:02X}000000 2F2F",
)


@pytest.fixture
def all_enabled(monkeypatch):
    monkeypatch.setattr("homeassistant.helpers.entity.Entity.entity_registry_enabled_default", True)


def frame(header, number, records):
    body = bytes.fromhex(header.format(number) + records)
    return bytes((len(body),)) + body


async def hear_case(site, case):
    serial, data = case["expect"]["serial"], bytes.fromhex(case["hex"])
    await site.add_device(serial, case.get("key"))
    # Gateway packets, and logged frames whose length byte is off, are nothing that a stick could hear.
    await (site.hear if len(data) == data[0] + 1 else site.upload)(data)
    return serial


@pytest.mark.parametrize(
    "name",
    [
        *("o-p-encrypted", "o-p-set-to-litres", "o-p-set-to-watt-hours", "g2-p-encrypted"),
        *("o-th-encrypted", "o-th-h", "e-voc-encrypted", "gw5-status-radio"),
    ],
)
async def test_products(site, all_enabled, name, snapshot):
    serial = await hear_case(site, DOCUMENTS[name])
    entry_id = site.entry(serial).entry_id
    [device] = dr.async_entries_for_config_entry(dr.async_get(site.hass), entry_id)
    lines = [
        f"{device.name} | {device.manufacturer} | {device.model} | {device.sw_version} | {device.hw_version}"
    ]
    for entity in er.async_entries_for_config_entry(er.async_get(site.hass), entry_id):
        state = site.hass.states.get(entity.entity_id)
        details = map(state.attributes.get, ("unit_of_measurement", "device_class", "state_class"))
        lines.append(
            " | ".join(filter(None, (entity.unique_id, state.state, *details, entity.entity_category)))
        )
    assert "\n".join([lines[0], *sorted(lines[1:])]) == snapshot


@pytest.mark.parametrize("case", [*captures("core"), *captures("range")])
async def test_real_telegrams(site, mqtt_mock, all_enabled, case):
    await site.add_mqtt()
    if "error" in case["expect"]:
        await site.hear(case["hex"])
        assert [card["step_id"] for card in site.cards.values()] == ["discovery_key"]
        return
    shown = site.values(await hear_case(site, case))
    for name, expected in case["expect"]["readings"].items():
        if isinstance(expected, bool):
            assert shown[name] == ("on" if expected else "off")
        elif expected is None:
            assert shown[name] == "unknown"
        elif isinstance(expected, list):
            assert shown[name] == ", ".join(expected)
        elif isinstance(expected, str):
            assert shown[name] == expected
        elif not name.endswith("_version"):
            assert float(shown[name]) == expected


async def test_only_what_a_user_needs_is_enabled(site):
    shown = site.values(await hear_case(site, DOCUMENTS["gw5-status-radio"]))
    assert shown.keys() == {"rssi", "lte_rssi", "mains", "low_battery", "listening", "reception"}


async def test_fault_1_frost(site):
    await site.add_device(SERIAL)
    await site.hear(frame(O_TH, 1, "0265DBF9 4265DBF9 820165DBF9"))
    assert [site.value(f"{SERIAL}_temperature{span}") for span in ("", "_1h", "_24h")] == ["-15.73"] * 3


async def test_fault_2_counters_are_bcd(site):
    await site.add_device(G2P_SERIAL)
    header = "44333003900900 1400 7A{:02X}000000 2F2F"
    await site.hear(frame(header, 1, "0EFD3A665544332211"))
    assert site.value(f"{G2P_SERIAL}_pulses_1") == "112233445566"
    await site.hear(frame(header, 2, "0EFD3AFFFFFFFFFFFF"))
    assert site.value(f"{G2P_SERIAL}_pulses_1") == "unknown"
    await site.hear(g2p(3, 112233445567))
    assert site.value(f"{G2P_SERIAL}_pulses_1") == "112233445567"


async def test_fault_3_missing_is_not_zero(site):
    await site.add_device(SERIAL)
    await site.add_device(G2P_SERIAL)
    await site.hear(frame("44333003900900 0B02 7A{:02X}000020 2F2F", 1, "8E40FD3A700800000000"))
    assert site.value(f"{G2P_SERIAL}_pulses_2") == "870"
    assert site.entity_id(f"{G2P_SERIAL}_pulses_1") is None
    await site.hear(frame(O_TH, 1, "02651100 B201650000"))
    assert site.value(f"{SERIAL}_temperature_24h") == "unknown"


@pytest.mark.parametrize(
    ("header", "first", "later", "name", "shown"),
    [
        (O_P, "04FD3AE8030000", "04FD3AE8030000 44FD3A90010000", "due_date_1_pulses", "400"),
        (O_TH, "02651100 72650000", "02651100 42650100", "temperature_1h", "0.01"),
    ],
)
async def test_fault_18_later_records_need_no_reload(site, header, first, later, name, shown):
    device = (await site.add_device(SERIAL)).runtime_data
    await site.hear(frame(header, 1, first))
    assert site.value(f"{SERIAL}_{name}") in (None, "unknown")
    await site.hear(frame(header, 2, later))
    assert site.value(f"{SERIAL}_{name}") == shown
    assert site.entry(SERIAL).runtime_data is device


async def test_a_reading_that_is_no_longer_sent_turns_unknown(site):
    await site.add_device(SERIAL)
    await site.hear(frame(O_TH, 0, "02651100 02FB1A9001"))
    shown = []
    for number in range(1, 45):
        await site.advance(90)
        await site.hear(frame(O_TH, number, "02651100"))
        shown.append(site.value(f"{SERIAL}_humidity"))
    assert shown == ["40.0"] * 41 + ["unknown"] * 3


async def test_an_unknown_product_gets_a_card_and_the_standards_readings(site):
    await site.hear(frame("44333067000100 5577 7A{:02X}000000 2F2F", 1, "02651100 02FD3A0500 02FD46100E"))
    await site.submit(site.cards[SERIAL], {})
    shown = site.values(SERIAL)
    assert shown.keys() == {"temperature", "voltage", "low_battery", "rssi", "reception"}
    assert (shown["temperature"], shown["voltage"]) == ("0.17", "3.6")


async def test_a_new_sensor_is_registered_with_its_precision_in_one_step(site):
    await site.add_device(G2P_SERIAL)
    events = async_capture_events(site.hass, er.EVENT_ENTITY_REGISTRY_UPDATED)
    await site.hear(g2p(1, 5000))

    signal = er.async_get(site.hass).async_get(site.entity_id(f"{G2P_SERIAL}_rssi"))
    assert signal.options["sensor"] == {"suggested_display_precision": 0}
    assert {event.data["action"] for event in events} == {"create"}
