"""Time goes forward: whether a telegram is newer than all that its device has said so far."""

from enum import Enum, auto
from typing import Any, NamedTuple
from zlib import crc32

from ..reception import ERA, LONG_GONE, SHORTEST_GAP, SLACK, Reception, Stamp, Timing
from ..wmbus.security import VERIFICATION
from ..wmbus.transport import Header

_COPY_WINDOW = 60  # after this, the same telegram by the same way is a device that repeats itself
_LATE_WINDOW = 600  # no repeater or live link is slower
_NEAR = 8  # access numbers that may be missed in a row, or overtaken
_BURST = 15  # a device never sends faster, but an upload does
_REMEMBERED = 16


class Verdict(Enum):
    """What a telegram is."""

    NEW = auto()
    COPY = auto()
    LATE = auto()
    BEHIND = auto()  # late, or the first after a restart: the next one tells
    RESTART = auto()  # new, and so was the one that is held


class Mark(NamedTuple):
    """The newest telegram."""

    heard: float
    access_number: int | None
    fingerprint: int
    source: str
    repeated: bool
    sure: bool
    stamp: Stamp | None


def fingerprint_of(header: Header) -> int:
    """Return a number that the copies of a telegram share."""
    payload, status = header.payload, header.status or 0
    if header.security_mode and payload[:2] != VERIFICATION:
        # Repeaters may append to the blocks. The access number is in them already, through the IV.
        return crc32(payload[: header.configuration & 0xF0 or None], status)
    return crc32(payload, (header.access_number or 0) << 8 | status)


class Order:
    """Judging changes nothing, so that a telegram which then fails to decrypt leaves no trace."""

    def __init__(self, stored: dict[str, Any] | None = None) -> None:
        self.newest: Mark | None = None
        self.held: Reception | None = None
        self._held_at = 0.0
        self._recent: dict[int, int | None] = {}  # fingerprint: access number
        if stored and stored["newest"]:
            mark = Mark(**stored["newest"])
            self.newest = mark._replace(stamp=mark.stamp and Stamp(*mark.stamp))
            self._recent = dict(stored["recent"])

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart."""
        newest = self.newest
        return {
            "newest": newest and newest._asdict() | {"stamp": newest.stamp and list(newest.stamp)},
            "recent": list(self._recent.items()),
        }

    def knows(self, fingerprint: int) -> bool:
        """Tell whether a telegram is among the last that were accepted."""
        return fingerprint in self._recent

    def is_in_doubt(self, reception: Reception) -> bool:
        """Tell whether nothing but its access number can say that a telegram is newer."""
        newest = self.newest
        return (
            reception.timing is Timing.UNSURE and newest is not None and reception.source.id != newest.source
        )

    def judge(self, reception: Reception, fingerprint: int, interval: float) -> Verdict:
        """Place a telegram, given the device's usual interval."""
        newest, number = self.newest, reception.header.access_number
        if newest is None:
            return Verdict.NEW
        # The same blocks under another access number would decrypt, but to other values.
        if reception.is_before(newest.heard, newest.stamp) or self._recent.get(fingerprint, number) != number:
            return Verdict.LATE
        if not newest.heard:
            return Verdict.NEW
        if (age := reception.clock_age(newest.stamp)) is not None:
            return self._by_number(reception, fingerprint, newest, age)
        age = reception.heard - min(newest.heard, reception.received)
        if reception.timing is Timing.UNSURE and not self._follows_undated(reception, newest):
            return self._of_unsure_age(reception, fingerprint, newest, age / interval)
        return self._by_number(reception, fingerprint, newest, age)

    @staticmethod
    def _follows_undated(reception: Reception, newest: Mark) -> bool:
        """Tell whether both came from a gateway without a clock, which uploads in order all the same."""
        return reception.source.id == newest.source and not reception.stamp and not newest.stamp

    def _by_number(self, reception: Reception, fingerprint: int, newest: Mark, age: float) -> Verdict:
        header = reception.header
        if age >= _LATE_WINDOW:
            return Verdict.NEW
        same_way = reception.source.id == newest.source and header.repeated == newest.repeated
        if header.access_number is None or newest.access_number is None:
            return Verdict.COPY if fingerprint == newest.fingerprint and age < _COPY_WINDOW else Verdict.NEW
        ahead = (header.access_number - newest.access_number) % 256
        if not ahead:
            same = fingerprint == newest.fingerprint or header.repeated or newest.repeated
            if same and (age < _COPY_WINDOW or not same_way):
                return Verdict.COPY
            return Verdict.RESTART if same_way and not same and self._continued(reception) else Verdict.NEW
        if fingerprint in self._recent and (not same_way or _NEAR < ahead < 128):
            return Verdict.COPY
        if ahead < 128:
            return Verdict.NEW
        behind = 256 - ahead
        if behind > _NEAR and reception.timing is Timing.SURE and not newest.sure:
            return Verdict.NEW
        restarted = self._has_restarted(reception, fingerprint, behind, same_way, age)
        return Verdict.RESTART if restarted else Verdict.BEHIND

    def _has_restarted(
        self, reception: Reception, fingerprint: int, behind: int, same_way: bool, age: float
    ) -> bool:
        held = self._continued(reception)
        if held is None:
            return False
        in_a_burst = reception.heard - held.heard < SHORTEST_GAP
        if in_a_burst and fingerprint in self._recent:
            return False  # a queue is sent again
        if same_way:
            # One way keeps its order, but for a moment. A restarted device counts from 0 or 1.
            return behind > _NEAR or age >= 30 or (behind > 2 and (held.header.access_number or 0) <= 2)
        return age >= _COPY_WINDOW or (behind > _NEAR and not in_a_burst)

    def _of_unsure_age(self, reception: Reception, fingerprint: int, newest: Mark, missed: float) -> Verdict:
        """Believe a telegram that may have been stored only if nothing says that it was."""
        number, stamp = reception.header.access_number, reception.stamp
        if fingerprint in self._recent:
            return Verdict.COPY
        if stamp and newest.heard - ERA < stamp.time < newest.heard - SLACK:
            return Verdict.BEHIND
        if number is None or newest.access_number is None or reception.heard - newest.heard > LONG_GONE:
            return Verdict.NEW
        # A day's upload runs through every access number, so one that fits is no proof in the midst of it.
        shows_now = stamp is not None and abs(reception.received - stamp.time) < SLACK
        if self.held and reception.received - self._held_at < _BURST and not shows_now:
            return Verdict.BEHIND
        if 0 < (number - newest.access_number) % 256 <= min(_NEAR + 2 * missed, 127):
            return Verdict.NEW
        return Verdict.RESTART if not stamp and self._continued(reception) else Verdict.BEHIND

    def _continued(self, reception: Reception, least: int = 1) -> Reception | None:
        """Return the held telegram if this one comes soon after it."""
        if self.held is None:
            return None
        ahead = ((reception.header.access_number or 0) - (self.held.header.access_number or 0)) % 256
        return self.held if least <= ahead <= _NEAR else None

    def hold(self, reception: Reception) -> None:
        """Keep a telegram that is behind, unless it only goes on from the one that is kept."""
        self.held = self._continued(reception, least=0) or reception
        self._held_at = reception.received

    def accept(self, reception: Reception, fingerprint: int, interval: float) -> float:
        """Make a telegram the newest, and return when it was heard."""
        header, heard, newest = reception.header, reception.heard, self.newest
        sure = reception.timing is Timing.SURE
        if not sure and newest and newest.heard and not self._follows_undated(reception, newest):
            # It cannot be younger than its distance from the one before allows.
            distance = reception.clock_age(newest.stamp)
            if distance is None and header.access_number is not None and newest.access_number is not None:
                distance = 2 * interval * ((header.access_number - newest.access_number) % 256 or 256)
            if distance is not None:
                heard = min(heard, newest.heard + distance)
        number, recent = header.access_number, self._recent
        self.newest = Mark(
            heard, number, fingerprint, reception.source.id, header.repeated, sure, reception.stamp
        )
        self.held = None
        recent[fingerprint] = number
        if len(recent) > _REMEMBERED:
            del recent[next(iter(recent))]
        return heard
