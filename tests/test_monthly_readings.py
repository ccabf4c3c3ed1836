"""The blueprint that sends last month's readings."""

from homeassistant.helpers import entity_registry as er

from .actions.meters import add_meter, count_until, enter
from .site import G2P_SERIAL
from .test_blueprints import home, say  # noqa: F401


async def morning(site, date):
    """Let the clock pass 08:00 in Stockholm's summer."""
    site.freezer.move_to(f"{date} 06:00:00+00:00")
    await site.advance(1)


async def test_the_rows_of_last_month_are_sent_on_the_second(home):  # noqa: F811
    site = home.site
    await add_meter(site)
    await add_meter(site, "00099004")
    await site.add_device("00099005")
    enter(site, "00099005")
    er.async_get(site.hass).async_update_entity(
        site.entity_id(f"{G2P_SERIAL}_water_1"), name="*Flat* {{ 1 }}"
    )
    count_until(site, "2026-04-30")
    await home.automate("monthly_readings")

    await morning(site, "2026-05-01")
    assert home.notifications() == []
    await morning(site, "2026-05-02")
    await morning(site, "2026-05-03")

    assert home.notifications() == [
        "At the end of 2026-04:\n\n"
        "    *Flat* {{ 1 }}: 105.9 m³, used 3 m³\n"
        "    G2-P 00099004 Water 1: 100 m³ (stale), used 0 m³ (start stale);"
        " 2026-03-02 13:00: not heard since then\n"
        "    Lansen 00099005 Water 1: no reading"
    ]


async def test_a_second_that_was_missed_is_made_up_for_once(home):  # noqa: F811
    site = home.site
    await add_meter(site)
    await add_meter(site, "00099004")
    site.freezer.move_to("2026-04-20 12:00:00+00:00")
    targets = {"entity_id": site.entity_id(f"{G2P_SERIAL}_water_1")}
    actions = say("{{ month }}: {{ response.meters | map(attribute='serial') | join }}")
    await home.automate("monthly_readings", targets=targets, actions=actions)

    for date in ("2026-04-21", "2026-05-02", "2026-06-01", "2026-06-04", "2026-06-05"):
        await morning(site, date)

    assert home.said() == ["2026-04: 00099003", "2026-05: 00099003"]
