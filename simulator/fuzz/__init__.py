"""Mutation fuzzing of the parsers. `scripts/fuzz` runs it."""
