"""What has been heard under a serial that no loaded entry takes."""

from .device.order import Order, Verdict, fingerprint_of
from .device.silence import SAMPLES
from .reception import Reception

_KEPT = 3  # so that one damaged telegram does not make the right key look wrong


class Stranger:
    """Judges telegrams as the device would, so that its card and its first values agree."""

    def __init__(self) -> None:
        self.receptions: list[Reception] = []  # the last few, in order or not
        self._order = Order()
        self._accepted: list[Reception] = []  # enough to learn the interval from
        self._copies: list[Reception] = []  # of the newest, which may be damaged

    @property
    def newest(self) -> Reception:
        """The telegram whose values are the device's. The last may be a repeater's late copy."""
        return self._accepted[-1]

    @property
    def in_order(self) -> list[Reception]:
        """What the device is to catch up with, the oldest first."""
        return self._accepted + self._copies

    def hear(self, reception: Reception) -> None:
        """Take a telegram."""
        kept = self.receptions
        # The last ones must stay the newest, whatever a gateway uploads.
        if not kept or not reception.is_before(kept[-1].heard, kept[-1].stamp):
            kept.append(reception)
            del kept[:-_KEPT]
        self._judge(reception)

    def forget(self, malformed: Reception) -> None:
        """Go on as if a telegram had not been heard."""
        rest = [reception for reception in self.in_order if reception is not malformed]
        self.receptions[:] = [kept for kept in self.receptions if kept is not malformed] or rest[-1:]
        self._order, self._accepted, self._copies = Order(), [], []
        for reception in rest or self.receptions:
            self._judge(reception)

    def _judge(self, reception: Reception) -> None:
        order, header = self._order, reception.header
        fingerprint, interval = fingerprint_of(header), header.product.interval
        verdict = order.judge(reception, fingerprint, interval)
        if verdict is Verdict.BEHIND:
            order.hold(reception)
        elif verdict is Verdict.COPY:
            if header.access_number == self.newest.header.access_number:
                self._copies = [*self._copies, reception][1 - _KEPT :]
        elif verdict is not Verdict.LATE:
            held = [order.held] if verdict is Verdict.RESTART and order.held else []
            self._accepted, self._copies = [*self._accepted, *held, reception][-SAMPLES - 1 :], []
            order.accept(reception, fingerprint, interval)
