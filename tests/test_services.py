"""The action `lansen.set_meter`."""

from datetime import timedelta

import probatio
import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import label_registry as lr
from homeassistant.helpers.service import async_get_all_descriptions
from homeassistant.util import dt as dt_util

from custom_components.lansen.sensor_descriptions import TOTALS
from custom_components.lansen.tracking.meter import LIMITS, PULSE_INPUTS, UNITS_OF, Kind
from simulator.devices import OP, OTH
from tests.device.test_meter import O_P_SERIAL, o_p
from tests.site import g2p

A, B, C = COUNTERS = ("00099001", "00099002", "00099003")
ONE_INPUT, THERMOMETER, UNHEARD = "00099010", "00099011", "00099012"
WATER = {"input": "pulses_1", "kind": "water", "constant": 10, "unit": "l_per_pulse"}


@pytest.fixture
async def site(site):
    for serial in (*COUNTERS, ONE_INPUT, THERMOMETER, UNHEARD, O_P_SERIAL):
        await site.add_device(serial)
    await site.hear(*(g2p(1, 5000, serial) for serial in COUNTERS))
    await site.hear(OP(ONE_INPUT).frame(), OTH(THERMOMETER).frame(), o_p(1, "041339300000", medium=0x00))
    return site


def device_id(site, serial):
    entry = site.entry(serial) or site.sticks[site.stick]
    (device,) = dr.async_entries_for_config_entry(dr.async_get(site.hass), entry.entry_id)
    return device.id


def group(site, by, *serials):
    """Put devices in an area or give them a label, and return that target."""
    name = (ar if by == "area_id" else lr).async_get(site.hass).async_create("Cellar").name.lower()
    for serial in serials:
        change = {"area_id": name} if by == "area_id" else {"labels": {name}}
        dr.async_get(site.hass).async_update_device(device_id(site, serial), **change)
    return {by: name}


async def set_meter(site, *serials, context=None, **data):
    if serials:
        data["device_id"] = [device_id(site, serial) for serial in serials]
    await site.hass.services.async_call("lansen", "set_meter", data, blocking=True, context=context)


def all_options(site):
    return {entry.unique_id: entry.options for entry in site.hass.config_entries.async_entries("lansen")}


async def refusal(site, *serials, **data):
    """Return the error's text, once it is sure that nothing has changed."""
    before = all_options(site)
    with pytest.raises(ServiceValidationError) as error:
        await set_meter(site, *serials, **data)
    assert all_options(site) == before
    return str(error.value)


async def test_it_stores_what_the_form_stores(site):
    for serial in (A, B):
        await site.set_options(serial, {"timeout": 90})
    await set_meter(site, A, **WATER, dial=482.1)
    await site.set_options(B, {"pulses_1": "water", "timeout": 90}, {"constant": 10, "dial": 482.1})
    assert repr(site.entry(A).options).replace(A, B) == repr(site.entry(B).options)
    await site.hear(g2p(2, 5003, A))
    assert site.value(f"{A}_water_1") == "482.13"


@pytest.mark.parametrize("by", ["area_id", "label_id"])
async def test_an_area_or_a_label_passes_over_what_counts_no_pulses(site, by):
    target = group(site, by, A, B, THERMOMETER, O_P_SERIAL, "the stick", UNHEARD)
    await site.hass.config_entries.async_set_disabled_by(
        site.entry(UNHEARD).entry_id, ConfigEntryDisabler.USER
    )
    await set_meter(site, **target, **WATER)
    assert [site.value(f"{serial}_water_1") for serial in COUNTERS] == ["0", "0", None]
    assert [serial for serial, options in all_options(site).items() if options] == [A, B]


async def test_an_entity_stands_for_its_device_and_one_input_needs_no_name(site):
    await set_meter(site, entity_id=site.entity_id(f"{ONE_INPUT}_pulses"), kind="gas", constant=1, dial=4)
    assert site.value(f"{ONE_INPUT}_gas") == "4"


async def test_what_is_left_out_stays(site):
    await set_meter(site, A, input="pulses_2", kind="heat", constant=1, dial=3)
    await set_meter(site, A, input="pulses_1", kind="water", constant=4, unit="pulses_per_l", dial=1)
    await set_meter(site, A, input="pulses_1", dial=2)
    await site.hear(g2p(2, 5008, A))
    await set_meter(site, A, input="pulses_1", constant=2)
    await site.hear(g2p(3, 5016, A))
    shown = [site.value(f"{A}_{key}") for key in ("water_1", "water_1_dial", "heat_2")]
    assert shown == ["1.006", "2.006", "3"]


@pytest.mark.parametrize("change", [{"kind": "none"}, {"kind": "gas", "constant": 1}])
async def test_a_meter_that_ends_takes_its_sensors_along(site, change):
    await set_meter(site, A, **WATER)
    await set_meter(site, A, input="pulses_1", dial=2)
    keys = [f"{A}_water_1{ending}" for ending in ("", "_dial", "_rate")]
    assert all(map(site.entity_id, keys))
    await set_meter(site, A, input="pulses_1", **change)
    assert not any(map(site.entity_id, keys))


async def test_a_total_takes_a_medium_and_a_dial(site):
    await set_meter(site, **group(site, "area_id", A, O_P_SERIAL), input="volume", kind="water", dial=20)
    volume = site.state(f"{O_P_SERIAL}_volume")
    assert (volume.state, volume.attributes["device_class"]) == ("12.345", "water")
    assert site.value(f"{O_P_SERIAL}_volume_dial") == "20"


@pytest.mark.parametrize(
    ("serial", "cause"),
    [
        (ONE_INPUT, "has no input pulses_1, only pulses"),
        (THERMOMETER, "not a Lansen device that counts"),
        (O_P_SERIAL, "has no input pulses_1, only volume"),
        ("Stick", "not a Lansen device that counts"),
        (C, "Enable the device"),
    ],
)
async def test_one_device_that_cannot_take_it_changes_none(site, serial, cause):
    await site.hass.config_entries.async_set_disabled_by(site.entry(C).entry_id, ConfigEntryDisabler.USER)
    text = await refusal(site, A, serial, **WATER, dial=5)
    assert f"{serial}: " in text
    assert cause in text
    assert A not in text


async def test_a_counter_in_an_area_is_not_passed_over_silently(site):
    assert ONE_INPUT in await refusal(site, **group(site, "area_id", A, ONE_INPUT), **WATER)


async def test_an_unheard_counter_gets_its_meter_with_its_first_telegram(site):
    await set_meter(site, **group(site, "area_id", A, UNHEARD), **WATER, dial=5)
    await site.restart()
    await site.hear(OP(UNHEARD, pulses=70).frame())
    assert [site.value(f"{A}_water_1"), site.value(f"{UNHEARD}_water")] == ["5", "5"]
    assert list(site.entry(UNHEARD).options["ledgers"]) == ["water"]


async def test_a_repair_has_the_entry_for_an_input_that_turns_out_not_to_exist(site):
    await set_meter(site, UNHEARD, **WATER | {"input": "pulses_2"}, dial=5)
    await site.hear(OP(UNHEARD).frame())
    placeholders = site.repairs["meter_dropped"].translation_placeholders
    assert (placeholders["meter"], placeholders["inputs"]) == ("Water 2", "pulses")
    assert "reading 5 m³" in placeholders["entries"]
    await site.hass.config_entries.async_remove(site.entry(UNHEARD).entry_id)
    assert "meter_dropped" not in site.repairs


async def test_a_meters_entity_picks_its_input(site):
    for number in "12":
        await set_meter(site, A, **WATER | {"input": f"pulses_{number}"})
    await set_meter(site, entity_id=site.entity_id(f"{A}_water_2"), dial=7)
    assert [site.value(f"{A}_water_{number}_dial") for number in "12"] == [None, "7"]
    await set_meter(
        site, entity_id=[site.entity_id(f"{A}_{key}") for key in ("pulses_1", "water_2_dial")], dial=8
    )
    assert [site.value(f"{A}_water_{number}_dial") for number in "12"] == ["8", "8"]


async def test_a_dial_from_mondays_round(site):
    await set_meter(site, A, **WATER)
    for number, count in ((2, 5010), (3, 5025)):
        read_at = dt_util.now().replace(tzinfo=None) + timedelta(seconds=30)
        await site.advance(300)
        await site.hear(g2p(number, count, A))
    await set_meter(site, A, input="pulses_1", dial=40, at=str(read_at))
    assert [site.value(f"{A}_water_1"), site.value(f"{A}_water_1_dial")] == ["0.25", "40.15"]


async def test_a_dial_from_before_the_last_32_days_is_matched_with_its_midnight(site):
    await set_meter(site, A, **WATER)
    days = []
    for day in range(1, 50):
        site.freezer.tick(timedelta(days=1))
        days.append(dt_util.now())
        await site.hear(g2p(1 + day, 5000 + day, A))
    await site.hub.years.async_move()
    assert site.hub.site.ledgers.of(A)["water_1"].counts.first.time > days[3].timestamp()
    await set_meter(site, A, input="pulses_1", dial=40, at=days[1] + timedelta(hours=1))
    await site.restart()
    await site.hear(g2p(51, 5050, A))
    assert site.value(f"{A}_water_1_dial") == "40.48"


async def test_limits_make_no_entry_and_no_entry_reloads(site):
    device = site.hub.devices[A]
    await set_meter(site, A, **WATER, leak_hours=0)
    await set_meter(site, A, input="pulses_1", highest_rate=3, burst_limit=900, standstill_days=5)
    assert site.hub.devices[A] is device
    await site.restart()
    ledger = site.hub.site.ledgers.of(A)["water_1"]
    assert ledger.limits == {"leak_hours": 0, "highest_rate": 3, "burst_limit": 900, "standstill_days": 5}
    assert len(ledger.entries) == 1
    assert (site.entity_id(f"{A}_water_1_leak"), bool(site.entity_id(f"{A}_water_1_burst"))) == (None, True)


async def test_fault_59_a_replaced_counter_in_an_area_gets_no_new_sensors(site):
    await set_meter(site, A, **WATER)
    await site.set_options(B, {"pulses_1": "water"}, {"constant": 10, "replaces": f"{A}_water_1"})
    await set_meter(site, **group(site, "area_id", A, B, C), **WATER)
    assert [site.value(f"{serial}_water_1") for serial in COUNTERS] == [None, "0", "0"]


@pytest.mark.parametrize(
    ("serial", "data", "cause"),
    [
        (A, {"kind": "water", "constant": 1}, "Choose one: pulses_1, pulses_2"),
        (A, WATER | {"constant": 0}, "greater than 0"),
        (A, WATER | {"unit": "pulses_per_kwh"}, "pulses_per_kwh does not fit water"),
        (A, WATER | {"kind": "none"}, "needs a meter"),
        (A, {"input": "pulses_1", "dial": 5}, "needs a meter"),
        (A, {"input": "pulses_1", "kind": "water"}, "needs a constant"),
        (A, WATER | {"mistake": True}, "no entry that could be wrong"),
        (A, WATER | {"meter_number": "9" * 41}, "at most 40 characters"),
        (A, WATER | {"at": "0206-03-01"}, "Check the year"),
        (O_P_SERIAL, {"dial": 1, "mistake": True}, "no entry that could be wrong"),
        (O_P_SERIAL, {"constant": 1}, "takes no constant"),
        (O_P_SERIAL, {"kind": "heat"}, "volume cannot be called heat"),
    ],
)
async def test_values_that_do_not_fit(site, serial, data, cause):
    text = await refusal(site, serial, **data)
    assert serial in text
    assert cause in text


async def test_an_error_names_each_device_with_that_cause(site):
    dr.async_get(site.hass).async_update_device(device_id(site, B), name_by_user="Kitchen")
    text = await refusal(site, A, B, THERMOMETER, kind="water", constant=1)
    assert f" G2-P {A}, Kitchen ({B}): The device has several inputs" in text


async def test_calls_that_concern_no_device(site):
    assert "at least one of" in await refusal(site, A, input="pulses_1")
    assert "in the future" in await refusal(site, A, **WATER, at=dt_util.now() + timedelta(minutes=1))
    assert "no Lansen device" in await refusal(site, **WATER)
    assert "no Lansen device" in await refusal(site, **group(site, "area_id", THERMOMETER), **WATER)
    assert "attic, sensor.gone" in await refusal(site, A, area_id="attic", entity_id="sensor.gone", **WATER)


@pytest.mark.parametrize("bad", [{"dial": -1}, {"dial": "nan"}, {"constant": "inf"}, {"kind": "oil"}])
async def test_the_schema_names_a_bad_field(site, bad):
    with pytest.raises(probatio.Invalid, match=next(iter(bad))):
        await set_meter(site, A, **WATER | bad)


async def test_it_is_for_administrators(site, hass_read_only_user):
    with pytest.raises(Unauthorized):
        await set_meter(site, A, **WATER, context=Context(user_id=hass_read_only_user.id))


async def test_the_editor_offers_every_choice(site):
    fields = (await async_get_all_descriptions(site.hass))["lansen"]["set_meter"]["fields"]
    assert list(fields) == [
        *("input", "kind", "constant", "unit", "dial", "at", "mistake", "meter_number"),
        *LIMITS,
    ]
    assert {
        name: set(fields[name]["selector"]["select"]["options"]) for name in ("input", "kind", "unit")
    } == {
        "input": {*PULSE_INPUTS, *TOTALS},
        "kind": {"none", *Kind},
        "unit": {unit for units in UNITS_OF.values() for unit in units},
    }
