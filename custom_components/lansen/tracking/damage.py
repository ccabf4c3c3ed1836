"""Refuses an encrypted telegram with a damaged block.

2F2F proves only the first block. A later one that is damaged decrypts to random records.
"""

from ..wmbus.errors import MalformedError
from ..wmbus.layout import Layout

_REMEMBERED = 8


def _names(layout: Layout) -> set[str]:
    return {name for name, _, _ in layout.steps}


class DamageGuard:
    """Random records do not come twice, so a layout that looks damaged is believed the second time."""

    def __init__(self) -> None:
        self._seen: dict[int, int | None] = {}  # pattern: the one telegram that had it, or None for several

    def check(self, layout: Layout, usual: Layout | None, fingerprint: int) -> None:
        """Raise if an encrypted telegram may be the usual one with a damaged block."""
        if usual is None or layout.size != usual.size:
            return
        if layout.strays <= usual.strays and _names(layout) >= _names(usual):
            return
        seen = self._seen
        is_first = seen.pop(layout.pattern, fingerprint) == fingerprint
        seen[layout.pattern] = fingerprint if is_first else None
        if len(seen) > _REMEMBERED:
            del seen[next(iter(seen))]
        if is_first:
            raise MalformedError("the records are not this device's usual ones: a block may be damaged")
