"""A bound on log lines."""

from time import monotonic


class Ration:
    """So many an hour."""

    def __init__(self, size: int) -> None:
        self._size = self._left = size
        self._since = monotonic()

    def take(self) -> bool:
        """Tell whether there is one left, and use it."""
        if monotonic() - self._since > 3600:
            self._left, self._since = self._size, monotonic()
        self._left -= 1
        return self._left >= 0
