"""An entry in words."""

import pytest
from homeassistant.helpers.translation import async_get_translations

from custom_components.lansen.device.entry_text import entry_text

FACTS = {
    "what": "read",
    "at": 0,
    "counter": None,
    "constant": None,
    "dial": "482.107 m³",
    "meter_number": "7.1",
}


@pytest.mark.parametrize(("language", "dial"), [("en", "482.107"), ("de", "482,107"), ("sv", "482,107")])
async def test_a_dial_has_the_decimal_mark_of_the_language(hass, enable_custom_integrations, language, dial):
    hass.config.language = language
    await async_get_translations(hass, language, "exceptions", ["lansen"])
    text = entry_text(hass, FACTS)
    assert f"{dial} m³" in text
    assert "7.1" in text
