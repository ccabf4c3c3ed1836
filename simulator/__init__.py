"""Devices, sticks and a gateway that speak the real protocols, and the demo."""
