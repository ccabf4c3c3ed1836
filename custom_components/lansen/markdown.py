"""Dialogs and repairs are Markdown, and text from a device, a file or a user must stay text."""

import string

_ESCAPES = {ord(mark): f"\\{mark}" for mark in string.punctuation}


def escape(text: str) -> str:
    """Return one line of Markdown that shows as the text."""
    return " ".join(text.split()).translate(_ESCAPES)
