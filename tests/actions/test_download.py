from datetime import UTC, datetime, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from pytest_homeassistant_custom_component.common import async_fire_time_changed

from custom_components.lansen.actions import download
from custom_components.lansen.actions.download import async_offer_file

from ..registered import fetch_sheet


@pytest.fixture
async def client(building, hass, hass_client_no_auth):
    async_offer_file(hass, "first", ["a"], [])  # the test's server takes no new view once it runs
    return await hass_client_no_auth()


async def test_cells_keep_their_types(hass, client):
    cases = {
        "serial": ("00010067", "00010067", "s"),
        "formula": ("=1+1", "=1+1", "s"),
        "error": ("#N/A", "#N/A", "s"),
        "control": ("a\x00b\x1b\ud800\uffff<å>", "a\ufffdb\ufffd\ufffd\ufffd<å>", "s"),
        "decimal": (Decimal("482.107"), 482.107, "n"),
        "fraction": (Fraction(-1, 4), -0.25, "n"),
        "zero": (0, 0, "n"),
        "none": (None, None, "n"),
        "nan": (float("nan"), None, "n"),
        "time": (datetime(2026, 7, 1, 10, tzinfo=UTC), datetime(2026, 7, 1, 12), "d"),
        "notes": (["=a", "b"], "=a; b", "s"),
    }
    url = async_offer_file(hass, "test", list(cases), [{name: case[0] for name, case in cases.items()}])

    header, row = (await fetch_sheet(client, url)).rows

    assert [cell.value for cell in header] == list(cases)
    assert [(cell.value, cell.data_type) for cell in row] == [case[1:] for case in cases.values()]


async def test_the_address_needs_its_signature_and_expires(hass, client, freezer):
    url = async_offer_file(hass, 'Mätare "1"/..', ["a"], [{"a": 1}])
    response = await client.get(url)
    assert response.headers["Content-Disposition"] == 'attachment; filename="lansen-matare-1.xlsx"'
    assert (await client.get(url.partition("?")[0])).status == 401

    freezer.tick(timedelta(minutes=9))
    assert (await client.get(url)).status == 200
    freezer.tick(timedelta(minutes=2))
    assert (await client.get(url)).status == 401


async def test_rows_are_dropped_when_their_time_is_up(hass, client):
    url = async_offer_file(hass, "test", ["a"], [{"a": 1}])
    async_fire_time_changed(hass, datetime.now(UTC) + timedelta(minutes=11))
    assert (await client.get(url)).status == 404


@pytest.mark.parametrize(("limit", "most"), [("MOST_ROWS", 7), ("MOST_FILES", 2)])
async def test_the_oldest_files_make_room(hass, client, monkeypatch, limit, most):
    monkeypatch.setattr(download, limit, most)
    urls = [async_offer_file(hass, "test", ["a"], [{"a": 1}] * 3) for _ in range(3)]
    assert [(await client.get(url)).status for url in urls] == [404, 200, 200]
