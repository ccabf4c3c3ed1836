"""Offers devices as discovery cards. It also limits and expires them, which Home Assistant does not."""

from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from homeassistant.config_entries import SOURCE_INTEGRATION_DISCOVERY
from homeassistant.core import CoreState, HomeAssistant, callback
from homeassistant.helpers import discovery_flow

from ..const import DOMAIN
from ..tracking.reception import HOUR, Reception
from ..tracking.site import Site
from ..tracking.tracker import Tracker
from ..wmbus.errors import TelegramError
from ..wmbus.transport import Header
from .preview import Preview, preview_of

MAX_CARDS = 50
MAX_WAITING = 2500

_EXPIRY = HOUR
_GATEWAY_EXPIRY = 26 * HOUR  # a gateway may upload only once a day
_REPLACEABLE_AFTER = 15 * 60  # seconds of silence, after which a waiting device may take the card's place


@dataclass(eq=False)
class Card:
    """What a discovery flow is started with."""

    serial: str
    tracker: Tracker = field(repr=False)
    preview: Preview
    on_close: Callable[[Card], None] = field(repr=False)
    # The flow's title placeholders. They are changed in place, because notifying the frontend would clear
    # a dialog in which a key is being typed.
    title: dict[str, str] = field(default_factory=dict)
    shown: Reception | None = field(default=None, repr=False)

    def show(self, preview: Preview) -> None:
        """Put other values on the card."""
        self.preview, self.title["name"] = preview, preview.headline


def _newest(tracker: Tracker) -> Reception:
    return tracker.recent.accepted[-1].reception


def _silent_for(tracker: Tracker, now: float) -> float:
    return now - _newest(tracker).received


def _is_expired(tracker: Tracker, now: float) -> bool:
    return _silent_for(tracker, now) > (_GATEWAY_EXPIRY if _newest(tracker).source.is_gateway else _EXPIRY)


class Discovery:
    """Gives cards to devices that have not been added, and bounds how many such devices are tracked."""

    def __init__(
        self, hass: HomeAssistant, site: Site, converter_key: Callable[[Header], str | None]
    ) -> None:
        self._hass, self._site, self._converter_key = hass, site, converter_key
        self._waiting = OrderedDict[str, Tracker]()  # without a card; the one heard last is at the end
        self.cards: dict[str, Card] = {}

    @callback
    def hear(self, tracker: Tracker) -> None:
        """Note that a device that has not been added was heard."""
        if card := self.cards.get(tracker.serial):
            self._refresh(card)
        elif len(self.cards) < MAX_CARDS and self._is_wanted(tracker.serial):
            self._offer(tracker)
        else:
            self.let_wait(tracker)

    def let_wait(self, tracker: Tracker) -> None:
        """Keep a device for a later card."""
        if not tracker.recent.accepted:
            self._site.forget(tracker.serial)
            return
        self._waiting[tracker.serial] = tracker
        self._waiting.move_to_end(tracker.serial)
        if len(self._waiting) > MAX_WAITING:
            self._site.forget(self._waiting.popitem(last=False)[0])

    def release(self, serial: str) -> None:
        """Stop offering a device, because it is being added."""
        self.cards.pop(serial, None)
        self._waiting.pop(serial, None)

    def try_converter_key(self, card: Card) -> None:
        """Show the values of a meter behind a converter, if the converter's key has been entered since."""
        for reception, *_ in card.tracker.recent.newest_first():
            if key := self._converter_key(reception.header):
                with suppress(TelegramError):
                    card.show(preview_of(reception, key))
                    return

    @callback
    def review(self, now: float) -> None:
        """Withdraw the cards of silent devices, and offer waiting devices in their place."""
        self._withdraw({serial for serial, card in self.cards.items() if _is_expired(card.tracker, now)})
        for card in self.cards.values():
            self._refresh(card)  # the end of an upload may have brought a newer telegram
        silent = [card for card in self.cards.values() if _silent_for(card.tracker, now) > _REPLACEABLE_AFTER]
        if len(self.cards) >= MAX_CARDS and not silent:
            return
        silent.sort(key=lambda card: _silent_for(card.tracker, now))
        waiting = [
            tracker
            for serial, tracker in reversed(self._waiting.items())
            if not _is_expired(tracker, now) and self._is_wanted(serial)
        ]
        # Those heard most often come first, since a serial that was heard once may be radio noise.
        waiting.sort(key=lambda tracker: len(tracker.recent.accepted), reverse=True)
        for tracker in waiting:
            if len(self.cards) >= MAX_CARDS:
                if not silent or _silent_for(tracker, now) > _REPLACEABLE_AFTER:
                    continue
                self._withdraw({silent.pop().serial})
            self._offer(tracker)

    @callback
    def withdraw_all(self) -> None:
        """Withdraw every card."""
        self._withdraw(set(self.cards))

    def _is_wanted(self, serial: str) -> bool:
        # An ignored device has an entry too.
        entry = self._hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, serial)
        return entry is None and self._hass.state is CoreState.running

    def _preview(self, reception: Reception) -> Preview:
        # This cannot raise: the tracker has accepted the telegram, and a key is returned only if it decrypts.
        return preview_of(reception, self._converter_key(reception.header))

    def _refresh(self, card: Card) -> None:
        if (newest := _newest(card.tracker)) is not card.shown:
            card.shown = newest
            card.show(self._preview(newest))

    def _offer(self, tracker: Tracker) -> None:
        self._waiting.pop(tracker.serial, None)
        preview = self._preview(_newest(tracker))
        card = Card(tracker.serial, tracker, preview, self._on_close, {"name": preview.headline})
        self.cards[card.serial] = card
        discovery_flow.async_create_flow(self._hass, DOMAIN, {"source": SOURCE_INTEGRATION_DISCOVERY}, card)

    def _withdraw(self, serials: set[str]) -> None:
        # `async_dismiss_discovery_flows` would never remove a card that the user has once opened.
        for flow in self._hass.config_entries.flow.async_progress_by_init_data_type(
            Card, lambda card: card.serial in serials
        ):
            self._hass.config_entries.flow.async_abort(flow["flow_id"])

    def _on_close(self, card: Card) -> None:
        if self.cards.get(card.serial) is card:
            del self.cards[card.serial]
            self.let_wait(card.tracker)
