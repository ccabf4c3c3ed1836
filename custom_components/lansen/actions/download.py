"""Offers rows as a spreadsheet, at a signed address that lasts a few minutes."""

import asyncio
import secrets
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from http import HTTPStatus
from typing import NamedTuple

from aiohttp import hdrs, web
from homeassistant.components.http.auth import async_sign_path
from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.http import HomeAssistantView
from homeassistant.helpers.singleton import singleton
from homeassistant.util import dt as dt_util
from homeassistant.util import slugify

from ..const import DOMAIN
from .spreadsheet import CONTENT_TYPE, Value, write_xlsx

LIFETIME = timedelta(minutes=10)
# Beyond either, the oldest addresses end early.
MOST_FILES = 200
MOST_ROWS = 40_000


class _File(NamedTuple):
    name: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Value]]
    cancel_timer: CALLBACK_TYPE


class _Downloads(HomeAssistantView):
    """Keeps the rows, and makes a file of them when it is fetched.

    Any user can have a path signed, so it is the random token that keeps a file from other users.
    """

    url = f"/api/{DOMAIN}/download/{{token}}/{{name}}"
    name = f"api:{DOMAIN}:download"

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._files: dict[str, _File] = {}
        self._writing = asyncio.Lock()

    @callback
    def async_add(self, name: str, columns: Sequence[str], rows: Sequence[Sequence[Value]]) -> str:
        """Keep a file, and return its path."""
        token = secrets.token_hex(16)

        @callback
        def expire(_now: datetime) -> None:
            del self._files[token]

        room = MOST_ROWS - len(rows) - sum(len(file.rows) for file in self._files.values())
        while self._files and (room < 0 or len(self._files) >= MOST_FILES):
            oldest = self._files.pop(next(iter(self._files)))
            oldest.cancel_timer()
            room += len(oldest.rows)
        cancel_timer = async_call_later(self._hass, LIFETIME, HassJob(expire, cancel_on_shutdown=True))
        self._files[token] = _File(name, columns, rows, cancel_timer)
        return self.url.format(token=token, name=name)

    async def get(self, request: web.Request, token: str, name: str) -> web.Response:
        """Send a file."""
        if (file := self._files.get(token)) is None:
            return web.Response(status=HTTPStatus.NOT_FOUND, text="This file has expired. Ask for a new one.")
        async with self._writing:  # one at a time, to bound the memory
            body = await self._hass.async_add_executor_job(
                write_xlsx, file.columns, file.rows, dt_util.get_default_time_zone()
            )
        headers = {
            hdrs.CONTENT_DISPOSITION: f'attachment; filename="{file.name}"',
            hdrs.CACHE_CONTROL: "no-store",
        }
        return web.Response(body=body, content_type=CONTENT_TYPE, headers=headers)


@singleton(f"{DOMAIN}_downloads")
def _downloads(hass: HomeAssistant) -> _Downloads:
    hass.http.register_view(view := _Downloads(hass))
    return view


@callback
def async_offer_file(
    hass: HomeAssistant, name: str, columns: Sequence[str], rows: Iterable[Mapping[str, Value]]
) -> str:
    """Return the address of a spreadsheet, without scheme and host. Give it to administrators only."""
    file_name = f"{DOMAIN}-{slugify(name, separator='-')}.xlsx"
    path = _downloads(hass).async_add(file_name, columns, [tuple(map(row.get, columns)) for row in rows])
    # An automation has no user of its own to sign for.
    return async_sign_path(hass, path, LIFETIME, use_content_user=True)
