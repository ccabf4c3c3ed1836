"""The demo: a simulated house in a real Home Assistant."""
