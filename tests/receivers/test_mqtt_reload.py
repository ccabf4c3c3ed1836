"""An MQTT receiver while the MQTT integration is reloaded. `mqtt_mock` would not keep the subscriptions."""

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from pytest_homeassistant_custom_component.common import MockConfigEntry, MockMqttReasonCode

from tests.site import G2P_SERIAL, g2p

PULSES = f"{G2P_SERIAL}_pulses_1"


@pytest.fixture
async def broker(frozen_site, mock_hass_config, mqtt_client_mock):
    """The MQTT integration's entry, with its real client on a mock connection."""
    entries = frozen_site.hass.config_entries
    paho = mqtt_client_mock
    paho.disconnect.side_effect = lambda: paho.on_disconnect(paho, None, None, MockMqttReasonCode())
    data, options = {"broker": "mock-broker", "protocol": "5"}, {"birth_message": {}}
    broker = MockConfigEntry(domain="mqtt", data=data, options=options, version=1, minor_version=2)
    broker.add_to_hass(frozen_site.hass)
    assert await entries.async_setup(broker.entry_id)
    yield broker
    await entries.async_unload(broker.entry_id)


@pytest.fixture
async def entry(site, broker):
    await site.add_device(G2P_SERIAL)
    return await site.add_mqtt()


@pytest.mark.parametrize("action", ["disable", "delete"])
async def test_fault_34_it_stops_although_the_mqtt_integration_was_reloaded(site, entry, broker, action):
    entries = site.hass.config_entries
    assert await entries.async_reload(broker.entry_id)
    await site.publish(g2p(1, 5000))
    if action == "disable":
        await entries.async_set_disabled_by(entry.entry_id, ConfigEntryDisabler.USER)
    else:
        await entries.async_remove(entry.entry_id)
    await site.advance(20)
    await site.publish(g2p(2, 5001), g2p(1, 7, "00000001"))
    assert (site.value(PULSES), site.cards) == ("5000", {})


async def test_a_message_counts_once_after_the_mqtt_integration_was_away(site, entry, broker):
    entries = site.hass.config_entries
    for disabled_by in (ConfigEntryDisabler.USER, None):
        await entries.async_set_disabled_by(broker.entry_id, disabled_by)
        for _ in range(2):
            await site.advance(3)
    await site.publish(g2p(1, 5000))
    assert entry.runtime_data.telegrams == 1
