"""What the entities of both platforms share."""

from collections.abc import Callable, Iterable

from homeassistant.components.sensor import SensorEntity
from homeassistant.const import Platform
from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity import Entity, EntityDescription
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.entity_registry import EntityOptionsType

from .const import DOMAIN
from .device.device import ENTITIES, Device
from .device.labels import label_entity, suggested_id
from .helpers.publisher import Publisher
from .receivers.base import Receiver


class LansenEntity(Entity):
    """Writes its state when the name that it listens to is published."""

    _attr_has_entity_name = True
    _attr_should_poll = False

    def __init__(self, publisher: Publisher, identifier: str, description: EntityDescription) -> None:
        self.entity_description = description
        self._publisher, self._identifier, self._listens_to = publisher, identifier, description.key
        self._attr_unique_id = f"{identifier}_{description.key}"

    @property
    def device_info(self) -> DeviceInfo:
        """Made when asked for: that happens once, and keeping it would take memory in each entity."""
        return DeviceInfo(identifiers={(DOMAIN, self._identifier)})

    async def async_added_to_hass(self) -> None:
        """Start listening."""
        self.async_on_remove(self._publisher.subscribe(self._listens_to, self._on_change))

    @callback
    def _on_change(self) -> None:
        self.async_write_ha_state()


class LansenSensor(LansenEntity, SensorEntity):
    """A sensor of a device or of a receiver."""

    def get_initial_entity_options(self) -> EntityOptionsType | None:
        """Add the precision. Home Assistant would do so in a second change, which the recorder stores too."""
        options = super().get_initial_entity_options()
        if (precision := self.suggested_display_precision) is None:
            return options
        return {**(options or {}), Platform.SENSOR: {"suggested_display_precision": precision}}


class DeviceEntity(LansenEntity):
    """An entity of a device."""

    def __init__(self, device: Device, description: EntityDescription) -> None:
        super().__init__(device, device.serial, description)
        self._device = device

    async def async_added_to_hass(self) -> None:
        """Take the name and the room that a site file has given its meter."""
        await super().async_added_to_hass()
        label_entity(self.hass, self._device.entry, self.entity_id)

    @property
    def available(self) -> bool:
        return self._device.available


class ReceiverEntity(LansenEntity):
    """An entity of a receiver. Its unique id has the entry's id, so it outlasts a move to another port."""

    def __init__(self, receiver: Receiver, description: EntityDescription) -> None:
        super().__init__(receiver, receiver.entry.entry_id, description)
        self._receiver = receiver


type Wanted = Iterable[tuple[str, Callable[[], Entity]]]  # each entity's key, and what makes it


@callback
def async_keep_entities(
    device: Device,
    platform: Platform,
    add: AddConfigEntryEntitiesCallback,
    wanted: Callable[[Device], Wanted],
) -> None:
    """Add a device's entities as its readings and meters appear, and remove those of a meter that ends."""
    known = device.entity_keys[platform] = set()

    @callback
    def update() -> None:
        makers, registry = dict(wanted(device)), er.async_get(device.hass)
        for key in known - makers.keys():
            if entity_id := registry.async_get_entity_id(platform, DOMAIN, f"{device.serial}_{key}"):
                registry.async_remove(entity_id)
        entities = [make() for key, make in makers.items() if key not in known]
        for entity in entities:
            if object_id := suggested_id(device.hass, device.entry, entity.entity_description.key):
                entity.entity_id = f"{platform}.{object_id}"  # the registry takes it only for a new entity
        known.clear()
        known.update(makers)
        if entities:
            add(entities)

    update()
    device.entry.async_on_unload(device.subscribe(ENTITIES, update))
