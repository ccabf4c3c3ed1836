"""Keeps a recurring fault from flooding the log."""

from time import monotonic


class LogLimit:
    """Allows a number of lines in each hour."""

    def __init__(self, size: int) -> None:
        self._size = self._left = size
        self._since = monotonic()

    def allows(self) -> bool:
        """Tell whether another line may be logged, and count it."""
        if monotonic() - self._since > 3600:
            self._left, self._since = self._size, monotonic()
        self._left -= 1
        return self._left >= 0
