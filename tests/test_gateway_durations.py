"""A GW5 sends how long its modem has been active in seconds."""

from homeassistant.helpers import entity_registry as er

from .cases import DOCUMENTS

SERIAL = "00190598"


async def test_a_new_sensor_shows_hours_and_one_that_exists_keeps_its_seconds(site, hass):
    entry = await site.add_device(SERIAL)
    er.async_get(hass).async_get_or_create(
        "sensor", "lansen", f"{SERIAL}_radio_active_time", config_entry=entry, unit_of_measurement="s"
    )
    await site.hear(DOCUMENTS["gw5-status-radio"]["hex"])
    await site.enable(SERIAL, "modem_active_time")

    states = [site.state(f"{SERIAL}_{part}_active_time") for part in ("modem", "radio")]
    assert [(float(state.state), state.attributes["unit_of_measurement"]) for state in states] == [
        (9173511 / 3600, "h"),
        (9173511, "s"),
    ]
