"""The verdicts of many sites, added up."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from .allowances import FALSE_SILENCE_EVERY, RATED_LOSS
from .checks.failure import Kind
from .judge import Verdict
from .plan import DAY

_SEEDS_SHOWN = 8


class Score:
    """Which seeds failed in which way, and how often a run of losses was called silence."""

    def __init__(self) -> None:
        self.sites = 0
        self.failed: defaultdict[Kind, set[int]] = defaultdict(set)
        self._calls: Counter[bool] = Counter()
        self._seconds: defaultdict[bool, float] = defaultdict(float)

    def add(self, seed: int, verdict: Verdict) -> None:
        """Count a site."""
        self.sites += 1
        for failure in verdict.failures:
            self.failed[failure.kind].add(seed)
        for is_rated, calls, seconds in verdict.chance_silences:
            self._calls[is_rated] += calls
            self._seconds[is_rated] += seconds

    @property
    def holds(self) -> bool:
        """Whether no site failed, and false silences are rare enough. A short run may have one by chance."""
        return not self.failed and self._calls[True] <= 1 + self._seconds[True] / FALSE_SILENCE_EVERY

    def lines(self) -> Iterator[str]:
        """Yield the score as text."""
        yield f"{self.sites - len(set().union(*self.failed.values()))} of {self.sites} sites hold"
        for kind in Kind:
            seeds = sorted(self.failed.get(kind, ()))
            examples = " ".join(map(str, seeds[:_SEEDS_SHOWN])) + " ..." * (len(seeds) > _SEEDS_SHOWN)
            yield f"{len(seeds):6}  {kind:40}{examples}".rstrip()
        for is_rated, band in ((True, "up to"), (False, "above")):
            calls, days = self._calls[is_rated], self._seconds[is_rated] / DAY
            limit = f" (the limit is 1 in {FALSE_SILENCE_EVERY // DAY})" * is_rated
            yield f"At a loss {band} {RATED_LOSS:.0%}: {calls} false silences in {days:.0f} days{limit}"
