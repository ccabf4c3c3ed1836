"""What can be wrong with a receiver, as the text of a repair needs it."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ..helpers.markdown import escape
from ..wmbus.cut import CutTelegram

_MAX_LISTED = 10
_SHOWN_CHARACTERS = 120
_SHOWN_BYTES = 40
_KEY = re.compile(r"(?<![0-9A-Fa-f])[0-9A-Fa-f]{32}(?![0-9A-Fa-f])")

SAMPLE_SIZE = 2 * _SHOWN_CHARACTERS  # enough to recognise a key that begins in the part that is shown


class Fault(NamedTuple):
    """A repair's translation key, and the placeholders that are its own."""

    translation_key: str
    placeholders: Mapping[str, str] = {}
    is_link_lost: bool = False


class Sample(NamedTuple):
    """The beginning of something that could not be read. Only an MQTT message has a topic and a cause."""

    data: bytes
    topic: str
    cause: str


def _excerpt(data: bytes) -> str:
    """Return the data as text if it is text, and else in hex. What may be a key is hidden."""
    text = " ".join(data.decode(errors="replace").split())
    # The data may end in the middle of a character.
    if text and text.isprintable() and "\ufffd" not in text[:-1]:
        text, limit = _KEY.sub("x" * 32, text), _SHOWN_CHARACTERS
    else:
        text, limit = data.hex(" ").upper(), 3 * _SHOWN_BYTES
    return escape(text if len(text) <= limit else f"{text[:limit]}…")


def cut_fault(model: str, telegrams: list[CutTelegram]) -> Fault:
    """List the devices whose telegrams arrive without their end."""
    lines = [f"- {escape(it.model)} {it.serial}: {it.received} / {it.size}" for it in telegrams[:_MAX_LISTED]]
    devices = "\n".join(lines + ["- …"] * (len(telegrams) > _MAX_LISTED))
    return Fault("cut_telegrams", {"model": escape(model), "devices": devices})


def unreadable_fault(model: str, sample: Sample) -> Fault:
    """Show what arrives in place of telegrams."""
    shown = {"sample": _excerpt(sample.data)}
    if not sample.topic:
        return Fault("unreadable_data", shown | {"model": escape(model)})
    origin = {"topic": _excerpt(sample.topic.encode()), "cause": escape(sample.cause)}
    return Fault("unreadable_messages", shown | origin)
