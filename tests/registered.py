"""Sensors that exist only in Home Assistant's registries and states, for what builds on those alone."""

from io import BytesIO

from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from openpyxl import load_workbook
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.lansen.const import DOMAIN


class Registered:
    def __init__(self, hass):
        self.hass = hass
        self.areas, self.devices, self.entities = ar.async_get(hass), dr.async_get(hass), er.async_get(hass)
        self.entry = MockConfigEntry(domain=DOMAIN, data={"type": "device"}, unique_id="00000000")
        self.entry.add_to_hass(hass)

    def device(self, serial, area=None):
        device = self.devices.async_get_or_create(
            config_entry_id=self.entry.entry_id, identifiers={(DOMAIN, serial)}, name=f"Device {serial}"
        )
        if area:
            self.devices.async_update_device(device.id, area_id=self.areas.async_get_or_create(area).id)
        return device.id

    def sensor(self, unique_id, area=None, device_class="temperature", unit="°C", state_class="measurement"):
        """Return its entity id, which is `sensor.s<unique id>`."""
        serial, _, reading = unique_id.partition("_")
        entity_id = self.entities.async_get_or_create(
            "sensor",
            DOMAIN,
            unique_id,
            config_entry=self.entry,
            device_id=self.device(serial, area),
            has_entity_name=True,
            original_name=reading.capitalize(),
            original_device_class=device_class,
            suggested_object_id=f"s{unique_id}",
        ).entity_id
        attributes = {"device_class": device_class, "unit_of_measurement": unit, "state_class": state_class}
        self.hass.states.async_set(entity_id, "20", attributes)
        return entity_id

    async def call(self, action, context=None, **data):
        return await self.hass.services.async_call(
            DOMAIN, action, data, blocking=True, context=context, return_response=True
        )


async def fetch_sheet(client, url):
    response = await client.get(url)
    assert response.status == 200
    return load_workbook(BytesIO(await response.read())).active
