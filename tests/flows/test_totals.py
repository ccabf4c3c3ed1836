"""The options of a total that comes with a unit: its medium and its dial."""

import pytest
from homeassistant.components.energy import async_get_manager
from homeassistant.components.energy.validate import async_validate
from homeassistant.setup import async_setup_component

from tests.device.test_meter import O_P_SERIAL, books, mock_recorder_before_hass, o_p  # noqa: F401

VOLUME = f"{O_P_SERIAL}_volume"


def litres(number, count, medium=0x00):
    return o_p(number, f"0413{count.to_bytes(4, 'little').hex()}", medium)


@pytest.fixture
async def o_p_books(books):  # noqa: F811
    await books.site.add_device(O_P_SERIAL)
    await books.hear(litres(1, 900), litres(2, 910))
    return books


@pytest.mark.parametrize(("medium", "rate_unit"), [("water", "L/min"), ("gas", "m³/h")])
async def test_a_volume_that_is_given_a_medium_reaches_the_energy_dashboard(o_p_books, medium, rate_unit):
    site = o_p_books.site
    assert await async_setup_component(site.hass, "energy", {})
    source = {"type": medium, "stat_energy_from": site.entity_id(VOLUME)}
    await (await async_get_manager(site.hass)).async_update({"energy_sources": [source]})

    async def complaints():
        (issues,) = (await async_validate(site.hass)).as_dict()["energy_sources"]
        return [issue["type"] for issue in issues]

    assert await complaints() == ["entity_unexpected_device_class"]
    await site.set_options(O_P_SERIAL, {"medium": medium})
    await site.restart()
    await o_p_books.hear(litres(3, 915))
    assert await complaints() == []
    assert site.state(f"{VOLUME}_rate").attributes["unit_of_measurement"] == rate_unit
    assert await o_p_books.booked(VOLUME) == 15

    await site.set_options(O_P_SERIAL, {"medium": "none"})
    assert site.state(VOLUME).attributes["device_class"] == "volume"
    assert site.entry(O_P_SERIAL).options == {}


async def test_the_medium_in_the_telegram_counts(o_p_books):
    site = o_p_books.site
    await site.set_options(O_P_SERIAL, {"medium": "water"})
    await site.restart()
    await site.hear(litres(3, 910, medium=0x03))
    await site.restart()
    assert site.state(VOLUME).attributes["device_class"] == "gas"
    assert list((await site.set_options(O_P_SERIAL))["data_schema"].schema) == [
        "volume_dial",
        "at",
        "meter_number",
        "limits",
        "timeout",
    ]


@pytest.mark.parametrize("dial", [0, 812])
async def test_a_dial_books_nothing(o_p_books, dial):
    site = o_p_books.site
    await site.set_options(O_P_SERIAL, {"volume_dial": dial})
    await site.restart()
    await site.set_options(O_P_SERIAL, {"timeout": 90})
    await o_p_books.hear(litres(3, 915))
    assert (site.value(VOLUME), site.value(f"{VOLUME}_dial")) == ("0.915", f"{dial}.005")
    assert (await site.set_options(O_P_SERIAL))["description_placeholders"]["volume_dial"] == f"{dial}.005 m³"
    assert await o_p_books.booked(VOLUME) == 15
    assert await o_p_books.sums(f"{VOLUME}_dial") == []

    await site.set_options(O_P_SERIAL, {"volume_dial": 0.915})
    assert site.entity_id(f"{VOLUME}_dial") is None


async def test_a_wrong_dial_is_mended_and_the_devices_own_figure_stays(o_p_books):
    site = o_p_books.site
    await site.set_options(O_P_SERIAL, {"volume_dial": 8120, "meter_number": "A"})
    await o_p_books.hear(litres(3, 915))
    await site.set_options(O_P_SERIAL, {"volume_dial": 812, "meter_number": "A", "mistake": True})
    assert (site.value(VOLUME), site.value(f"{VOLUME}_dial")) == ("0.915", "812.005")
    assert await o_p_books.booked(VOLUME) == 15


async def test_what_the_repair_for_a_set_count_advises_works(o_p_books):
    site = o_p_books.site
    await o_p_books.hear(*(litres(3 + n, 70_000_000) for n in range(4)))
    assert "count_set" in site.repairs
    await site.set_options(O_P_SERIAL, {"volume_dial": 70_000})
    await o_p_books.hear(litres(7, 70_000_002))
    assert site.value(f"{VOLUME}_dial") == "70000.002"
    assert await o_p_books.booked(VOLUME) == 12


async def test_each_total_has_its_own_dial(books):  # noqa: F811
    site = books.site
    await site.add_device(O_P_SERIAL)
    await site.hear(o_p(1, "0403E8030000 041339300000", medium=0x04))
    await site.set_options(O_P_SERIAL, {"energy_dial": 7.5})
    dial = site.state(f"{O_P_SERIAL}_energy_dial")
    assert (dial.state, dial.attributes["unit_of_measurement"]) == ("7.5", "kWh")
    assert site.entity_id(f"{VOLUME}_dial") is None
