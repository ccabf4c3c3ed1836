"""An added device in Home Assistant: its registry entry, key, repairs, storage and statistics."""

from .device import Device, default_title

__all__ = ["Device", "default_title"]
