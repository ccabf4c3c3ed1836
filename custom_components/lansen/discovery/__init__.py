"""Which serials get a card, and what it shows."""

from .cards import Card, Discovery

__all__ = ["Card", "Discovery"]
