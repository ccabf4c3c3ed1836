"""Wireless M-Bus as Lansen speaks it: bytes in, values out. No Home Assistant, no I/O, no clock."""
