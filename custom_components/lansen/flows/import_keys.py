"""Steps that add the devices of a key file."""

import asyncio
from typing import Any

import probatio
from homeassistant.components.file_upload import process_uploaded_file
from homeassistant.config_entries import ConfigFlow, ConfigFlowResult
from homeassistant.core import HomeAssistant
from homeassistant.helpers import selector

from ..device import default_title
from ..device.labels import CONF_FROM_FILE
from ..wmbus.keys import MAX_BYTES, KeyFile, KeyFileError, KeyRow, read_key_file
from .areas import new_areas, rows_without_area
from .import_devices import async_import_devices, entry_of, plan_devices
from .import_preview import Preview, in_brackets
from .keys import device_data

CONF_FILE = "file"
CONF_REPLACE_PROVEN = "replace_proven"
CONF_USE_ROOMS = "use_rooms"

_FILE = probatio.Schema(
    {probatio.Required(CONF_FILE): selector.FileSelector(selector.FileSelectorConfig(accept="*/*"))}
)
_REPLACE = {probatio.Optional(CONF_REPLACE_PROVEN, default=False): selector.BooleanSelector()}
_ROOMS = {probatio.Optional(CONF_USE_ROOMS, default=False): selector.BooleanSelector()}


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
        plan = plan_devices(self.hass, self._key_file.rows)
        without_area = rows_without_area(self.hass, self._key_file.rows)
        if user_input is None:
            self._shown_as_proven = set(plan.proven)
            placeholders = (await Preview.async_create(self.hass)).placeholders(self._key_file, plan)
            fields = (_ROOMS if without_area else {}) | (_REPLACE if plan.proven else {})
            if without_area:
                areas = new_areas(self.hass, without_area)
                placeholders["without_area"] = str(len(without_area))
                placeholders["new_areas"] = f"{len(areas)}{in_brackets(areas)}"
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
        await asyncio.shield(
            self.hass.async_create_task(async_import_devices(self.hass, plan, changed, placed))
        )
        counts = {"new": plan.new, "changed": changed, "kept": kept, "refused": self._key_file.refused}
        return self.async_abort(
            reason="imported",
            description_placeholders={name: str(len(rows)) for name, rows in counts.items()},
        )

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
