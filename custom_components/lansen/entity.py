"""What the entities of both platforms share."""

from collections.abc import Callable, Iterable

from homeassistant.core import callback
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity import Entity, EntityDescription
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import DOMAIN
from .device.device import NEW_READINGS, Device
from .publisher import Publisher
from .receivers.base import Receiver


class LansenEntity(Entity):
    """Writes its state when the name that it listens to is published."""

    _attr_has_entity_name = True
    _attr_should_poll = False

    def __init__(self, publisher: Publisher, identifier: str, description: EntityDescription) -> None:
        self.entity_description = description
        self._publisher, self._listens_to = publisher, description.key
        self._attr_unique_id = f"{identifier}_{description.key}"
        self._attr_device_info = DeviceInfo(identifiers={(DOMAIN, identifier)})

    async def async_added_to_hass(self) -> None:
        """Start listening."""
        self.async_on_remove(self._publisher.subscribe(self._listens_to, self._on_change))

    @callback
    def _on_change(self) -> None:
        self._write_state()

    @callback
    def _write_state(self) -> None:
        """Write the state, and let the one that it replaces be freed at once.

        A state's context and its event refer to each other. Left so, they wait for a full garbage collection,
        which stops a large site for over a second.
        """
        before = self.hass.states.get(self.entity_id)
        context = before.context if before else None
        self.async_write_ha_state()
        # Home Assistant gives a state that it has replaced a copy of its context.
        if before and context and before.context is not context:
            context.origin_event = None


class DeviceEntity(LansenEntity):
    """An entity of a device."""

    def __init__(self, device: Device, description: EntityDescription) -> None:
        super().__init__(device, device.serial, description)
        self._device = device

    @property
    def available(self) -> bool:
        return self._device.available


class ReceiverEntity(LansenEntity):
    """An entity of a receiver. It is the entry's, so it stays when the receiver moves to another port."""

    def __init__(self, receiver: Receiver, description: EntityDescription) -> None:
        super().__init__(receiver, receiver.entry.entry_id, description)
        self._receiver = receiver


@callback
def async_add_as_heard(
    device: Device,
    async_add_entities: AddConfigEntryEntitiesCallback,
    make: Callable[[str], Iterable[Entity]],
) -> None:
    """Add the entities of each reading, now and when one first appears."""
    known: set[str] = set()

    @callback
    def add_new() -> None:
        names = [name for name in device.names if name not in known]
        known.update(names)
        if entities := [entity for name in names for entity in make(name)]:
            async_add_entities(entities)

    add_new()
    device.entry.async_on_unload(device.subscribe(NEW_READINGS, add_new))
