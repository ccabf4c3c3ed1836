"""The error that an action gives for a call that it cannot carry out."""

from collections.abc import Sequence

from homeassistant.exceptions import ServiceValidationError

from ..const import DOMAIN

_LISTED = 10


def refusal(cause: str, **placeholders: str) -> ServiceValidationError:
    """Return the error whose text is under `exceptions` in the translations."""
    return ServiceValidationError(
        translation_domain=DOMAIN, translation_key=cause, translation_placeholders=placeholders
    )


def listed(names: Sequence[str]) -> str:
    """Return the first few names, and how many more there are."""
    more = f", … (+{len(names) - _LISTED})" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more
