"""The demo: a simulated house or building in a real Home Assistant."""
