"""Which strangers get a card. Home Assistant neither limits cards nor lets them expire."""

from collections import OrderedDict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from homeassistant.config_entries import SOURCE_INTEGRATION_DISCOVERY
from homeassistant.core import CoreState, HomeAssistant, callback
from homeassistant.helpers import discovery_flow

from .const import DOMAIN
from .device.order import advancing
from .preview import Preview, preview_of
from .reception import LONG_GONE, Reception
from .wmbus.errors import TelegramError
from .wmbus.transport import Header

MAX_CARDS = 50
MAX_STRANGERS = 2500

# Telegrams of each: a damaged one must not make the right key look wrong, and three gaps show an interval.
_KEPT = 4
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

    def show(self, preview: Preview) -> None:
        """Put other values on the card."""
        self.preview, self.title["name"] = preview, preview.headline


def newest_of(receptions: list[Reception]) -> Reception:
    """Return the telegram whose values the device would show. The last may be a repeater's late copy."""
    *_, newest = advancing(receptions)
    return newest


def _drop_oldest(kept: list[Reception]) -> None:
    """Make room, but never let late copies displace the newest telegram."""
    is_outdated = any(reception is not kept[0] for reception in advancing(kept))
    del kept[0 if is_outdated else 1]


def _is_expired(reception: Reception, now: float) -> bool:
    return now - reception.received > (LONG_GONE if reception.source.is_gateway else _EXPIRY)


class Discovery:
    """Keeps the last telegrams of serials that no loaded entry takes."""

    def __init__(self, hass: HomeAssistant, converter_key: Callable[[Header], str | None]) -> None:
        self._hass, self._converter_key = hass, converter_key
        self._strangers = OrderedDict[str, list[Reception]]()
        self.cards: dict[str, Card] = {}

    def recent(self, serial: str) -> list[Reception]:
        """Return a stranger's last telegrams, the oldest first."""
        card = self.cards.get(serial)
        return card.receptions if card else self._strangers.get(serial, [])

    def take(self, serial: str) -> list[Reception]:
        """Return the telegrams of a device that is no stranger any more."""
        receptions = self.recent(serial)
        self.cards.pop(serial, None)
        self._strangers.pop(serial, None)
        return receptions

    def keep(self, receptions: Iterable[Reception]) -> None:
        """Remember telegrams."""
        for reception in receptions:
            serial = reception.header.serial
            if card := self.cards.get(serial):
                kept = card.receptions
            else:
                kept = self._strangers.setdefault(serial, [])
                self._strangers.move_to_end(serial)
                if len(self._strangers) > MAX_STRANGERS:
                    self._strangers.popitem(last=False)
            # The last ones must stay the newest, whatever a gateway uploads.
            if not kept or not reception.is_before(kept[-1].heard, kept[-1].stamp):
                kept.append(reception)
                if len(kept) > _KEPT:
                    _drop_oldest(kept)

    @callback
    def hear(self, reception: Reception) -> None:
        """Take a stranger's telegram. Only a card's are read, and one that is malformed raises."""
        serial = reception.header.serial
        card = self.cards.get(serial)
        if card is None and not (len(self.cards) < MAX_CARDS and self._is_wanted(serial)):
            self.keep((reception,))
            return
        preview = preview_of(reception, self._converter_key(reception.header))
        self.keep((reception,))
        kept = self.recent(serial)
        if kept[-1] is not reception:
            return  # a late telegram's values are not the device's
        if card is None:
            self._offer(kept, self._newest_preview(kept) or preview)
        elif newest_of(kept) is reception:
            card.show(preview)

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
            kept
            for serial, kept in reversed(self._strangers.items())
            if not _is_expired(kept[-1], now) and self._is_wanted(serial)
        ]
        # A real device is heard again and again, and a serial made by noise is not.
        waiting.sort(key=len, reverse=True)
        for kept in waiting:
            full = len(self.cards) >= MAX_CARDS
            if full and not (silent and now - kept[-1].received <= _GIVE_WAY):
                continue
            if preview := self._newest_preview(kept):
                if full:
                    self._withdraw({silent.pop().serial})
                self._offer(kept, preview)

    @callback
    def withdraw_all(self) -> None:
        """Withdraw every card."""
        self._withdraw(set(self.cards))

    def _is_wanted(self, serial: str) -> bool:
        # An ignored device has an entry too.
        entry = self._hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, serial)
        return entry is None and self._hass.state is CoreState.running

    def _newest_preview(self, kept: list[Reception]) -> Preview | None:
        """Drop a stranger's newest telegrams until one can be read, and the stranger if none can."""
        serial = kept[-1].header.serial
        while kept:
            newest = newest_of(kept)
            try:
                return preview_of(newest, self._converter_key(newest.header))
            except TelegramError:
                kept.remove(newest)
        self.take(serial)
        return None

    def _offer(self, kept: list[Reception], preview: Preview) -> None:
        self.take(preview.serial)
        card = Card(preview.serial, kept, preview, self._on_close, {"name": preview.headline})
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
            self.keep(self.take(card.serial))
