"""The telegram that is judged again at its upload's end, when its gateway's clock may have become known."""

from collections.abc import Callable

from .reception import Dated


class Doubtful:
    """Only the newest of an upload can change what is shown, so no other is kept."""

    def __init__(self) -> None:
        self.dated: Dated | None = None
        self._latest_past: Dated | None = None

    def keep(self, dated: Dated) -> None:
        """Take a telegram of unknown age."""
        kept, air = self.dated, dated.air
        later = kept and air.stamp and air.stamp.since(kept.air.stamp)
        if kept is None or (air.time - kept.air.time if later is None else later) >= 0:
            self.dated = dated

    def note_past(self, dated: Dated) -> None:
        """Take a telegram from the past. It may only seem so, if our own clock turns out to be ahead."""
        if self._latest_past is None or dated.air.time >= self._latest_past.air.time:
            self._latest_past = dated

    def correct_times(self, correct: Callable[[float], float]) -> None:
        """Correct the times that were noted by a wrong clock."""
        if dated := self.dated or self._latest_past:
            self.dated = dated.corrected(correct)

    def take(self) -> Dated | None:
        """Return the one to judge, and forget this upload."""
        dated, self.dated, self._latest_past = self.dated, None, None
        return dated
