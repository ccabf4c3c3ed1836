"""Finding out which model is on a port, by whose greeting it answers."""

from collections.abc import Callable
from typing import NamedTuple

from .base import Dongle, Event, Reply

ANSWER = 0


class Greeted(NamedTuple):
    """A model that was greeted, and at which baud rate."""

    model: str
    dongle: Dongle
    baudrate: int


class Detector(Dongle):
    """Reads in the protocol of every model that was greeted, since an answer may come late."""

    def __init__(self) -> None:
        super().__init__()
        self.greeted: list[Greeted] = []
        self.found: Greeted | None = None

    @property
    def pending(self) -> int:
        return sum(each.dongle.pending for each in self.greeted)

    def _read(self, read: Callable[[Dongle], list[Event]]) -> list[Event]:
        # The latest first: of two greetings to one model, that is the one at the port's present rate.
        for each in reversed(self.greeted):
            assert each.dongle.greeting
            kinds = [event.kind for event in read(each.dongle) if isinstance(event, Reply)]
            if each.dongle.greeting.reply in kinds:
                self.found = self.found or each
        return [Reply(ANSWER, b"")] if self.found else []

    def feed(self, data: bytes) -> list[Event]:
        return self._read(lambda dongle: dongle.feed(data))

    def look_ahead(self) -> list[Event]:
        return self._read(lambda dongle: dongle.look_ahead())

    def settle(self) -> list[Event]:
        return self._read(lambda dongle: dongle.settle())

    def idle(self) -> list[Event]:
        return self._read(lambda dongle: dongle.idle())
