"""What has been heard under a serial that no loaded entry takes."""

from .device.order import Order, Verdict, fingerprint_of
from .device.silence import Silence
from .reception import Reception, Timing

_KEPT = 3  # so that one damaged telegram does not make the right key look wrong


class Stranger:
    """Judges telegrams as the device would, so that its card and its first values agree."""

    def __init__(self) -> None:
        self.receptions: list[Reception] = []  # the last few, in order or not
        self.silence = Silence(None)  # has learned from all that came before `in_order`
        self._order = Order()
        self._accepted: list[tuple[Reception, float]] = []  # each with when it was heard
        # The newest may turn out to be damaged, and then these count.
        self._copies: list[Reception] = []
        self._behind: list[Reception] = []

    @property
    def newest(self) -> Reception:
        """The telegram whose values are the device's. The last may be a repeater's late copy."""
        return self._accepted[-1][0]

    @property
    def stand_ins(self) -> list[Reception]:
        """What can be shown if the newest is damaged, the best first."""
        return self._copies + [reception for reception, _ in self._accepted[-2:-1]]

    @property
    def in_order(self) -> list[Reception]:
        """What the device is to catch up with, the oldest first."""
        return [reception for reception, _ in self._accepted] + self._copies + self._behind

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
        self._order, self._accepted, self._copies, self._behind = Order(), [], [], []
        for reception in rest or self.receptions:
            self._judge(reception)

    def _judge(self, reception: Reception) -> None:
        order, header = self._order, reception.header
        fingerprint = fingerprint_of(header)
        verdict = order.judge(reception, fingerprint, header.product.interval)
        if verdict is Verdict.BEHIND:
            order.hold(reception)
            # Without all that came before, a stored telegram or an old copy could pass for new.
            if reception.timing is Timing.SURE and not order.knows(fingerprint):
                self._behind = [*self._behind, reception][1 - _KEPT :]
        elif verdict is Verdict.COPY:
            if header.access_number == self.newest.header.access_number:
                self._copies = [*self._copies, reception][1 - _KEPT :]
        elif verdict is not Verdict.LATE:
            if verdict is Verdict.RESTART and order.held:
                self._accept(order.held)
            self._accept(reception)

    def _accept(self, reception: Reception) -> None:
        header = reception.header
        heard = self._order.accept(reception, fingerprint_of(header), header.product.interval)
        self._accepted.append((reception, heard))
        self._copies, self._behind = [], []
        if len(self._accepted) > _KEPT:
            self.silence.learn(*self._accepted.pop(0))
