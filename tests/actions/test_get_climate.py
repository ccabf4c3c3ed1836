from datetime import UTC, datetime, timedelta

import probatio
import pytest
from homeassistant.components.recorder.models import StatisticMeanType
from homeassistant.components.recorder.statistics import async_import_statistics
from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.components.recorder.common import async_wait_recording_done

from custom_components.lansen.actions import get_climate

from ..registered import fetch_sheet

MIDNIGHT = datetime(2025, 3, 1, 23, tzinfo=UTC)  # 2 March begins in Stockholm
DAY = {"since": "2025-03-02", "at": "2025-03-03"}


@pytest.fixture
def mock_recorder_before_hass(async_test_recorder):
    """The recorder's database must be there first."""


async def record(hass, entity_id, means, unit="°C", unit_class="temperature"):
    """`means` is by the hour, counted from midnight. Each hour's extremes are 1 away."""
    metadata = {
        "statistic_id": entity_id,
        "source": "recorder",
        "name": None,
        "mean_type": StatisticMeanType.ARITHMETIC,
        "has_sum": False,
        "unit_of_measurement": unit,
        "unit_class": unit_class,
    }
    rows = [
        {"start": MIDNIGHT + timedelta(hours=hour), "mean": mean, "min": mean - 1, "max": mean + 1}
        for hour, mean in means.items()
    ]
    async_import_statistics(hass, metadata, rows)
    await async_wait_recording_done(hass)


@pytest.fixture
async def flat(recorder_mock, building, hass):
    """Heard for five hours of the day, and in the hours on either side of it."""
    entity_id = building.sensor("00000012_temperature", "Flat 12")
    building.sensor("00000012_temperature_1h")
    building.sensor("00000012_humidity", device_class="humidity", unit="%")
    await record(hass, entity_id, {-1: 0, 0: 15, 1: 17, 2: 18 - 1e-12, 12: 21, 23: 24, 24: 40})
    return entity_id


async def one_row(building, *names, **data):
    (row,) = (await building.call("get_climate", **(DAY | data)))["sensors"]
    return [row[name] for name in names]


async def test_a_day_with_hours_that_were_not_measured(flat, building, hass_client_no_auth, monkeypatch):
    monkeypatch.setattr(get_climate, "_ROWS_A_QUERY", 30)
    unheard = building.sensor("00000013_temperature", "Flat 13")

    response = await building.call("get_climate", **DAY, below=18, above=21)

    columns = [
        "entity_id",
        "serial",
        "name",
        "area",
        "unit",
        "mean",
        "min",
        "max",
        "hours",
        "hours_measured",
        "hours_below",
        "hours_above",
    ]
    rows = [
        (flat, "00000012", "Device 00000012 Temperature", "Flat 12", "°C", 19, 14, 25, 24, 5, 2, 1),
        (
            unheard,
            "00000013",
            "Device 00000013 Temperature",
            "Flat 13",
            "°C",
            None,
            None,
            None,
            24,
            0,
            None,
            None,
        ),
    ]
    assert response["sensors"] == [dict(zip(columns, row, strict=True)) for row in rows]
    sheet = await fetch_sheet(await hass_client_no_auth(), response["url"])
    assert list(sheet.values) == [tuple(columns), *rows]


async def test_only_whole_hours_within_the_period_count(flat, building, freezer):
    names = ("hours", "hours_measured", "mean")
    assert await one_row(building, *names, since="2025-03-02 00:30", at="2025-03-02 02:59") == [1, 1, 17]
    assert await one_row(building, *names, since="2025-03-02 01:10", at="2025-03-02 01:20") == [0, 0, None]
    assert await one_row(building, *names, since="2025-03-30", at="2025-03-31") == [23, 0, None]
    freezer.move_to(MIDNIGHT + timedelta(hours=2, minutes=30))
    assert await one_row(building, *names, at=None) == [2, 2, 16]


async def test_figures_and_limits_are_in_the_unit_on_show(flat, building):
    building.sensor("00000012_temperature", unit="°F")
    assert await one_row(building, "unit", "mean", "min", "hours_below", below=64.4) == ["°F", 66.2, 57.2, 2]


async def test_which_sensor_answers(flat, building, hass):
    humidity, average = "sensor.s00000012_humidity", "sensor.s00000012_temperature_1h"
    await record(hass, humidity, {0: 70, 1: 90}, "%", "unitless")

    assert await one_row(building, "unit", "hours_above", reading="humidity", above=80) == ["%", 1]
    assert await one_row(building, "mean", entity_id=humidity) == [80]
    assert await one_row(building, "entity_id", entity_id=average) == [average]
    assert (await building.call("get_climate", **DAY, reading="co2"))["sensors"] == []
    with pytest.raises(ServiceValidationError, match=humidity):
        await one_row(building, entity_id=humidity, reading="temperature")

    building.entities.async_update_entity(flat, disabled_by=er.RegistryEntryDisabler.USER)
    hass.states.async_remove(flat)
    assert await one_row(building, "unit", "mean", entity_id=flat) == ["°C", 19]


async def test_an_automation_gets_a_file_and_other_users_do_not(
    flat, building, hass, hass_client_no_auth, hass_read_only_user
):
    events = []
    hass.bus.async_listen("sent", events.append)
    actions = [
        {"action": "lansen.get_climate", "data": {"since": "{{ now().date() }}"}, "response_variable": "got"},
        {"event": "sent", "event_data": {"url": "{{ got.url }}"}},
    ]
    automation = {"triggers": {"trigger": "event", "event_type": "go"}, "actions": actions}
    assert await async_setup_component(hass, "automation", {"automation": automation})
    hass.bus.async_fire("go")
    await hass.async_block_till_done()

    assert (await fetch_sheet(await hass_client_no_auth(), events[0].data["url"]))["A2"].value == flat
    with pytest.raises(Unauthorized):
        await building.call("get_climate", Context(user_id=hass_read_only_user.id), **DAY)


async def test_refusals(building):
    for data in ({}, DAY | {"below": "nan"}, DAY | {"above": "warm"}, DAY | {"reading": "pulses"}):
        with pytest.raises(probatio.Invalid):
            await building.call("get_climate", **data)
    for data, words in (({"since": None}, "needs a date"), (DAY, "Recorder integration is not running")):
        with pytest.raises(ServiceValidationError, match=words):
            await building.call("get_climate", **data)
