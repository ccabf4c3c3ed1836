"""Lansen wireless M-Bus sensors."""
