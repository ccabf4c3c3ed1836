"""How a device or a receiver tells its entities of a change."""

from collections.abc import Iterable

from homeassistant.core import CALLBACK_TYPE, callback


class Publisher:
    """Entities subscribe to a value by its name, so that only those whose value changed write a state."""

    def __init__(self) -> None:
        self._listeners: dict[str, list[CALLBACK_TYPE]] = {}

    @callback
    def subscribe(self, name: str, listener: CALLBACK_TYPE) -> CALLBACK_TYPE:
        """Listen until the returned function is called."""
        listeners = self._listeners.setdefault(name, [])
        listeners.append(listener)
        return lambda: listeners.remove(listener)

    @callback
    def publish(self, names: Iterable[str] | None = None) -> None:
        """Call the listeners of some names, or of all."""
        for name in list(self._listeners) if names is None else names:
            for listener in self._listeners.get(name, ()):
                listener()
