"""When each of a device's flags was set, so that a stored telegram can reveal an alarm that nobody has seen.

Telegrams from the past may come in any order, twice, or from several gateways. An alarm among them is new
only if it does not join one that is known.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable
from dataclasses import astuple, dataclass
from math import inf
from typing import Any

from ..wmbus.layout import Readings
from .reception import GUESS_ERROR

_MAX_SPANS = 16
_DATING_ERROR = 15  # seconds by which two receivers may date the same telegram differently


@dataclass(slots=True)
class _Span:
    """A time in which each telegram that was heard had the same value."""

    start: float
    end: float  # that of the newest span is the newest telegram's time, and is not kept up to date
    is_set: bool
    is_dated: bool = True  # if not, its telegrams may come again with their true times
    has_come_again: bool = False

    def is_alarm_near(self, time: float) -> bool:
        return self.is_set and self.start - GUESS_ERROR < time < self.end + GUESS_ERROR


class FlagLog:
    """Counts the alarms that have come to light too late to be shown at their time."""

    def __init__(self, stored: dict[str, Any]) -> None:
        self._spans = {name: [_Span(*span) for span in spans] for name, spans in stored.items()}
        self._missed = Counter[str]()

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        return {name: [list(astuple(span)) for span in spans] for name, spans in self._spans.items()}

    def correct_times(self, correct: Callable[[float], float]) -> None:
        """Correct the times that were noted by a wrong clock."""
        for spans in self._spans.values():
            for span in spans:
                span.start, span.end = correct(span.start), correct(span.end)

    def add(self, changed: Readings, time: float, before: float, is_dated: bool) -> None:
        """Take what the newest telegram has changed, and the time of the one before it."""
        for name, value in changed.items():
            if isinstance(value, bool) and (value or name in self._spans):
                spans = self._spans.setdefault(name, [_Span(0, 0, False)] if before else [])
                if spans:
                    spans[-1].end = max(before, spans[-1].start)
                self._insert(spans, len(spans), _Span(max(time, before), time, value, is_dated))

    def add_past(
        self,
        readings: Readings,
        time: float,
        newest: Readings,
        newest_time: float,
        is_dated: bool = True,
        may_be_copy: bool = False,
    ) -> None:
        """Take a telegram from the past."""
        for name, value in readings.items():
            if isinstance(value, bool) and (value or name in self._spans):
                spans = self._spans.setdefault(name, [_Span(0, 0, newest.get(name) is True)])
                spans[-1].end = max(newest_time, spans[-1].start)
                if may_be_copy and (not value or any(span.is_alarm_near(time) for span in spans)):
                    continue
                self._missed[name] += self._fit_in(spans, _Span(time, time, value, is_dated))

    def take_missed(self) -> Counter[str]:
        """Return how many alarms of each flag are still to be shown."""
        missed, self._missed = +self._missed, Counter()
        return missed

    def _fit_in(self, spans: list[_Span], new: _Span) -> bool:
        """Tell whether there is one more alarm than before."""
        time, is_set = new.start, new.is_set
        at = bisect_right(spans, time, key=lambda span: span.start)
        earlier = spans[at - 1] if at else _Span(0, -inf, not is_set)
        later = spans[at] if at < len(spans) else _Span(inf, inf, not is_set)
        is_inside = time < earlier.end
        is_at_an_edge = is_inside and min(time - earlier.start, later.start - time) < _DATING_ERROR
        is_forgotten = not at and len(spans) >= _MAX_SPANS
        if earlier.is_set == is_set:
            earlier.end = max(earlier.end, time)
        elif later.is_set == is_set and not is_inside:
            later.start = time
        elif not (is_at_an_edge or is_forgotten or (is_inside and earlier.is_set and not earlier.is_dated)):
            if is_inside:
                # Which telegrams were heard around it is not known, so both sides may still grow towards it.
                spans.insert(at, _Span(earlier.end, earlier.end, earlier.is_set))
                earlier.end = earlier.start
            self._insert(spans, at, new)
            if not is_set:
                return is_inside
            # An alarm that was shown without its time was sent earlier than it seemed, and may be this one.
            shown = next(
                (
                    span
                    for span in spans[at + 1 :]
                    if span.is_set and not (span.is_dated or span.has_come_again)
                ),
                None,
            )
            if shown and new.is_dated:
                shown.has_come_again = True
                return False
            return True
        return False

    @staticmethod
    def _insert(spans: list[_Span], at: int, span: _Span) -> None:
        spans.insert(at, span)
        del spans[:-_MAX_SPANS]
