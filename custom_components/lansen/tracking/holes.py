"""The times of which a gateway's uploads have brought no telegram at all, as when a broker drops packets."""

from itertools import pairwise
from statistics import median

from .reception import HOUR

type Span = tuple[float, float]

_SHORTEST = 0.75 * HOUR
_USUAL_GAPS = 8  # a hole is so many times longer than the usual gap between two packets


def holes_in(times: list[float], start: float, end: float) -> list[Span]:
    """Return the long gaps between sorted air times, which should reach from `start` to `end`."""
    if len(times) < 2:
        return []
    shortest = max(_SHORTEST, _USUAL_GAPS * median(later - earlier for earlier, later in pairwise(times)))
    return [span for span in pairwise((min(start, times[0]), *times, end)) if span[1] - span[0] > shortest]


def left_of(holes: list[Span], times: list[float]) -> list[Span]:
    """Return what is left of holes when more telegrams have come."""
    spans = (pairwise((start, *(t for t in times if start < t < end), end)) for start, end in holes)
    return [span for parts in spans for span in parts if span[1] - span[0] > _SHORTEST]
