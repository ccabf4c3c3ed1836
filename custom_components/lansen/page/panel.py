"""Serves the page's files, and keeps it in the sidebar while there is a device."""

from hashlib import sha256
from pathlib import Path

from homeassistant.components.frontend import async_register_built_in_panel
from homeassistant.components.http.server import StaticPathConfig
from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED, ConfigEntry, ConfigEntryChange
from homeassistant.const import CONF_TYPE
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ..const import DOMAIN, MANUFACTURER, EntryType

_FOLDER = Path(__file__).with_name("www")


def _digest() -> str:
    return sha256(b"".join(map(Path.read_bytes, sorted(_FOLDER.glob("*.*"))))).hexdigest()[:12]


async def async_register_panel(hass: HomeAssistant) -> None:
    """Register the page. Its address changes with its files, so that no browser keeps an old one."""
    path = f"/{DOMAIN}_files/{await hass.async_add_executor_job(_digest)}"
    await hass.http.async_register_static_paths([StaticPathConfig(path, str(_FOLDER))])
    element = {"name": "lansen-page", "module_url": f"{path}/page.js", "handle_safe_area": True}
    is_in_sidebar: bool | None = None

    @callback
    def register() -> None:
        nonlocal is_in_sidebar
        entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False)
        has_device = any(entry.data[CONF_TYPE] == EntryType.DEVICE for entry in entries)
        if has_device != is_in_sidebar:
            async_register_built_in_panel(
                hass,
                "custom",
                sidebar_title=MANUFACTURER,
                sidebar_icon="mdi:counter",
                frontend_url_path=DOMAIN,
                config={"_panel_custom": element},
                require_admin=True,
                update=is_in_sidebar is not None,
                show_in_sidebar=has_device,
            )
            is_in_sidebar = has_device

    @callback
    def entry_changed(change: ConfigEntryChange, entry: ConfigEntry) -> None:
        matters = ConfigEntryChange.REMOVED if is_in_sidebar else ConfigEntryChange.ADDED
        if entry.domain == DOMAIN and change is matters:
            register()

    register()
    async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, entry_changed)
