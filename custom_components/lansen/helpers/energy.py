"""What the Energy dashboard has in it."""

from collections.abc import Iterator

from homeassistant.components.energy.data import async_get_manager
from homeassistant.core import HomeAssistant


def statistics_in(preferences: object) -> Iterator[str]:
    """Yield each statistic that the dashboard's preferences, or a part of them, refer to."""
    if isinstance(preferences, list):
        for item in preferences:
            yield from statistics_in(item)
    elif isinstance(preferences, dict):
        for key, value in preferences.items():
            if key.startswith("stat_") and isinstance(value, str):
                yield value
            else:
                yield from statistics_in(value)


async def async_is_in_energy(hass: HomeAssistant, entity_id: str) -> bool:
    """Tell whether the Energy dashboard uses an entity: as a source, an individual device or a rate."""
    return entity_id in statistics_in((await async_get_manager(hass)).data)
