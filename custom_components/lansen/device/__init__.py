"""One device's state: its key, the order of its telegrams, its counters, its silence."""

from .device import Device, default_title

__all__ = ["Device", "default_title"]
