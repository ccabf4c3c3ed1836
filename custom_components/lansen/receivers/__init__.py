"""Receivers hear telegrams. All of the integration's I/O is here."""
