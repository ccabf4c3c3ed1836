"""Whether a telegram is newer than all that its device has said so far.

Air times decide where they are far enough apart. Otherwise the access number does: it rises by one with
each telegram, wraps after 255, and starts from zero when the device restarts.
"""

from dataclasses import asdict, dataclass
from enum import Enum, auto
from typing import Any

from .reception import BURST_GAP, CLOCK_TOLERANCE, REPEATER_DELAY, Dated, steps_between

NEAR = 8  # access numbers that may be missed in a row, or overtaken

_COPY_WINDOW = 60  # after this, the same telegram by the same way is a device that repeats itself
_LATE_WINDOW = 600  # no repeater or live link is slower
_REMEMBERED = 16
_SHORTEST_PERIOD = 16  # seconds between a device's telegrams


class Verdict(Enum):
    """What a telegram is."""

    NEW = auto()
    COPY = auto()  # of one that was accepted
    PAST = auto()  # older than the newest
    BEHIND = auto()  # late, or the first after a restart: the next one tells
    RESTART = auto()  # new, and so was the one that is held


@dataclass(slots=True)
class Newest:
    """What is remembered of the newest telegram."""

    heard: float
    access_number: int | None
    fingerprint: int
    source: str
    repeated: bool
    sure: bool


class Order:
    """Judging changes nothing, so that a telegram which then fails to decrypt leaves no trace."""

    def __init__(self, stored: dict[str, Any] | None = None) -> None:
        self.newest = Newest(**stored["newest"]) if stored and stored["newest"] else None
        self.held: Dated | None = None
        self._recent: dict[int, int | None] = dict(stored["recent"]) if stored else {}  # by fingerprint
        self._before_jump: Newest | None = None  # late copies from before a restart are near this one

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        return {"newest": self.newest and asdict(self.newest), "recent": list(self._recent.items())}

    def knows(self, fingerprint: int) -> bool:
        """Tell whether a telegram is among the last that were accepted."""
        return fingerprint in self._recent

    def judge(self, dated: Dated) -> Verdict:
        """Place a telegram."""
        newest, number = self.newest, dated.number
        if newest is None:
            return Verdict.NEW
        # The same blocks under another access number would decrypt, but to other values.
        if not dated.time or self._recent.get(dated.fingerprint, number) != number:
            return Verdict.PAST
        age = dated.time - newest.heard
        if age < -CLOCK_TOLERANCE:
            return Verdict.PAST
        if age < _LATE_WINDOW:
            return self._by_number(dated, newest, age)
        held = self._continued(dated)
        is_from_zero = held and (held.number or 0) <= 2 + (held.time - newest.heard) / _SHORTEST_PERIOD
        return Verdict.RESTART if is_from_zero else Verdict.NEW

    def accept(self, dated: Dated) -> None:
        """Make a telegram the newest."""
        reception, before, recent = dated.reception, self.newest, self._recent
        if before and steps_between(before.access_number, dated.number) > NEAR:
            self._before_jump = before
        source, repeated = reception.source.id, reception.header.repeated
        self.newest = Newest(dated.time, dated.number, dated.fingerprint, source, repeated, dated.is_sure)
        self.held = None
        recent[dated.fingerprint] = dated.number
        if len(recent) > _REMEMBERED:
            del recent[next(iter(recent))]

    def hold(self, dated: Dated) -> None:
        """Keep a telegram that is behind, unless it only goes on from the one that is kept."""
        self.held = self._continued(dated, least=0) or dated

    def withdraw(self, fingerprint: int) -> None:
        """Forget a telegram that was accepted unread, and has turned out to be unreadable."""
        self._recent.pop(fingerprint, None)
        self.newest = None

    def _by_number(self, dated: Dated, newest: Newest, age: float) -> Verdict:
        header, is_same = dated.reception.header, dated.fingerprint == newest.fingerprint
        steps = steps_between(newest.access_number, dated.number)
        same_way = dated.reception.source.id == newest.source and header.repeated == newest.repeated
        if dated.number is None:
            return Verdict.COPY if is_same and age < _COPY_WINDOW else Verdict.NEW
        if not steps:
            is_same |= header.repeated or newest.repeated
            if is_same and (age < _COPY_WINDOW or not same_way):
                return Verdict.COPY
            return Verdict.RESTART if same_way and not is_same and self._continued(dated) else Verdict.NEW
        if self.knows(dated.fingerprint) and (not same_way or NEAR < steps < 128):
            return Verdict.COPY
        if steps > NEAR and (age < 0 or ((header.repeated or not same_way) and self._is_before_jump(dated))):
            return Verdict.PAST
        # A guessed time may be hours too late, and then the access number says nothing.
        if steps < 128 or (steps < 256 - NEAR and dated.is_sure and not newest.sure):
            return Verdict.NEW
        # A late telegram would have come sooner, and seldom has one of the first numbers.
        if (
            dated.number <= 2
            and age > 2 * REPEATER_DELAY
            and not (self.held or self.knows(dated.fingerprint))
        ):
            return Verdict.NEW
        return Verdict.RESTART if self._has_restarted(dated, newest, 256 - steps, age) else Verdict.BEHIND

    def _has_restarted(self, dated: Dated, newest: Newest, behind: int, age: float) -> bool:
        """Tell whether a telegram that is behind, and the one that is held, follow a restart."""
        if (held := self._continued(dated)) is None:
            return False
        in_a_burst, repeated = dated.time - held.time < BURST_GAP, dated.reception.header.repeated
        if in_a_burst and self.knows(dated.fingerprint):
            return False  # a queue is sent again
        is_far = behind > NEAR or (behind > 2 and (held.number or 0) <= 2)
        if dated.reception.source.id == newest.source and (newest.repeated or not repeated):
            # Only a repeater's telegrams can be out of order for as long as 30 seconds.
            return is_far or (age >= 30 and not repeated)
        return is_far and not in_a_burst

    def _is_before_jump(self, dated: Dated) -> bool:
        before = self._before_jump
        if before is None or dated.time - before.heard >= _LATE_WINDOW:
            return False
        steps = steps_between(before.access_number, dated.number)
        return min(steps, 256 - steps) <= NEAR

    def _continued(self, dated: Dated, least: int = 1) -> Dated | None:
        """Return the held telegram if this one's access number comes soon after it."""
        if (held := self.held) is None:
            return None
        most = min(NEAR + max(dated.time - held.time, 0) / _SHORTEST_PERIOD, 127)
        return held if least <= steps_between(held.number, dated.number) <= most else None
