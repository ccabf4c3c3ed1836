"""What sticks and gateways hear, and when they pass it on to Home Assistant."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter
from random import Random

from ..gateway import GW5
from .allowances import LIVE_PROOF, UPLOAD_SHOWN
from .gateway_clock import GatewayClock
from .life import Life, Telegram
from .plan import DAY, HOUR, LISTENING, MINUTE, Clock, GatewayPlan, Path, Plan, ReceiverPlan, Span, Status

_STATUS_INTERVAL = 12 * HOUR
_RSSI = -70


@dataclass(slots=True, eq=False)
class Delivery:
    """A frame from a stick, or a gateway's packet. Only a status has no telegram."""

    receiver: ReceiverPlan
    heard: float
    arrival: float
    serial: str = ""
    telegram: Telegram | None = None
    repeated: bool = False
    data: bytes = b""
    topic: str | None = None
    stamp: datetime | None = None
    upload: Span | None = None  # when the upload that it is part of began and ended
    is_dated: bool = True  # whether its time on the air can be told, by when it is due
    is_ambiguous: bool = False  # its stamp is one that the clock showed twice
    due: float = 0  # when it must show


def deliveries_of(plan: Plan, lives: Mapping[str, Life]) -> list[Delivery]:
    """Return all that reaches Home Assistant, in the order of arrival."""
    deliveries: list[Delivery] = []
    for receiver in plan.receivers:
        radio = _Radio(receiver, lives, Random(f"{plan.seed} {receiver.name}"))
        if isinstance(receiver, GatewayPlan):
            deliveries += _Gateway(receiver, plan, radio).deliveries()
            continue
        for delivery in _while_up(radio.hear(plan.span), plan, receiver.outage):
            delivery.data, delivery.due = radio.frame(delivery), delivery.arrival
            deliveries.append(delivery)
    return sorted(deliveries, key=attrgetter("arrival"))


def _while_up(deliveries: list[Delivery], plan: Plan, outage: Span | None = None) -> list[Delivery]:
    """Leave out what comes while Home Assistant is down: its MQTT client starts with a clean session."""
    gaps = [Span(-math.inf, plan.span.start), *(restart.down for restart in plan.restarts)]
    for start, end in [*gaps, outage] if outage else gaps:
        deliveries = [each for each in deliveries if not start <= each.arrival <= end]
    return deliveries


class _Radio:
    def __init__(self, receiver: ReceiverPlan, lives: Mapping[str, Life], random: Random) -> None:
        self._receiver, self._lives, self.random = receiver, lives, random

    def hear(self, span: Span, last_only: bool = False) -> list[Delivery]:
        """Return what is heard of the telegrams of a span: all, or only the last by each path."""
        heard: list[Delivery] = []
        for path in self._receiver.paths:
            for delivery in self._backwards(path, span):
                heard.append(delivery)
                if last_only and delivery.heard <= span.end:
                    break
        return sorted(heard, key=attrgetter("heard"))

    def frame(self, delivery: Delivery) -> bytes:
        assert delivery.telegram
        return self._lives[delivery.serial].frame(delivery.telegram, delivery.repeated)

    def _backwards(self, path: Path, span: Span) -> Iterator[Delivery]:
        life, random = self._lives[path.serial], self.random
        for index in reversed(range(life.index_at(span.start), life.index_at(span.end))):
            if random.random() >= path.loss and (telegram := life.telegram(index)):
                heard = telegram.air + (random.uniform(*path.delay) if path.delay else 0)
                yield Delivery(self._receiver, heard, heard, path.serial, telegram, path.delay is not None)


class _Gateway:
    def __init__(self, gateway: GatewayPlan, plan: Plan, radio: _Radio) -> None:
        self._gateway, self._plan, self._radio = gateway, plan, radio
        self._clock = GatewayClock(gateway, plan.span)
        self._sent: list[Delivery] = []
        self._busy_until = 0.0
        self._encoder = GW5(
            gateway.name,
            upload_interval=gateway.announced_interval // MINUTE,
            clock_is_valid=gateway.clock is not Clock.INVALID,
        )
        if gateway.listens_briefly:
            starts = self._clock.shows(gateway.first_round - LISTENING)
            self._encoder.listen_start = starts.hour * 60 + starts.minute
            self._encoder.pause_timer = (DAY - LISTENING) // MINUTE

    def deliveries(self) -> list[Delivery]:
        if self._gateway.upload_interval:
            self._upload_on_schedule()
        else:
            self._forward_at_once()
        delivered = _while_up(self._sent, self._plan)
        for delivery in delivered:
            self._encode(delivery)
        self._mark_dated(delivered)
        return delivered

    def _rounds(self) -> Iterator[Span]:
        """Yield the spans in which it listens. One that stores uploads at the end of each."""
        gateway, span = self._gateway, self._plan.span
        if not gateway.period:
            yield span
            return
        for end in range(int(gateway.first_round), int(span.end), int(gateway.period)):
            yield Span(end - (LISTENING if gateway.listens_briefly else gateway.period), end)

    def _upload_on_schedule(self) -> None:
        stored: list[Delivery] = []
        for listening in self._rounds():
            stored += self._radio.hear(listening, last_only=self._gateway.keeps_one)
            if not (self._gateway.outage and self._gateway.outage.holds(listening.end)):
                self._upload([each for each in stored if each.heard <= listening.end], listening.end)
                stored = [each for each in stored if each.heard > listening.end]

    def _forward_at_once(self) -> None:
        gateway, outage = self._gateway, self._gateway.outage
        waiting: list[Delivery] = []
        for listening in self._rounds():
            waiting += self._radio.hear(listening)
            if gateway.status is not Status.NEVER:
                # One that is always on connected some time before Home Assistant started.
                ago = 0 if gateway.listens_briefly else self._radio.random.choice((-5, HOUR, 11 * HOUR))
                times = range(int(listening.start - ago), int(listening.end), _STATUS_INTERVAL)
                waiting += [Delivery(gateway, time, time) for time in times]
        waiting.sort(key=attrgetter("heard"))
        if outage:
            self._send_live([each for each in waiting if each.heard < outage.start])
            self._upload([each for each in waiting if outage.holds(each.heard) and each.telegram], outage.end)
        self._send_live([each for each in waiting if not outage or each.heard >= outage.end])

    def _send_live(self, deliveries: list[Delivery]) -> None:
        for delivery in deliveries:
            latency = 0.2 + self._radio.random.random()
            delivery.arrival = self._busy_until = max(delivery.heard + latency, self._busy_until + 0.001)
            last = self._sent[-1].upload if self._sent else None
            if last and delivery.heard < last.end:
                delivery.upload = last  # it had to wait for the upload
            self._sent.append(delivery)

    def _upload(self, stored: list[Delivery], start: float) -> None:
        gateway = self._gateway
        stored.sort(key=attrgetter("heard"))
        if gateway.keeps_one:
            stored = sorted({each.serial: each for each in stored}.values(), key=attrgetter("heard"))
        if gateway.newest_first:
            stored.reverse()
        if gateway.uploads_twice:
            stored += [Delivery(gateway, d.heard, 0, d.serial, d.telegram, d.repeated) for d in stored]
        if gateway.status is not Status.NEVER:
            stored.insert(0 if gateway.status is Status.FIRST else len(stored), Delivery(gateway, 0, 0))
        time = start = max(start + 0.5, self._busy_until)
        for delivery in stored:
            delivery.arrival = time = time + (0.5 + self._radio.random.random()) / gateway.packets_a_second
            if delivery.telegram is None:
                delivery.heard = time - 0.3
        upload, self._busy_until = Span(start, time), time
        for delivery in stored:
            delivery.upload = upload
        self._sent += stored

    def _encode(self, delivery: Delivery) -> None:
        encoder, stamp = self._encoder, self._clock.shows(delivery.heard)
        delivery.stamp = stamp if encoder.clock_is_valid else None
        if delivery.telegram:
            delivery.topic = encoder.data_topic
            delivery.data = encoder.forward(self._radio.frame(delivery), _RSSI, stamp)
        else:
            delivery.topic, delivery.data = encoder.status_topic, encoder.status_packet(stamp)

    def _mark_dated(self, delivered: list[Delivery]) -> None:
        """A stamp can be read once a packet has come without delay while both clocks were as they are."""
        plan, clock = self._plan, self._clock
        settings = [(each.heard >= clock.jumps_at, plan.clock_error(each.arrival)) for each in delivered]
        proven: dict[tuple[bool, float], float] = {}
        live_since: dict[tuple[bool, float], float] = {}
        for each, setting in zip(delivered, settings, strict=True):
            if each.stamp is None or setting in proven or plan.is_forgotten(each.arrival):
                continue
            live_for = each.arrival - live_since.setdefault(setting, each.arrival) if not each.upload else 0
            if each.telegram is None or live_for >= LIVE_PROOF:
                proven[setting] = each.arrival
        for each, setting in zip(delivered, settings, strict=True):
            known_by = each.upload.end if each.upload else each.arrival
            each.is_ambiguous = bool(each.upload) and clock.shows_twice(each.heard)  # REPEATED_HOUR
            each.is_dated = proven.get(setting, math.inf) <= known_by and not each.is_ambiguous
            each.due = known_by + UPLOAD_SHOWN
