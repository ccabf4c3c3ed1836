"""Dates each reception once. An upload is held until it ends, and handed on in the order of the air."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import pairwise
from typing import NamedTuple

from ..wmbus.telegram import decode
from .events import Holes
from .gateway import Gateway
from .gateway_clock import RECENT, GatewayClock, shows_the_present
from .holes import holes_in, left_of
from .host_clock import HostClock
from .order import NEAR
from .reception import BURST_GAP, CLOCK_TOLERANCE, DAY, LONGEST_STORED, Dated, Reception, steps_between

UPLOAD_ENDS_AFTER = 7  # seconds without a stored telegram
MAX_GATEWAYS = 1000
MAX_HELD = 50_000  # packets; more are handed on in slices

_LONGEST_UPLOAD = 600  # one that goes on is ended in parts
_MOST_LOST = 48  # a larger step of the access number is a restart
_UNSET = 365 * DAY  # a stamp that is older is from a clock that had not been set
_STOPPED = 60  # a clock that shows one time for so long says nothing


class Batch(NamedTuple):
    """What an upload has of one device, the oldest first. Either all its times are sure, or none."""

    serial: str
    telegrams: list[Dated]
    is_last: bool  # otherwise another slice of the upload follows
    lacks_start: bool = False  # the upload came newest first, and has stopped short of the one before it


@dataclass(slots=True)
class _Upload:
    started: float
    last: float  # when a packet was last held
    previous: float  # when the gateway's upload before this one ended
    packets: list[Reception] = field(default_factory=list)
    serials: set[str] = field(default_factory=set)  # of all its slices
    is_sliced: bool = False

    @property
    def is_untimed_live(self) -> bool:
        """Whether its packets have no stamps, but must be live: a stored upload would repeat a device."""
        return 0 < len(self.packets) <= len(self.serials) and self.packets[-1].gateway_time is None


class Intake:
    """The only part that knows of gateways' clocks, and of the order in which they upload."""

    def __init__(self, clock: HostClock, zone: tzinfo, gateways: dict[str, Gateway]) -> None:
        self.zone, self.gateways, self._clock = zone, gateways, clock
        self._interim_clocks: dict[str, GatewayClock] = {}
        self._uploads: dict[str, _Upload] = {}
        self._last_stamps: dict[str, tuple[float, float]] = {}  # by gateway: a stamp, and its first arrival

    @property
    def uploading(self) -> set[str]:
        """The gateways whose uploads have not ended."""
        return set(self._uploads)

    def holds(self, serial: str) -> bool:
        """Tell whether an upload that has not ended brings a device."""
        return any(serial in upload.serials for upload in self._uploads.values())

    def is_live(self, reception: Reception) -> bool:
        """Tell whether a gateway's packet is sure to have come straight from the air."""
        time = self.time_of(reception)
        return time is not None and abs(self._arrival(reception) - time) < BURST_GAP

    def take(self, reception: Reception) -> Dated | None:
        """Return the reception with its time, or None if it is held."""
        arrival, source = self._arrival(reception), reception.source
        if reception.retained:
            time = self.time_of(reception) or 0
            return self._dated(reception, time if time < arrival + CLOCK_TOLERANCE else 0, is_sure=False)
        if not source.is_gateway:
            return self._dated(reception, arrival)
        gateway = self._use(source.id)
        self._read_clock(reception, arrival)
        is_live = self.is_live(reception)
        if reception.is_status:
            gateway.take_status(decode(reception.header).readings, arrival)
            self._upload_of(source.id)  # one is likely to follow
            return self._dated(reception, self.time_of(reception) or arrival)
        upload = self._uploads.get(source.id)
        if is_live and not (upload and reception.header.serial in upload.serials):
            gateway.take_packet(arrival, is_live=True)
            return self._dated(reception, self.time_of(reception) or arrival)
        stamp = reception.gateway_time
        is_first = not (upload and upload.packets) and self.time_of(reception) is None
        if is_first and stamp is not None and shows_the_present(stamp, arrival, self.zone):
            # Its clock is not known yet. A stored packet may show the present too, so the time is not sure.
            gateway.take_packet(arrival, is_live=True)
            return self._dated(reception, arrival, is_sure=False)
        upload = self._upload_of(source.id)
        gateway.take_packet(arrival, is_live=False)
        upload.packets.append(reception)
        upload.serials.add(reception.header.serial)
        if not is_live:
            upload.last = self._clock.now
        return None

    @property
    def is_full(self) -> bool:
        """Whether so much is held that `hand_on` gives slices."""
        return sum(len(upload.packets) for upload in self._uploads.values()) >= MAX_HELD

    def hand_on(self, may_end: bool = True, final: bool = False) -> Iterator[Batch | Holes]:
        """Yield the uploads that have ended, or all if it is `final`, or slices if too much is held."""
        now, is_full = self._clock.now, self.is_full
        for source, upload in list(self._uploads.items()):
            paused = now - (upload.started if upload.is_untimed_live else upload.last)
            is_over = paused >= UPLOAD_ENDS_AFTER or not 0 <= now - upload.started < _LONGEST_UPLOAD
            if has_ended := final or (may_end and is_over):
                del self._uploads[source]
            if has_ended or is_full:
                yield from self._batches(source, upload, has_ended)

    def _batches(self, source: str, upload: _Upload, has_ended: bool) -> Iterator[Batch | Holes]:
        gateway = self._use(source)
        is_untimed_live, packets, upload.packets = upload.is_untimed_live, upload.packets, []
        end = self._arrival(packets[-1]) if packets else 0
        stamps = [packet.gateway_time for packet in packets if packet.gateway_time is not None]
        times: list[float] = []
        sure_from = None
        if stamps:
            times, sure_from = self._clock_of(source).date_upload(stamps, end, self.zone, upload.previous)
        if is_untimed_live:
            gateway.take_packet(end, is_live=True)
        elif packets:
            _learn_schedule(gateway, times, end)
        gateway.end_session()
        if has_ended and sure_from is not None and not gateway.listens_every:
            yield from _holes(source, gateway, upload, sorted(times), end)
        elif not has_ended:
            upload.is_sliced = True
        lacks_start = bool(times) and 0 < upload.previous < times[-1] - RECENT and times[-1] < times[0]
        by_serial: dict[str, list[tuple[Reception, float | None]]] = defaultdict(list)
        each_time = iter(times)
        for packet in packets:
            by_serial[packet.header.serial].append(
                (packet, None if packet.gateway_time is None else next(each_time))
            )
        for serial in list(by_serial) + list(upload.serials - by_serial.keys()):
            own = by_serial.pop(serial, [])
            oldest = max(sure_from or 0, end - LONGEST_STORED)
            sure = [self._dated(packet, time) for packet, time in own if time is not None and time >= oldest]
            if sure and sure_from is not None and not self._clock.skew:
                yield Batch(serial, _by_time(sure), has_ended, lacks_start)
            else:
                yield Batch(serial, self._guess_times(own), has_ended)

    def _guess_times(self, packets: list[tuple[Reception, float | None]]) -> list[Dated]:
        """Order a device's packets by their access numbers, and space them back from the newest."""
        numbers = [packet.header.access_number for packet, _ in packets]
        steps = [steps_between(*pair) for pair in pairwise(numbers)]
        if sum(step >= 128 for step in steps) <= sum(0 < step < 128 for step in steps):
            packets.reverse()
        numbers = [packet.header.access_number for packet, _ in packets]
        # A live packet may come in the midst of stored ones. The next will bring its count anyway.
        strays = {
            at
            for at in range(1, len(packets) - 1)
            if steps_between(numbers[at + 1], numbers[at - 1])
            <= NEAR
            < steps_between(numbers[at + 1], numbers[at])
        }
        packets = [packet for at, packet in enumerate(packets) if at not in strays]
        guessed: dict[int, Dated] = {}  # the newest first, and each telegram once
        later = None
        for packet, time in packets:
            if later is None:
                is_likely = time is not None and self._arrival(packet) - time < _UNSET
                time = time if time is not None and is_likely else self._arrival(packet)
            elif time is None or not 0 <= later.time - time < LONGEST_STORED:
                step = steps_between(packet.header.access_number, later.number)
                time = later.time - packet.header.product.interval * (step if step <= _MOST_LOST else 1)
            later = self._dated(packet, time, is_sure=False)
            guessed.setdefault(later.fingerprint, later)
        return list(guessed.values())[::-1]

    def _dated(self, reception: Reception, time: float, is_sure: bool = True) -> Dated:
        arrival = self._arrival(reception)
        return Dated.of(reception, min(time, arrival), is_sure and not self._clock.skew, arrival)

    def _arrival(self, reception: Reception) -> float:
        return min(reception.received + self._clock.skew, self._clock.now)

    def time_of(self, reception: Reception) -> float | None:
        """Return a packet's air time, if its gateway's clock has not changed since it was stamped."""
        source, stamp = reception.source.id, reception.gateway_time
        if source not in self.gateways:
            return None
        offset = self._clock_of(source).offset_at(self._arrival(reception), self.zone)
        return None if stamp is None or offset is None else stamp + offset

    def _read_clock(self, reception: Reception, arrival: float) -> None:
        if (stamp := reception.gateway_time) is None:
            return
        source = reception.source.id
        last, since = self._last_stamps.get(source, (None, 0))
        if stamp != last:
            self._last_stamps[source] = (stamp, arrival)
        elif arrival - since > _STOPPED:
            reception.gateway_time = None
            return
        self._clock_of(source).learn(stamp, arrival, self.zone, reception.is_status)

    def _clock_of(self, source: str) -> GatewayClock:
        """While the host's clock is behind, what is known of a gateway's is put aside."""
        if self._clock.skew:
            return self._interim_clocks.setdefault(source, GatewayClock())
        self._interim_clocks.clear()
        return self.gateways[source].clock

    def _upload_of(self, source: str) -> _Upload:
        if source not in self._uploads:
            now = self._clock.now
            self._uploads[source] = _Upload(now, now, self.gateways[source].last_upload)
        return self._uploads[source]

    def _use(self, source: str) -> Gateway:
        """Move a gateway to the end, so that the one unused for longest is the first to be forgotten."""
        gateways = self.gateways
        gateway = gateways[source] = gateways.pop(source) if source in gateways else Gateway()
        if len(gateways) > MAX_GATEWAYS:
            del gateways[oldest := next(iter(gateways))]
            self._last_stamps.pop(oldest, None)
        return gateway


def _learn_schedule(gateway: Gateway, times: list[float], end: float) -> None:
    """Note that a gateway stores, unless its packets were only a little late."""
    span = end - min(times, default=0)
    if span > CLOCK_TOLERANCE:
        reaches_now = end - max(times, default=0) < RECENT < span < LONGEST_STORED
        gateway.end_upload(span if reaches_now else 0)


def _holes(source: str, gateway: Gateway, upload: _Upload, times: list[float], end: float) -> Iterator[Holes]:
    """An upload that begins in a hole of the one before is the rest of that."""
    before = gateway.holes
    if any(start <= time <= until for start, until in before for time in (times[0], times[-1])):
        gateway.holes = left_of(before, times)
        yield Holes(source, gateway.holes, len(times), is_rest=True)
    elif not upload.is_sliced and (holes := holes_in(times, upload.previous or times[0], end)):
        gateway.holes = holes
        yield Holes(source, holes, len(times), is_rest=False)


def _by_time(telegrams: list[Dated]) -> list[Dated]:
    """Sort by air time. Telegrams of one second keep their order, whichever way the upload came."""
    if telegrams[0].time > telegrams[-1].time:
        telegrams.reverse()
    return sorted(telegrams, key=lambda dated: dated.time)
