"""A device's last few telegrams. They fill its card, prove a key, and are read once the key is known."""

from .reception import Dated, Reception

_KEPT = 3  # so that one damaged telegram does not make the right key look wrong


class Recent:
    """Holds only telegrams that were, or might have been, the newest."""

    def __init__(self) -> None:
        self.accepted: list[Dated] = []
        self._copies: list[Dated] = []  # of the newest, in case that is damaged
        self._unread: list[Dated] = []  # since the newest: refused, or behind it

    @property
    def receptions(self) -> list[Reception]:
        """The last ones, in the order of their arrival."""
        return [dated.reception for dated in self.in_order()[-_KEPT:]]

    def in_order(self) -> list[Dated]:
        """Return all, in the order of their arrival."""
        return self.accepted + self._copies + self._unread

    def newest_first(self) -> list[Dated]:
        """Return the newest, and then what can stand in for it."""
        return self.accepted[-1:] + self._copies + self.accepted[-2:-1]

    def accept(self, dated: Dated) -> None:
        """Take the newest."""
        self.accepted.append(dated)
        del self.accepted[:-_KEPT]
        self._copies.clear()
        self._unread.clear()

    def add_copy(self, dated: Dated) -> None:
        """Take a copy of any earlier one."""
        number = dated.reception.header.access_number
        if self.accepted and number == self.accepted[-1].reception.header.access_number:
            self._copies = [*self._copies[-1:], dated]

    def add_unread(self, dated: Dated) -> None:
        """Take one that has not been accepted."""
        self._unread.append(dated)
        del self._unread[:-_KEPT]

    def reject(self, dated: Dated) -> None:
        """Count one as unread that was accepted before the key was known."""
        (self.accepted if dated in self.accepted else self._copies).remove(dated)
        self._unread.insert(0, dated)

    def take_unread(self) -> list[Dated]:
        """Return those that have not been accepted, to be judged again."""
        unread, self._unread = self._unread, []
        return unread
