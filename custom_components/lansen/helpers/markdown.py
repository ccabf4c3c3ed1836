"""Escapes text from a device, a file or a user, because dialogs and repairs are shown as Markdown."""

import string

_ESCAPES = {ord(mark): f"\\{mark}" for mark in string.punctuation}


def escape(text: str) -> str:
    """Return the text on one line, with its punctuation escaped."""
    return " ".join(text.split()).translate(_ESCAPES)
