"""A device's options: meters and the timeout."""

import pytest

from simulator.devices import OP, OTH
from tests.site import G2P_SERIAL, g2p

WATER = f"{G2P_SERIAL}_water_1"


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
    await site.hear(g2p(2, 5040))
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


@pytest.mark.parametrize("doubt", ["low", "high", "silent", "killed"])
async def test_a_dial_is_not_tied_to_an_old_count(site, doubt):
    """The pulses that have yet to come are on the dial already."""
    match doubt:
        case "low" | "high":
            await site.hear(g2p(2, 30 if doubt == "low" else 50_000))
        case "silent":
            await site.advance(hours=1)
        case "killed":
            await site.advance(5)
            await site.restart(killed=True)
    form = await site.set_options(G2P_SERIAL, {"pulses_1": "water"}, {"constant": 1, "dial": 5})
    assert form["errors"] == {"dial": "count_unsure"}
    result = await site.set_options(G2P_SERIAL, {"pulses_1": "water"}, {"constant": 1})
    assert result["type"] == "create_entry"


async def test_a_disabled_device_has_no_options(site):
    await site.hass.config_entries.async_unload(site.entry(G2P_SERIAL).entry_id)
    assert (await site.set_options(G2P_SERIAL))["reason"] == "not_loaded"
