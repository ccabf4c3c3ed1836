"""Whether a telegram is newer than all that its device has said so far.

Air times decide where they are far enough apart. Otherwise the access number does: it rises by one with
each telegram, wraps after 255, and starts from zero when the device restarts.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from enum import Enum, auto
from typing import Any

from .reception import BURST_GAP, CLOCK_TOLERANCE, AirTime, Dated, Stamp, Timing

_COPY_WINDOW = 60  # after this, the same telegram by the same way is a device that repeats itself
_LATE_WINDOW = 600  # no repeater or live link is slower
_NEAR = 8  # access numbers that may be missed in a row, or overtaken
_SURELY_NOT_WRAPPED = 200  # periods, in which an access number cannot have gone round
_REMEMBERED = 16
_SHORTEST_PERIOD = 16  # seconds between a device's telegrams


def _tolerance(periods: float) -> float:
    return 1.5 + abs(periods) / 50


def _fits(steps: int, periods: float) -> bool:
    """Tell whether the steps of an access number are those of a device that has run for so many periods."""
    return abs((steps - periods + 128) % 256 - 128) < _tolerance(periods)


class Verdict(Enum):
    """What a telegram is."""

    NEW = auto()
    COPY = auto()  # of one that was accepted
    PAST = auto()  # older than the newest
    BEHIND = auto()  # late, or the first after a restart: the next one tells
    RESTART = auto()  # new, and so was the one that is held
    DOUBTFUL = auto()  # it may have been stored for hours: the end of its upload tells


@dataclass(slots=True)
class Newest:
    """What is remembered of the newest telegram."""

    heard: float
    access_number: int | None
    fingerprint: int
    source: str
    repeated: bool
    sure: bool
    stamp: Stamp | None

    def age(self, air: AirTime) -> float:
        """Return how much later another telegram was on the air."""
        by_stamps = air.stamp.since(self.stamp) if air.stamp else None
        if by_stamps is not None:
            return by_stamps
        if not self.sure and self.stamp and air.stamp and air.stamp.gateway == self.stamp.gateway:
            # The clock was set between the two, so this one's time can no longer be told.
            return max(air.time - self.heard, _LATE_WINDOW)
        return air.time - self.heard

    def shares_clock(self, air: AirTime) -> bool:
        """Tell whether one gateway's clock has stamped both telegrams, and was not set in between."""
        return air.stamp is not None and air.stamp.since(self.stamp) is not None

    def steps(self, number: int | None) -> int | None:
        """Return how far an access number is ahead, from 0 to 255."""
        return None if number is None or self.access_number is None else (number - self.access_number) % 256

    def has_restarted(self, dated: Dated, period: float) -> bool:
        """Tell whether a later telegram's access number has come from zero, and not from this one's."""
        number, seconds = dated.reception.header.access_number or 0, self.age(dated.air)
        if (steps := self.steps(number)) is None or _fits(steps, seconds / period):
            return False
        return abs(steps * period - seconds) > CLOCK_TOLERANCE and number <= 3 + 1.02 * seconds / period


class Order:
    """Judging changes nothing, so that a telegram which then fails to decrypt leaves no trace."""

    def __init__(self, stored: dict[str, Any] | None = None) -> None:
        self.newest: Newest | None = None
        self.held: Dated | None = None
        self._recent: dict[int, int | None] = {}  # fingerprint: access number
        self._before_jump: Newest | None = None  # late copies from before a restart are near this one
        self._last: Dated | None = None  # the last that was read, in whatever order
        self._timed: Dated | None = None  # the last of those whose time was exact
        if stored and stored["newest"]:
            newest = Newest(**stored["newest"])
            self.newest = replace(newest, stamp=newest.stamp and Stamp(*newest.stamp))
            self._recent = dict(stored["recent"])

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        newest = self.newest
        return {
            "newest": newest and asdict(newest) | {"stamp": newest.stamp and list(newest.stamp)},
            "recent": list(self._recent.items()),
        }

    def knows(self, fingerprint: int) -> bool:
        """Tell whether a telegram is among the last that were accepted."""
        return fingerprint in self._recent

    def is_newest(self, dated: Dated) -> bool:
        """Tell whether a telegram is the newest once more."""
        return self.newest is not None and dated.fingerprint == self.newest.fingerprint

    def correct_times(self, correct: Callable[[float], float]) -> None:
        """Correct the times that were noted by a wrong clock."""
        if self.newest:
            self.newest = replace(self.newest, heard=correct(self.newest.heard))
        self.held = self._before_jump = self._last = self._timed = None

    def choose_time(self, air: AirTime, number: int | None, period: float | None) -> AirTime:
        """Of two possible air times, take the one that the access number fits, or the upload's order."""
        assert air.alternative
        timed, last, times = self._timed, self._last, (air.time, air.alternative)
        newest = self.newest and (self.newest.heard, self.newest.access_number)
        known = (timed.air.time, timed.reception.header.access_number) if timed else newest
        if known and period and number is not None and known[1] is not None:
            fitting = [time for time in times if _fits(number - known[1], (time - known[0]) / period)]
            apart = abs(((times[1] - times[0]) / period + 128) % 256 - 128)
            if len(fitting) == 1 and apart > 1 + _tolerance((times[0] - known[0]) / period):
                return AirTime(min(fitting[0], air.received), air.received, air.timing)
        if last and air.received - last.air.received < (BURST_GAP if air.delay < BURST_GAP else _COPY_WINDOW):
            nearer, other = sorted(times, key=lambda time: abs(time - last.air.time))
            return replace(air, time=min(nearer, air.received), alternative=other)
        return air

    def judge(self, dated: Dated) -> Verdict:
        """Place a telegram."""
        reception, air, fingerprint = dated
        newest, number = self.newest, reception.header.access_number
        if newest is None:
            return Verdict.NEW
        # The same blocks under another access number would decrypt, but to other values.
        if air.timing is Timing.UNKNOWN or self._recent.get(fingerprint, number) != number:
            return Verdict.PAST
        if not newest.heard:
            return Verdict.NEW
        age = newest.age(air)
        same_clock = newest.shares_clock(air)
        # One clock gives the order, unless a repeater has delayed the newest.
        if age < (0 if same_clock and not newest.repeated else -CLOCK_TOLERANCE):
            return Verdict.PAST
        is_comparable = same_clock or (reception.source.id == newest.source and not air.stamp)
        if air.timing is Timing.UNSURE and not is_comparable:
            return Verdict.COPY if fingerprint in self._recent else Verdict.DOUBTFUL
        if age < _LATE_WINDOW:
            return self._by_number(dated, newest, age)
        return Verdict.RESTART if self._continued(dated) and self._is_held_from_zero() else Verdict.NEW

    def may_be_new(self, dated: Dated, period: float | None) -> bool:
        """Tell whether a telegram only seems to be from the past, since the newest is older than it seems."""
        newest, header, air = self.newest, dated.reception.header, dated.air
        if newest is None or newest.sure or not air.is_exact or dated.fingerprint in self._recent:
            return False
        if newest.shares_clock(air):
            return False
        has_not_wrapped = newest.heard - air.time < _SURELY_NOT_WRAPPED * (period or header.product.interval)
        return has_not_wrapped and 0 < (newest.steps(header.access_number) or 0) <= 2 * _NEAR

    def can_follow(self, dated: Dated, period: float) -> bool:
        """Tell whether the device can have reached a doubtful telegram's access number by now."""
        assert self.newest
        steps = self.newest.steps(dated.reception.header.access_number)
        return steps is None or 0 < steps <= min(_NEAR + 2 * self.newest.age(dated.air) / period, 127)

    def accept(self, dated: Dated) -> None:
        """Make a telegram the newest."""
        reception, air, fingerprint = dated
        header, before, recent = reception.header, self.newest, self._recent
        if before and (before.steps(header.access_number) or 0) > _NEAR:
            self._before_jump = before
        self.newest = Newest(
            air.time,
            header.access_number,
            fingerprint,
            reception.source.id,
            header.repeated,
            air.timing is Timing.SURE,
            air.stamp,
        )
        self.held = None
        self.pass_over(dated)
        recent[fingerprint] = header.access_number
        if len(recent) > _REMEMBERED:
            del recent[next(iter(recent))]

    def hold(self, dated: Dated) -> None:
        """Keep a telegram that is behind, unless it only goes on from the one that is kept."""
        self.held = self._continued(dated, least=0) or dated
        self.pass_over(dated)

    def pass_over(self, dated: Dated) -> None:
        """Note that a telegram has been read, whatever its place in the order."""
        self._last = dated
        if dated.air.is_exact:
            self._timed = dated

    def withdraw(self, fingerprint: int) -> None:
        """Forget a telegram that was accepted unread, and has turned out to be unreadable."""
        self._recent.pop(fingerprint, None)
        self.newest = None

    def _by_number(self, dated: Dated, newest: Newest, age: float) -> Verdict:
        header, fingerprint = dated.reception.header, dated.fingerprint
        steps = newest.steps(header.access_number)
        if steps is None:
            return Verdict.COPY if fingerprint == newest.fingerprint and age < _COPY_WINDOW else Verdict.NEW
        same_way = dated.reception.source.id == newest.source and header.repeated == newest.repeated
        if not steps:
            same = fingerprint == newest.fingerprint or header.repeated or newest.repeated
            if same and (age < _COPY_WINDOW or not same_way):
                return Verdict.COPY
            return Verdict.RESTART if same_way and not same and self._continued(dated) else Verdict.NEW
        if fingerprint in self._recent and (not same_way or _NEAR < steps < 128):
            return Verdict.COPY
        if steps > _NEAR and (header.repeated or not same_way) and self._is_from_before_jump(dated):
            return Verdict.PAST
        if steps < 128:
            return Verdict.NEW
        return self._behind(dated, newest, 256 - steps, same_way, age)

    def _behind(self, dated: Dated, newest: Newest, behind: int, same_way: bool, age: float) -> Verdict:
        if age < 0:
            return Verdict.PAST
        if behind > _NEAR and dated.air.timing is Timing.SURE and not newest.sure:
            return Verdict.NEW  # the newest may be hours older than it seemed
        held = self._continued(dated)
        if held is None:
            return Verdict.BEHIND
        in_a_burst = dated.air.time - held.air.time < BURST_GAP
        if in_a_burst and dated.fingerprint in self._recent:
            return Verdict.BEHIND  # a queue is sent again
        from_zero = behind > 2 and (held.reception.header.access_number or 0) <= 2
        if in_a_burst and dated.air.timing is Timing.UNSURE and not dated.air.stamp:
            # In an upload without times, a restart shows only by its low access numbers.
            restarted = behind > 2 and (held.reception.header.access_number or 0) <= _NEAR
        elif same_way or (dated.reception.source.id == newest.source and not dated.reception.header.repeated):
            # A repeater may overtake itself. A stick keeps the order, but for a moment.
            restarted = from_zero or behind > _NEAR or (age >= 30 and not dated.reception.header.repeated)
        else:
            restarted = not in_a_burst and (from_zero or behind > _NEAR)
        return Verdict.RESTART if restarted else Verdict.BEHIND

    def _is_from_before_jump(self, dated: Dated) -> bool:
        before = self._before_jump
        if before is None or dated.air.time - before.heard >= _LATE_WINDOW:
            return False
        steps = before.steps(dated.reception.header.access_number) or 0
        return min(steps, 256 - steps) <= _NEAR

    def _continued(self, dated: Dated, least: int = 1) -> Dated | None:
        """Return the held telegram if this one's access number comes soon after it."""
        if self.held is None:
            return None
        number, held = (each.reception.header.access_number or 0 for each in (dated, self.held))
        most = min(_NEAR + (dated.air.time - self.held.air.time) / _SHORTEST_PERIOD, 127)
        return self.held if least <= (number - held) % 256 <= max(most, _NEAR) else None

    def _is_held_from_zero(self) -> bool:
        """Tell whether a restart since the newest can have got as far as the held access number."""
        assert self.held
        assert self.newest
        number = self.held.reception.header.access_number or 0
        return number <= 2 + self.newest.age(self.held.air) / _SHORTEST_PERIOD
