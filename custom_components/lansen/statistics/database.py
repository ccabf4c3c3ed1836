"""Runs jobs in the recorder, and says so in a repair when they cannot run."""

import asyncio
import logging
from collections.abc import Callable
from functools import partial
from time import time
from typing import TYPE_CHECKING

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.importlib import async_import_module
from homeassistant.helpers.recorder import get_instance
from homeassistant.util.hass_dict import HassKey
from sqlalchemy.exc import OperationalError

from ..const import DOMAIN
from ..helpers.markdown import escape

if TYPE_CHECKING:
    from .private import Tables

_LOGGER = logging.getLogger(__name__)

_FAILS_SINCE: HassKey[float] = HassKey(f"{DOMAIN}_history_fails_since")
_PATIENCE = 15 * 60  # with a database that is away


def has_recorder(hass: HomeAssistant) -> bool:
    """Tell whether the recorder is set up."""
    return "recorder" in hass.config.components


def is_recorded(hass: HomeAssistant, entity_id: str) -> bool:
    """Tell whether there is a recorder, and the user's filter lets an entity into it."""
    return has_recorder(hass) and (not (allows := get_instance(hass).entity_filter) or allows(entity_id))


async def async_queue[T](hass: HomeAssistant, job: Callable[[Tables], T]) -> asyncio.Future[T | None]:
    """Queue one transaction. Its result is None if it fails, and comes after Home Assistant has started."""
    done: asyncio.Future[T | None] = hass.loop.create_future()
    report = partial(_report, hass, done)
    try:
        private = await async_import_module(hass, f"{__package__}.private")
        private.queue(get_instance(hass), job, partial(hass.loop.call_soon_threadsafe, report))
    except Exception as error:
        report(error)
    return done


@callback
def _report[T](hass: HomeAssistant, done: asyncio.Future[T | None], outcome: T | Exception) -> None:
    if not done.done():
        done.set_result(None if isinstance(outcome, Exception) else outcome)
    if not isinstance(outcome, Exception):
        return
    if _FAILS_SINCE not in hass.data:
        hass.data[_FAILS_SINCE] = time()
        _LOGGER.warning("Statistics cannot be written, and will be tried again", exc_info=outcome)
    is_away = isinstance(outcome, (ConnectionError, OperationalError))
    if not is_away or time() - hass.data[_FAILS_SINCE] >= _PATIENCE:
        cause = f"{type(outcome).__name__}: {outcome}".splitlines()[0][:200]
        ir.async_create_issue(
            hass,
            DOMAIN,
            "history_off",
            is_fixable=False,
            severity=ir.IssueSeverity.WARNING,
            translation_key="history_off",
            translation_placeholders={"cause": escape(cause)},
        )


def has_failed(hass: HomeAssistant) -> bool:
    """Tell whether a job has failed since `note_success`."""
    return _FAILS_SINCE in hass.data


@callback
def note_success(hass: HomeAssistant) -> None:
    """Withdraw the repair, since all that waited has been written."""
    if hass.data.pop(_FAILS_SINCE, None) is not None:
        ir.async_delete_issue(hass, DOMAIN, "history_off")
