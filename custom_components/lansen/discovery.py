"""Which strangers get a card. Home Assistant neither limits cards nor lets them expire."""

from collections import OrderedDict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from homeassistant.config_entries import SOURCE_INTEGRATION_DISCOVERY
from homeassistant.core import CoreState, HomeAssistant, callback
from homeassistant.helpers import discovery_flow

from .const import DOMAIN
from .device.silence import Silence
from .preview import Preview, preview_of
from .reception import LONG_GONE, Reception
from .stranger import Stranger
from .wmbus.errors import TelegramError
from .wmbus.transport import Header

MAX_CARDS = 50
MAX_STRANGERS = 2500

_EXPIRY = 3600
_GIVE_WAY = 15 * 60


@dataclass(eq=False)
class Card:
    """What a discovery flow is started with."""

    serial: str
    receptions: list[Reception] = field(repr=False)
    preview: Preview
    on_close: Callable[[Card], None] = field(repr=False)
    # The flow's own placeholders. To announce a change would clear a dialog in which a key is being typed.
    title: dict[str, str] = field(default_factory=dict)
    stranger: Stranger = field(default_factory=Stranger, repr=False)

    def show(self, preview: Preview) -> None:
        """Put other values on the card."""
        self.preview, self.title["name"] = preview, preview.headline


def _is_expired(reception: Reception, now: float) -> bool:
    return now - reception.received > (LONG_GONE if reception.source.is_gateway else _EXPIRY)


class Discovery:
    """Keeps the last telegrams of serials that no loaded entry takes."""

    def __init__(self, hass: HomeAssistant, converter_key: Callable[[Header], str | None]) -> None:
        self._hass, self._converter_key = hass, converter_key
        self._strangers = OrderedDict[str, Stranger]()
        self.cards: dict[str, Card] = {}

    def recent(self, serial: str) -> list[Reception]:
        """Return a stranger's last telegrams, the oldest first."""
        stranger = self._find(serial)
        return stranger.receptions if stranger else []

    def silence_of(self, serial: str) -> Silence | None:
        """Return what a stranger's earlier telegrams have shown of its interval."""
        stranger = self._find(serial)
        return stranger.silence if stranger else None

    def take(self, serial: str) -> list[Reception]:
        """Return the telegrams of a device that is no stranger any more."""
        stranger = self._find(serial)
        self.cards.pop(serial, None)
        self._strangers.pop(serial, None)
        return stranger.in_order if stranger else []

    def keep(self, receptions: Iterable[Reception]) -> None:
        """Remember telegrams."""
        for reception in receptions:
            self._keep(reception)

    @callback
    def hear(self, reception: Reception) -> None:
        """Take a stranger's telegram. Only a card's are read, and one that is malformed raises."""
        serial = reception.header.serial
        card = self.cards.get(serial)
        if card is None and not (len(self.cards) < MAX_CARDS and self._is_wanted(serial)):
            self._keep(reception)
            return
        preview = preview_of(reception, self._converter_key(reception.header))
        stranger = self._keep(reception)
        if card:
            if stranger.newest is reception:
                card.show(preview)
        elif stranger.receptions[-1] is reception and (newest := self._newest_preview(stranger)):
            self._offer(stranger, newest)

    def try_converter_key(self, card: Card) -> None:
        """Show a meter's values if its converter's key has come since it was last heard."""
        for reception in (card.stranger.newest, *card.stranger.stand_ins):
            if key := self._converter_key(reception.header):
                with suppress(TelegramError):
                    card.show(preview_of(reception, key))
                    return

    @callback
    def review(self, now: float) -> None:
        """Withdraw the cards of the silent, and give their places to those who wait."""
        self._withdraw(
            {serial for serial, card in self.cards.items() if _is_expired(card.receptions[-1], now)}
        )
        silent = [card for card in self.cards.values() if now - card.receptions[-1].received > _GIVE_WAY]
        if len(self.cards) >= MAX_CARDS and not silent:
            return
        silent.sort(key=lambda card: card.receptions[-1].received, reverse=True)
        waiting = [
            stranger
            for serial, stranger in reversed(self._strangers.items())
            if not _is_expired(stranger.receptions[-1], now) and self._is_wanted(serial)
        ]
        # A real device is heard again and again, and a serial made by noise is not.
        waiting.sort(key=lambda stranger: len(stranger.receptions), reverse=True)
        for stranger in waiting:
            full = len(self.cards) >= MAX_CARDS
            if full and not (silent and now - stranger.receptions[-1].received <= _GIVE_WAY):
                continue
            if preview := self._newest_preview(stranger):
                if full:
                    self._withdraw({silent.pop().serial})
                self._offer(stranger, preview)

    @callback
    def withdraw_all(self) -> None:
        """Withdraw every card."""
        self._withdraw(set(self.cards))

    def _find(self, serial: str) -> Stranger | None:
        card = self.cards.get(serial)
        return card.stranger if card else self._strangers.get(serial)

    def _keep(self, reception: Reception) -> Stranger:
        serial = reception.header.serial
        stranger = self._find(serial) or Stranger()
        stranger.hear(reception)
        if serial not in self.cards:
            self._let_wait(serial, stranger)
        return stranger

    def _let_wait(self, serial: str, stranger: Stranger) -> None:
        self._strangers[serial] = stranger
        self._strangers.move_to_end(serial)
        if len(self._strangers) > MAX_STRANGERS:
            self._strangers.popitem(last=False)

    def _is_wanted(self, serial: str) -> bool:
        # An ignored device has an entry too.
        entry = self._hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, serial)
        return entry is None and self._hass.state is CoreState.running

    def _newest_preview(self, stranger: Stranger) -> Preview | None:
        """Drop a stranger's newest telegrams until one can be read, and the stranger if none can."""
        serial = stranger.newest.header.serial
        while stranger.receptions:
            newest = stranger.newest
            try:
                return preview_of(newest, self._converter_key(newest.header))
            except TelegramError:
                stranger.forget(newest)
        self.take(serial)
        return None

    def _offer(self, stranger: Stranger, preview: Preview) -> None:
        self.take(preview.serial)
        title = {"name": preview.headline}
        card = Card(preview.serial, stranger.receptions, preview, self._on_close, title, stranger)
        self.cards[card.serial] = card
        discovery_flow.async_create_flow(self._hass, DOMAIN, {"source": SOURCE_INTEGRATION_DISCOVERY}, card)

    def _withdraw(self, serials: set[str]) -> None:
        # Not `async_dismiss_discovery_flows`: it spares for ever each card that was once opened.
        for flow in self._hass.config_entries.flow.async_progress_by_init_data_type(
            Card, lambda card: card.serial in serials
        ):
            self._hass.config_entries.flow.async_abort(flow["flow_id"])

    def _on_close(self, card: Card) -> None:
        if self.cards.get(card.serial) is card:
            del self.cards[card.serial]
            self._let_wait(card.serial, card.stranger)
