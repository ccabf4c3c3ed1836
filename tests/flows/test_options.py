"""A device's options: meters and the timeout."""

import pytest
from homeassistant.util import dt as dt_util

from simulator.devices import OP, OTH
from tests.site import G2P_SERIAL, g2p

WATER = f"{G2P_SERIAL}_water_1"
WATER_1 = {"pulses_1": "water"}


@pytest.fixture
async def site(site):
    await site.add_device(G2P_SERIAL)
    await site.hear(g2p(1, 5000))
    return site


def fields(form):
    return {str(field): field for field in form["data_schema"].schema}


@pytest.mark.parametrize(
    ("kind", "constant", "unit", "device_class", "shown"),
    [
        ("water", 10, "l_per_pulse", "water", "12.9 m³"),
        ("water", 4, "pulses_per_l", "water", "12.51 m³"),
        ("gas", 0.01, "m3_per_pulse", "gas", "12.9 m³"),
        ("gas", 10, "pulses_per_m3", "gas", "16.5 m³"),
        ("electricity", 800, "pulses_per_kwh", "energy", "12.55 kWh"),
        ("electricity", 1.25, "wh_per_pulse", "energy", "12.55 kWh"),
        ("heat", 1, "kwh_per_pulse", "energy", "52.5 kWh"),
        ("heat", 0.001, "mwh_per_pulse", "energy", "52.5 kWh"),
        ("heat", 0.09, "gj_per_pulse", "energy", "1012.5 kWh"),
    ],
)
async def test_forty_pulses(site, kind, constant, unit, device_class, shown):
    await site.set_options(G2P_SERIAL, {"pulses_1": kind}, {"constant": constant, "unit": unit, "dial": 12.5})
    assert site.value(f"{G2P_SERIAL}_{kind}_1") == "12.5"
    await site.advance(minutes=10)
    await site.hear(g2p(3, 5040))
    state = site.state(f"{G2P_SERIAL}_{kind}_1")
    assert f"{state.state} {state.attributes['unit_of_measurement']}" == shown
    assert state.attributes["device_class"] == device_class
    assert state.attributes["state_class"] == "total_increasing"
    assert site.value(f"{G2P_SERIAL}_pulses_1") == "5040"


async def test_twelve_digits_are_exact(site):
    await site.hear(*(g2p(number, 999_999_999_990) for number in (2, 3, 4)))
    await site.set_options(G2P_SERIAL, {"pulses_1": "water"}, {"constant": 1, "dial": 999_999_999.99})
    await site.hear(g2p(5, 999_999_999_998), g2p(6, 999_999_999_999))
    assert site.value(WATER) == "999999999.999"
    assert site.value(f"{G2P_SERIAL}_pulses_1") == "999999999999"


async def test_a_constant_of_zero_is_refused(site):
    form = await site.set_options(G2P_SERIAL, {"pulses_1": "water"}, {"constant": 0, "dial": 7})
    assert form["errors"] == {"constant": "not_positive"}
    assert fields(form)["dial"].description == {"suggested_value": 7}
    assert site.entry(G2P_SERIAL).options == {}


async def test_the_forms_show_what_is_set(site):
    await site.set_options(
        G2P_SERIAL, {"pulses_2": "gas", "timeout": 90}, {"constant": 2.5, "unit": "l_per_pulse", "dial": 3}
    )
    first = fields(await site.set_options(G2P_SERIAL))
    assert (first["pulses_1"].default(), first["pulses_2"].default()) == ("none", "gas")
    assert first["timeout"].description == {"suggested_value": 90}
    form = await site.set_options(G2P_SERIAL, {})
    assert form["description_placeholders"]["dial"] == "3 m³"
    assert fields(form)["constant"].description == {"suggested_value": 2.5}
    assert fields(form)["unit"].default() == "l_per_pulse"
    assert fields(form)["dial"].description is None


async def test_only_pulse_inputs_are_asked_about(site):
    for device, expected in ((OTH("00010067"), ["timeout"]), (OP("00010068"), ["pulses", "timeout"])):
        await site.add_device(device.serial)
        await site.hear(device.frame())
        assert list(fields(await site.set_options(device.serial))) == expected


async def test_another_kind_is_another_sensor(site):
    await site.set_options(G2P_SERIAL, {"pulses_1": "water"}, {"constant": 1, "dial": 5})
    await site.set_options(G2P_SERIAL, {"pulses_1": "gas"}, {"constant": 1, "dial": 9})
    assert site.entity_id(WATER) is None
    assert site.value(f"{G2P_SERIAL}_gas_1") == "9"


async def test_the_dial_sensor_goes_when_it_agrees_again(site):
    for dial, shown in ((5, None), (8, "8"), (5, None)):
        await site.set_options(G2P_SERIAL, {"pulses_1": "water"}, {"constant": 1, "dial": dial})
        assert site.value(WATER) == "5"
        assert site.value(f"{WATER}_dial") == shown


async def test_a_dial_is_matched_with_a_count_that_is_confirmed_later(site):
    """The installer has set the counter, and enters the dial at once."""
    await site.hear(g2p(2, 900_000))
    await site.advance(5)
    await site.set_options(G2P_SERIAL, WATER_1, {"constant": 1, "dial": 900})
    await site.advance(5)
    await site.hear(g2p(3, 900_002), g2p(4, 900_005))
    assert site.value(WATER) == "900.005"


async def test_a_form_that_is_submitted_unchanged_makes_no_entry(site):
    first = {"constant": 10, "dial": 5, "meter_number": "A-1", "limits": {"leak_hours": 0}}
    await site.set_options(G2P_SERIAL, WATER_1, first)
    before, device = site.entry(G2P_SERIAL).options, site.hub.devices[G2P_SERIAL]
    await site.advance(60)
    form = await site.set_options(G2P_SERIAL, {})
    assert fields(form)["meter_number"].description == {"suggested_value": "A-1"}
    limits = {str(each): each.description for each in form["data_schema"].schema["limits"].schema.schema}
    assert limits["leak_hours"] == {"suggested_value": 0}
    del first["dial"]
    result = await site.set_options(G2P_SERIAL, {}, first, confirm=False)
    assert (result["type"], site.entry(G2P_SERIAL).options) == ("create_entry", before)

    await site.set_options(G2P_SERIAL, {}, {"constant": 10, "limits": {"burst_limit": 300}})
    assert device.ledgers["water_1"].limits == {"burst_limit": 300}
    assert site.hub.devices[G2P_SERIAL] is device


async def test_the_form_lists_the_entries_and_one_confirmation_has_both_dials(site):
    both = {"pulses_1": "water", "pulses_2": "gas"}
    await site.set_options(
        G2P_SERIAL, both, {"constant": 10, "dial": 5, "meter_number": "*A*"}, {"constant": 1}
    )
    await site.advance(hours=10)
    summary = (await site.set_options(G2P_SERIAL, {}))["description_placeholders"]["summary"]
    assert "set up\\, constant 10 l\\/imp\\, reading 5 m³\\, number \\*A\\*" in summary
    assert "The newest count is 10 h old" in summary

    before = site.entry(G2P_SERIAL).options
    exchange = {"constant": 1, "dial": 0.5, "meter_number": "B"}
    form = await site.set_options(G2P_SERIAL, {}, exchange, {"constant": 1, "dial": 3}, confirm=False)
    assert (form["step_id"], form["data_schema"], site.entry(G2P_SERIAL).options) == ("confirm", None, before)
    text = form["description_placeholders"]["changes"].replace("\\", "")
    assert "meter exchanged, constant 1 l/imp, reading 0.5 m³, number B" in text
    assert "Dial before: 5 m³. After: 0.5 m³." in text
    assert "Dial before: 0 m³. After: 3 m³." in text
    assert "matched with a count that is 10 h older" in text


async def test_the_dial_is_that_of_when_it_was_typed_and_not_of_the_confirmation(site):
    await site.set_options(G2P_SERIAL, WATER_1, {"constant": 10, "dial": 5})
    await site.advance(60)
    form = await site.set_options(G2P_SERIAL, {}, {"constant": 10, "dial": 7}, confirm=False)
    await site.advance(60)
    await site.hear(g2p(2, 5003))
    await site.hass.config_entries.options.async_configure(form["flow_id"], {})
    await site.hass.async_block_till_done()
    assert site.value(f"{WATER}_dial") == "7.03"


async def test_a_reading_from_before_an_exchange_keeps_the_constant_of_its_time(site):
    await site.set_options(G2P_SERIAL, WATER_1, {"constant": 10, "dial": 5, "meter_number": "A"})
    await site.advance(60)
    read_at = dt_util.now().strftime("%Y-%m-%d %H:%M:%S")
    await site.advance(60)
    await site.hear(g2p(2, 5003))
    await site.set_options(G2P_SERIAL, {}, {"constant": 1, "dial": 0, "meter_number": "B"})
    await site.set_options(G2P_SERIAL, {}, {"constant": 1, "dial": 6, "meter_number": "B", "at": read_at})
    stretches = site.hub.devices[G2P_SERIAL].ledgers["water_1"].stretches
    assert [(each.constant, each.meter_number) for each in stretches] == [
        ("10", "A"),
        ("10", "A"),
        ("1", "B"),
    ]


@pytest.mark.parametrize(
    ("answers", "errors"),
    [
        ({"at": "2031-01-01 00:00:00"}, {"at": "in_the_future"}),
        ({"at": "2025-03-09 02:30:00"}, {"at": "skipped_time"}),
        ({"mistake": True}, {"mistake": "nothing_mended"}),
        ({"meter_number": "9" * 41}, {"meter_number": "long_meter_number"}),
    ],
)
async def test_what_cannot_be_entered(site, answers, errors):
    await site.set_options(G2P_SERIAL, WATER_1, {"constant": 10, "dial": 5})
    before = site.entry(G2P_SERIAL).options
    assert (await site.set_options(G2P_SERIAL, {}, {"constant": 10} | answers))["errors"] == errors
    assert site.entry(G2P_SERIAL).options == before


async def test_a_meter_is_set_before_its_device_is_heard(site):
    await site.add_device("00010068")
    await site.set_options("00010068", WATER_1, {"constant": 10, "dial": 5})
    await site.hear(g2p(1, 70, "00010068"), g2p(2, 73, "00010068"))
    assert (site.value("00010068_water_1"), site.entity_id("00010068_water_1_dial")) == ("5.03", None)


async def test_a_disabled_device_has_no_options(site):
    await site.hass.config_entries.async_unload(site.entry(G2P_SERIAL).entry_id)
    assert (await site.set_options(G2P_SERIAL))["reason"] == "not_loaded"
