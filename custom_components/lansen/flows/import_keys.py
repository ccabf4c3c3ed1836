"""Steps that add the devices of a key file, and the meters of a site file."""

import asyncio
from typing import Any

import probatio
from homeassistant.components.file_upload import process_uploaded_file
from homeassistant.config_entries import ConfigFlow, ConfigFlowResult
from homeassistant.core import HomeAssistant
from homeassistant.helpers import selector
from homeassistant.setup import async_setup_component

from ..const import DOMAIN
from ..device import default_title
from ..device.labels import CONF_FROM_FILE
from ..wmbus.keys import MAX_BYTES, KeyFile, KeyFileError, KeyRow, read_key_file
from .areas import new_areas, rows_without_area
from .import_devices import async_import_devices, entry_of, plan_devices
from .import_meters import async_import_meters, async_plan_meters
from .import_preview import async_placeholders, in_brackets
from .keys import device_data

CONF_FILE = "file"
CONF_REPLACE_PROVEN = "replace_proven"
CONF_USE_ROOMS = "use_rooms"

_FILE = probatio.Schema(
    {probatio.Required(CONF_FILE): selector.FileSelector(selector.FileSelectorConfig(accept="*/*"))}
)


def _read_upload(hass: HomeAssistant, file_id: str) -> KeyFile:
    with process_uploaded_file(hass, file_id) as path, path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    return read_key_file(data)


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
        if user_input is None:
            return await self._async_show_preview()
        # A browser that gives up waiting must not leave the import half done.
        counts = await asyncio.shield(self.hass.async_create_task(self._async_import(user_input)))
        return self.async_abort(
            reason="imported", description_placeholders={name: str(count) for name, count in counts.items()}
        )

    async def _async_show_preview(self) -> ConfigFlowResult:
        hass, rows = self.hass, self._key_file.rows
        if self._key_file.is_site_file:
            # Meters need the hub, and a site file may come before the first entry.
            await async_setup_component(hass, DOMAIN, {})
        meters = await async_plan_meters(hass, rows)
        plan = plan_devices(hass, rows)
        self._shown_as_proven = set(plan.proven)
        placeholders = await async_placeholders(hass, self._key_file, plan, meters)
        fields: dict[probatio.Optional, Any] = {}
        without_area, moved = rows_without_area(hass, rows), [each for each in meters.meters if each.room]
        if without_area or moved:
            areas = new_areas(hass, (*without_area, *(each.row for each in moved)))
            placeholders["without_area"] = str(
                len({each.serial for each in without_area} | {each.serial for each in moved})
            )
            placeholders["new_areas"] = f"{len(areas)}{in_brackets(areas)}"
            fields[probatio.Optional(CONF_USE_ROOMS, default=self._key_file.is_site_file)] = (
                selector.BooleanSelector()
            )
        if plan.proven:
            fields[probatio.Optional(CONF_REPLACE_PROVEN, default=False)] = selector.BooleanSelector()
        return self.async_show_form(
            step_id="import_preview",
            data_schema=probatio.Schema(fields) if fields else None,
            description_placeholders=placeholders,
            last_step=True,
        )

    async def _async_import(self, choices: dict[str, Any]) -> dict[str, int]:
        """Carry out the import, and return how many rows came to what."""
        hass, rows, use_rooms = self.hass, self._key_file.rows, bool(choices.get(CONF_USE_ROOMS))
        plan = plan_devices(hass, rows)
        # The user agreed to replace only the working keys that the preview listed.
        allowed = self._shown_as_proven if choices.get(CONF_REPLACE_PROVEN) else set()
        changed = plan.changed + [row for row in plan.proven if row in allowed]
        await async_import_devices(hass, plan, changed, rows_without_area(hass, rows) if use_rooms else [])
        meters = await async_import_meters(hass, rows, use_rooms=use_rooms)
        return {
            "new": len(plan.new),
            "meters": sum(each.draft is not None for each in meters.meters),
            "changed": len(changed),
            "kept": sum(row not in allowed for row in plan.proven),
            "refused": len(self._key_file.refused) + len(meters.refused),
        }

    async def async_step_import(self, row: KeyRow) -> ConfigFlowResult:
        """Add one row's device. That removes its discovery card, also if the user had ignored it."""
        await self.async_set_unique_id(row.serial, raise_on_progress=False)
        if entry_of(self.hass, row.serial):
            return self.async_abort(reason="already_configured")
        return self.async_create_entry(
            title=row.name or default_title(row.serial),
            data=device_data(row.key),
            options={CONF_FROM_FILE: {"name": row.name}} if row.name else {},
        )
