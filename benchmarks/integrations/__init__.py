"""Integrations that the benchmarks put into Home Assistant. They import nothing from around them."""
