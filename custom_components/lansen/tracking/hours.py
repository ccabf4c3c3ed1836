"""A device's measurements by the hour, so that stored telegrams can go into statistics where they belong.

Live telegrams count too, since an upload may cover only part of an hour. Times are on the wall clock.
"""

import zlib
from array import array
from base64 import b64decode, b64encode
from collections.abc import Collection, Iterator
from itertools import chain, repeat
from math import inf
from struct import Struct
from typing import Any, NamedTuple

from ..wmbus.layout import Readings
from .reception import CLOCK_TOLERANCE, HOUR, Dated

_SLOT = 15  # seconds, so that a time within its hour fits a byte
# Each name has four numbers in an hour: how many values, their sum, the least and the greatest.
_EMPTY = array("d", (0, 0, inf, -inf))
_MAX_ROWS = 16
_STORED_HEAD = Struct("<q??32sH")  # start, is changed, was uploaded, access numbers, bytes of figures


class Figures(NamedTuple):
    """A measurement in one hour."""

    mean: float
    min: float
    max: float


class _Hour:
    __slots__ = ("figures", "numbers", "telegrams", "was_uploaded")

    def __init__(self) -> None:
        self.telegrams = bytearray()  # the access number and the slot of each
        self.numbers = 0  # a bit for each access number that release 1.1.0 stored, which has no time
        self.figures = array("d")
        self.was_uploaded = False

    def has(self, number: int, second: float) -> bool:
        """Tell whether an access number was heard at about a second of the hour."""
        at = -1
        while (at := self.telegrams.find(number, at + 1)) >= 0:
            if not at % 2 and abs((self.telegrams[at + 1] + 0.5) * _SLOT - second) <= CLOCK_TOLERANCE:
                return True
        return bool(self.numbers >> number & 1)


def hour_of(time: float) -> int:
    """Return the start of the hour that a time is in."""
    return int(time // HOUR) * HOUR


class HeardHours:
    """The hours from `since` on in which a device was heard, or may have been."""

    def __init__(
        self, since: int = 0, bits: str = "0", doubt_from: float = 0, doubt_until: float = 0
    ) -> None:
        self.since, self._bits = int(since), int(bits, 16)
        # What was heard between these times is lost. That may have been an upload, of any earlier hour.
        self.in_doubt = (float(doubt_from), float(doubt_until))

    def as_stored(self) -> list[Any]:
        """Return the arguments that make this."""
        return [self.since, f"{self._bits:x}", *self.in_doubt]

    def add(self, dated: Dated) -> None:
        """Note a telegram. One whose time is not sure may be from any hour up to its arrival."""
        self.since = self.since or hour_of(dated.received)
        if not dated.is_sure and not dated.reception.retained:
            self.forget_before(hour_of(dated.received) + HOUR)
        elif dated.time >= self.since:
            self._bits |= 1 << int(dated.time - self.since) // HOUR

    def doubt(self, since: float, until: float) -> None:
        """Note that nothing is known of what was heard between two times."""
        earlier, end = self.in_doubt
        self.in_doubt = (min(since, earlier) if end >= self.since else since, max(until, end))

    def missing(self, until: int) -> set[int]:
        """Return the start of each hour before a time that was surely not heard."""
        starts = range(self.since, until, HOUR) if self.since else ()
        unheard = (start for number, start in enumerate(starts) if not self._bits >> number & 1)
        return {start for start in unheard if not hour_of(self.in_doubt[0]) <= start <= self.in_doubt[1]}

    def forget_before(self, start: int) -> None:
        """Know nothing of the hours before one."""
        if 0 < self.since < start:
            self.since, self._bits = start, self._bits >> (start - self.since) // HOUR

    def trim(self, earliest: float, now: float) -> None:
        """Keep to the hours between two times."""
        if self.since > now + HOUR:  # the clock was ahead
            self.since, self._bits = hour_of(now) + HOUR, 0
        self.forget_before(hour_of(earliest))


class Hours:
    """`changed` has the start of each hour that stored telegrams have added to, until that is written."""

    def __init__(self, measured: Collection[str]) -> None:
        self.changed: set[int] = set()
        self.revision = 0  # rises with all that a stored telegram adds
        self.has_uploads = False
        # The sensors whose statistics were last written, each with its first hour if that is known.
        self.written_to: dict[str, int | None] = {}
        self.deleted_before: dict[str, int] = {}  # for the sensors whose statistics the owner has deleted
        self.heard = HeardHours()
        self._measured = measured
        self._places: dict[str, int] = {}  # where a name's numbers are in each hour
        self._hours: dict[int, _Hour] = {}
        # The values of telegrams that are not summed up yet. They share an hour and their names.
        self._rows: list[tuple[Any, ...]] = []
        self._rows_hour, self._rows_names = _Hour(), tuple[str, ...]()

    def as_stored(self) -> dict[str, Any]:
        """Return what outlasts a restart. It is packed, since a large site has a million numbers."""
        self._sum_up()
        packed = bytearray()
        for start, hour in self._hours.items():
            figures, numbers = hour.figures.tobytes(), hour.numbers.to_bytes(32)
            packed += _STORED_HEAD.pack(
                start, start in self.changed, hour.was_uploaded, numbers, len(figures)
            )
            packed += figures
        hours = b64encode(zlib.compress(packed, 1)).decode()
        return {
            "names": list(self._places),
            "written_to": list(self.written_to),
            "began": list(self.written_to.values()),
            "deleted_before": self.deleted_before.copy(),
            "heard": self.heard.as_stored(),
            "hours": hours,
            "telegrams": b" ".join(b64encode(hour.telegrams) for hour in self._hours.values()).decode(),
        }

    def restore(self, stored: dict[str, Any]) -> None:
        """Undo `as_stored`. What is damaged raises ValueError, and changes nothing."""
        try:
            places = {name: len(_EMPTY) * index for index, name in enumerate(stored["names"])}
            began = (None if start is None else int(start) for start in stored.get("began", ()))
            written_to = dict(zip(map(str, stored["written_to"]), chain(began, repeat(None)), strict=False))
            deleted = {key: int(start) for key, start in dict(stored.get("deleted_before", ())).items()}
            heard = HeardHours(*stored.get("heard", ()))
            packed = zlib.decompress(b64decode(stored["hours"]))
            telegrams = iter([*map(b64decode, str(stored.get("telegrams", "")).split(" "))])
        except (KeyError, TypeError, zlib.error) as error:
            raise ValueError("The stored history is damaged") from error
        self._rows.clear()
        self.heard, self.deleted_before = heard, deleted
        self._places, self._hours, self.changed, self.written_to, at = places, {}, set(), written_to, 0
        while at < len(packed):
            start, is_changed, was_uploaded, numbers, size = _STORED_HEAD.unpack_from(packed, at)
            at += _STORED_HEAD.size + size
            hour = self._hour(start, was_uploaded)
            hour.numbers, hour.telegrams = int.from_bytes(numbers), bytearray(next(telegrams, b""))
            if not is_changed:
                self.changed.discard(start)
            hour.figures.frombytes(packed[at - size : at])

    def knows(self, time: float, number: int | None) -> bool:
        """Tell whether a telegram has been counted. After a restart, an access number may come twice."""
        return number is not None and any(
            (hour := self._hours.get(start)) and hour.has(number, time - start)
            for start in {hour_of(time - CLOCK_TOLERANCE), hour_of(time + CLOCK_TOLERANCE)}
        )

    def add(self, time: float, number: int | None, readings: Readings, stored: bool) -> None:
        """Count a telegram's measurements. They are summed up several at a time, which is faster."""
        hour, names = self._hour(time, stored), tuple(readings)
        if number is not None:
            hour.telegrams.extend((number, int(time % HOUR) // _SLOT))
        if hour is not self._rows_hour or names != self._rows_names:
            self._sum_up()
            self._rows_hour, self._rows_names = hour, names
        self._rows.append(tuple(readings.values()))
        if len(self._rows) >= _MAX_ROWS:
            self._sum_up()

    def measurements(self, start: int) -> Iterator[tuple[str, Figures]]:
        """Yield the figures of an hour."""
        self._sum_up()
        figures = self._hours[start].figures
        for name, at in self._places.items():
            if at < len(figures) and figures[at] and name in self._measured:
                yield name, Figures(figures[at + 1] / figures[at], figures[at + 2], figures[at + 3])

    def unwritten_totals(self, name: str) -> dict[int, tuple[float, float]]:
        """Return a counter's least and greatest total in the changed hours that release 1.1.0 stored."""
        if (at := self._places.get(name)) is None:
            return {}
        totals = ((start, self._hours[start].figures[at + 2 : at + 4]) for start in self.changed)
        return {start: (pair[0], pair[1]) for start, pair in totals if pair and pair[0] < inf}

    @property
    def uploaded(self) -> set[int]:
        """The start of each hour that an upload has added to."""
        return {start for start, hour in self._hours.items() if hour.was_uploaded}

    def trim(self, earliest: float, now: float, most: int) -> None:
        """Forget the hours outside two times, and all but the newest of those that are not changed."""
        hours = self._hours
        self.heard.trim(earliest, now)
        unchanged = sorted(hours.keys() - self.changed)
        for start in {*unchanged[:-most], *(start for start in hours if not earliest <= start <= now)}:
            del hours[start]
            self.changed.discard(start)

    def _sum_up(self) -> None:
        rows, figures = self._rows, self._rows_hour.figures
        for name, column in zip(self._rows_names, zip(*rows, strict=True), strict=False):
            if name in self._measured and (values := [value for value in column if value is not None]):
                at = self._make_room(figures, name)
                figures[at] += len(values)
                figures[at + 1] += sum(values)
                figures[at + 2] = min(figures[at + 2], *values)
                figures[at + 3] = max(figures[at + 3], *values)
        rows.clear()

    def _hour(self, time: float, stored: bool) -> _Hour:
        start = hour_of(time)
        hour = self._hours.get(start) or self._hours.setdefault(start, _Hour())
        if stored or hour.was_uploaded:
            self.changed.add(start)
        if stored:
            self.revision += 1
            hour.was_uploaded = self.has_uploads = True
        return hour

    def _make_room(self, figures: array[float], name: str) -> int:
        at = self._places.setdefault(name, len(_EMPTY) * len(self._places))
        while at >= len(figures):
            figures.extend(_EMPTY)
        return at
