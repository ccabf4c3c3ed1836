"""Steps that add the devices of a key file."""

import asyncio
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import probatio
from homeassistant.components.file_upload import process_uploaded_file
from homeassistant.config_entries import SOURCE_IGNORE, SOURCE_IMPORT, ConfigFlow, ConfigFlowResult
from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import selector
from homeassistant.helpers.translation import async_get_translations

from ..const import CONF_KEY, DOMAIN
from ..device import default_title
from ..helpers.markdown import escape
from ..hub import HUB, LansenConfigEntry
from ..wmbus.keys import MAX_BYTES, KeyFile, KeyFileError, KeyRow, read_key_file
from ..wmbus.products import PRODUCTS
from .areas import new_areas, put_in_area, rows_without_area
from .keys import async_replace_key, device_data

CONF_FILE = "file"
CONF_REPLACE_PROVEN = "replace_proven"
CONF_USE_ROOMS = "use_rooms"

# How many rows the preview names. Those that the user should check get the long list.
_SHORT_LIST = 10
_LONG_LIST = 100
_MODELS = (None, *(product.model for product in PRODUCTS))
_FILE = probatio.Schema(
    {probatio.Required(CONF_FILE): selector.FileSelector(selector.FileSelectorConfig(accept="*/*"))}
)
_REPLACE = {probatio.Optional(CONF_REPLACE_PROVEN, default=False): selector.BooleanSelector()}
_ROOMS = {probatio.Optional(CONF_USE_ROOMS, default=False): selector.BooleanSelector()}


@dataclass
class _Plan:
    """A key file's rows, sorted by what importing them would do."""

    new: list[KeyRow] = field(default_factory=list)
    unchanged: list[KeyRow] = field(default_factory=list)
    changed: list[KeyRow] = field(default_factory=list)
    proven: list[KeyRow] = field(default_factory=list)  # the key differs, but the present one works


def _read_upload(hass: HomeAssistant, file_id: str) -> KeyFile:
    with process_uploaded_file(hass, file_id) as path, path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    return read_key_file(data)


def _entry_of(hass: HomeAssistant, serial: str) -> LansenConfigEntry | None:
    entry = hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, serial)
    return entry if entry and entry.source != SOURCE_IGNORE else None


def _plan(hass: HomeAssistant, rows: Iterable[KeyRow]) -> _Plan:
    plan, devices = _Plan(), hass.data[HUB].devices if HUB in hass.data else {}
    for row in rows:
        entry = _entry_of(hass, row.serial)
        if entry is None:
            plan.new.append(row)
        elif row.key in (None, entry.data.get(CONF_KEY)):
            plan.unchanged.append(row)
        elif row.serial in devices and not devices[row.serial].guard.proven:
            plan.changed.append(row)
        else:
            # Whether a disabled device's key works is unknown, so it is treated as working.
            plan.proven.append(row)
    return plan


def _rename(hass: HomeAssistant, entry: LansenConfigEntry, row: KeyRow) -> None:
    """Give the row's name to a device that has none of its own."""
    if row.name and entry.title in (default_title(row.serial, model) for model in _MODELS):
        hass.config_entries.async_update_entry(entry, title=row.name)
        registry = dr.async_get(hass)
        for device in dr.async_entries_for_config_entry(registry, entry.entry_id):
            registry.async_update_device(device.id, name=row.name)


async def _async_carry_out(
    hass: HomeAssistant, plan: _Plan, changed: list[KeyRow], placed: list[KeyRow]
) -> None:
    # The calls here may never suspend, so yield to the event loop explicitly.
    for row in plan.new:
        await hass.config_entries.flow.async_init(DOMAIN, context={"source": SOURCE_IMPORT}, data=row)
        await asyncio.sleep(0)
    replaced = set(changed)
    for row in (*plan.changed, *plan.proven, *plan.unchanged):
        if entry := _entry_of(hass, row.serial):
            _rename(hass, entry, row)
            if row in replaced:
                await async_replace_key(hass, entry, row.key)
        await asyncio.sleep(0)
    for row in placed:
        put_in_area(hass, row)
        await asyncio.sleep(0)


def _summary(rows: list[KeyRow], listed: int = _SHORT_LIST) -> str:
    """Return a count and the first rows, such as "**2** (00010067 Kitchen, 00010068)"."""
    return f"**{len(rows)}**" + _in_brackets(
        [f"{row.serial} {escape(row.name or '')}".strip() for row in rows], listed
    )


def _in_brackets(names: list[str], listed: int = _SHORT_LIST) -> str:
    shown = [*names[:listed], *["…"] * (len(names) > listed)]
    return f" ({', '.join(shown)})" if names else ""


class ImportSteps(ConfigFlow):
    """Nothing changes before the preview is confirmed."""

    _key_file: KeyFile
    _shown_as_proven: set[KeyRow]

    async def async_step_import_keys(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Take the upload."""
        errors, placeholders = {}, {}
        if user_input is not None:
            try:
                self._key_file = await self.hass.async_add_executor_job(
                    _read_upload, self.hass, user_input[CONF_FILE]
                )
            except KeyFileError as error:
                errors["base"], placeholders["detail"] = error.cause, error.detail
            except ValueError:
                errors["base"] = "upload_gone"
            else:
                return await self.async_step_import_preview()
        return self.async_show_form(
            step_id="import_keys", data_schema=_FILE, errors=errors, description_placeholders=placeholders
        )

    async def async_step_import_preview(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Show what would change, and then change it."""
        plan = _plan(self.hass, self._key_file.rows)
        without_area = rows_without_area(self.hass, self._key_file.rows)
        if user_input is None:
            self._shown_as_proven = set(plan.proven)
            placeholders = {
                "new": _summary(plan.new),
                "unchanged": _summary(plan.unchanged),
                "changed": _summary(plan.changed, _LONG_LIST),
                "proven": _summary(plan.proven, _LONG_LIST),
                "refused": await self._async_refusals(),
            }
            fields = (_ROOMS if without_area else {}) | (_REPLACE if plan.proven else {})
            if without_area:
                areas = new_areas(self.hass, without_area)
                placeholders["without_area"] = str(len(without_area))
                placeholders["new_areas"] = f"{len(areas)}{_in_brackets([*map(escape, areas)])}"
            return self.async_show_form(
                step_id="import_preview",
                data_schema=probatio.Schema(fields) if fields else None,
                description_placeholders=placeholders,
                last_step=True,
            )
        # The user agreed to replace only the working keys that the preview listed.
        allowed = self._shown_as_proven if user_input.get(CONF_REPLACE_PROVEN) else set()
        kept = [row for row in plan.proven if row not in allowed]
        changed = plan.changed + [row for row in plan.proven if row in allowed]
        placed = without_area if user_input.get(CONF_USE_ROOMS) else []
        # A browser that gives up waiting must not leave the import half done.
        await asyncio.shield(self.hass.async_create_task(_async_carry_out(self.hass, plan, changed, placed)))
        counts = {"new": plan.new, "changed": changed, "kept": kept, "refused": self._key_file.refused}
        return self.async_abort(
            reason="imported",
            description_placeholders={name: str(len(rows)) for name, rows in counts.items()},
        )

    async def async_step_import(self, row: KeyRow) -> ConfigFlowResult:
        """Add one row's device. That removes its discovery card, also if the user had ignored it."""
        await self.async_set_unique_id(row.serial, raise_on_progress=False)
        if _entry_of(self.hass, row.serial):
            return self.async_abort(reason="already_configured")
        return self.async_create_entry(title=row.name or default_title(row.serial), data=device_data(row.key))

    async def _async_refusals(self) -> str:
        refused = self._key_file.refused
        texts = await async_get_translations(self.hass, self.hass.config.language, "exceptions", {DOMAIN})
        lines = [
            texts[f"component.{DOMAIN}.exceptions.row_{row.cause}.message"].format(
                line=row.line, detail=escape(row.detail)
            )
            for row in refused[:_LONG_LIST]
        ]
        return "\n  - ".join((f"**{len(refused)}**", *lines, *["…"] * (len(refused) > len(lines))))
