"""How much of a counter's true use anyone could know, and how much else could pass for use."""

import math

from ..allowances import (
    CONFIRMING_TELEGRAMS,
    IMPOSSIBLE_LOAD,
    INTERVAL_ERROR,
    LEAP,
    NUMBER_ERROR,
    REAL_LOAD,
    SMALL_COUNT,
)
from ..life import Telegram
from ..news import Knowledge, News
from ..plan import DAY


class Ledger:
    """Goes through a counter's news as a decoder with no fault would."""

    def __init__(self, known: Knowledge) -> None:
        self._known, self._modulus = known, known.device.model.modulus
        self.settled: dict[News, int] = {}  # news whose count is beyond doubt, and the pulses lost until then
        self.incredible = {telegram for telegram in known.first_arrivals if telegram.is_false}
        self.clear_set: News | None = None  # with which a count is confirmed that can only have been set
        self.possible_sets = 0  # changes of the count that could be taken for a set
        self.lost = 0
        self._extras: dict[
            tuple[int, int], int
        ] = {}  # by the indexes of the telegrams between which it arose
        certain = [news for news in known.news if news.is_sure and news.is_kept]
        self.unconfirmed: list[Telegram] = []  # the last ones, if the count had jumped just before the end
        # A decoder may or may not have used the rest.
        self._find_losses(known.news)
        unsettled = {news for news in known.news if news not in self.settled}
        self.most_lost, self.lost, self.settled, self.clear_set = self.lost, 0, {}, None
        self._find_losses(certain)
        self.settled = {news: lost for news, lost in self.settled.items() if news not in unsettled}
        for chain in (certain, known.news) if len(certain) < len(known.news) else (certain,):
            self._find_extras(chain)

    def extra_until(self, index: float) -> int:
        """Return the pulses that could have passed for use by a telegram."""
        return sum(extra for (start, _), extra in self._extras.items() if start < index)

    def _rise(self, earlier: Telegram, later: Telegram) -> int:
        return int(later.value - earlier.value) % self._modulus

    def _is_regular(self, earlier: Telegram, later: Telegram) -> bool:
        return self._rise(earlier, later) == later.used - earlier.used and later.value >= earlier.value

    def _could_be_use(self, pulses: float, earlier: Telegram, later: Telegram) -> bool:
        seconds = later.air - earlier.air
        for restart in self._known.plan.restarts:
            if restart.wrong_clock and restart.wrong_clock.overlaps(
                earlier.air, self._known.first_arrivals[later]
            ):
                seconds += restart.clock_error if restart.clock_error > 0 else DAY  # WRONG_CLOCK
        return pulses <= IMPOSSIBLE_LOAD * seconds

    def _find_losses(self, chain: list[News]) -> None:
        last: Telegram | None = None
        agreeing = CONFIRMING_TELEGRAMS  # telegrams in a row since the last fall or leap
        unconfirmed, is_set = 0, False
        old_count, pace, rise = math.inf, 0.0, 0
        for news in chain:
            telegram = news.telegram
            if last is not None and telegram.is_false and not self._is_credible(last, news, agreeing):
                continue
            if last is None:
                agreeing = 0 if telegram.is_false else CONFIRMING_TELEGRAMS
            elif self._is_regular(last, telegram):
                used, seconds = telegram.used - last.used, max(telegram.air - last.air, 1)
                leaps = used > LEAP * pace * seconds
                if last.value < old_count <= telegram.value and (leaps or agreeing < CONFIRMING_TELEGRAMS):
                    self.lost += int(old_count)  # OLD_COUNT
                    agreeing, is_set = 0, False
                agreeing += not (leaps and agreeing == CONFIRMING_TELEGRAMS - 1)
                unconfirmed, pace, rise = unconfirmed + used, used / seconds, used
            else:
                knowable = self._knowable(last, telegram) if agreeing >= CONFIRMING_TELEGRAMS else 0
                is_set = agreeing >= CONFIRMING_TELEGRAMS and self._is_clearly_set(last, news)
                self.lost += unconfirmed + telegram.used - last.used - knowable
                if not knowable and 0 < (fall := int(last.value - telegram.value)) <= max(rise, SMALL_COUNT):
                    self.lost += fall  # SMALL_FALL
                agreeing, unconfirmed, old_count = 1, knowable, last.value
            self.unconfirmed.append(telegram)
            if agreeing >= CONFIRMING_TELEGRAMS:
                unconfirmed, self.unconfirmed = 0, []
                if not self._known.is_amid_an_upload(news.due):  # AMID_UPLOAD
                    self.settled[news] = self.lost
                self.clear_set = self.clear_set or (news if is_set else None)
            last = telegram
        self.lost += unconfirmed

    def _knowable(self, earlier: Telegram, later: Telegram) -> int:
        """Return the use that two counts show, the later of which has fallen or leapt."""
        if earlier.is_false or later.is_false or earlier.sets != later.sets:
            return 0  # UNCOUNTED
        if earlier.batteries == later.batteries:
            return later.used - earlier.used  # a wrap
        if later.value > earlier.value / 2 or later.value > REAL_LOAD * (later.air - earlier.air):
            return 0  # HIDDEN_RESET
        missed = later.index - earlier.index
        jump = abs((later.access_number - earlier.access_number - missed + 128) % 256 - 128)
        if later.value > SMALL_COUNT and (jump <= NUMBER_ERROR + missed * INTERVAL_ERROR):
            return 0  # HIDDEN_RESET
        return int(later.value)

    def _is_clearly_set(self, earlier: Telegram, news: News) -> bool:
        later = news.telegram
        return (
            earlier.sets != later.sets
            and self._known.first_arrivals[earlier] > self._known.device.added
            and not (self._known.first_shown or later).sets  # or the meter has started after it
            and not self._most(earlier, later)
            and not self._could_be_use(later.value, earlier, later)
        )

    def _is_credible(self, last: Telegram, false: News, agreeing: int) -> bool:
        """Tell whether a false count could be use, or has no settled count to be held against."""
        return (
            agreeing < CONFIRMING_TELEGRAMS
            or false.telegram is self._known.first_shown  # FIRST_COUNT
            or self._known.first_arrivals[last] <= self._known.device.added
            or self._could_be_use(self._rise(last, false.telegram), last, false.telegram)
            or 0 < last.value - false.telegram.value <= self._use_around(false.telegram)  # OLD_COUNT
        )

    def _use_around(self, telegram: Telegram) -> int:
        """Return the use over the telegrams that would confirm one, and as many before it."""
        telegrams = [news.telegram for news in self._known.news]
        at = telegrams.index(telegram)
        around = telegrams[max(at - CONFIRMING_TELEGRAMS, 0) : at + CONFIRMING_TELEGRAMS]
        return around[-1].used - around[0].used

    def _most(self, earlier: Telegram, later: Telegram) -> int:
        """Return the most use that two counts can stand for: as a rise or a wrap, or as a start from zero."""
        readings = [self._rise(earlier, later)] + [int(later.value)] * (later.value < earlier.value)
        return max((pulses for pulses in readings if self._could_be_use(pulses, earlier, later)), default=0)

    def _find_extras(self, chain: list[News]) -> None:
        recent: list[Telegram] = []  # the last settled count, and those since
        agreeing, irregular = CONFIRMING_TELEGRAMS, 0
        for news in chain:
            telegram = news.telegram
            if telegram.is_false:
                if recent and not self._is_credible(recent[-1], news, agreeing):
                    continue
                self.incredible.discard(telegram)
            agreeing += 1
            if recent and not self._is_regular(recent[-1], telegram):
                agreeing = 1
                irregular += self._rise(recent[-1], telegram) != telegram.used - recent[-1].used
                most = max(self._most(each, telegram) - (telegram.used - each.used) for each in recent)
                self._extras[recent[-1].index, telegram.index] = max(most, 0)
            recent = [telegram] if agreeing >= CONFIRMING_TELEGRAMS else [*recent, telegram]
        self.possible_sets = max(self.possible_sets, irregular)
