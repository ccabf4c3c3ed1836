"""Random uploads against a model of the recorder, since the real one is too slow for thousands."""

from itertools import pairwise
from random import Random

import pytest

from custom_components.lansen.statistics.sums import Row, TotalHour, plan_sums

HOURS, STEPS = 14, 4  # a telegram at each step, and so many steps an hour


class Story:
    """A count that may restart once. Some telegrams are heard at once, and others are uploaded later."""

    def __init__(self, seed):
        self.random = random = Random(seed)
        swap = random.randrange(2, HOURS * STEPS - 12) if seed % 2 else None
        count, carry = 5000 if swap else random.choice((0, 5000)), 0
        self.telegrams = []
        for step in range(HOURS * STEPS):
            if step == swap:
                count, carry = 0, count
            count += random.choice((0, 0, 3, 20))
            self.telegrams.append((count, carry))
        self.rows, self.running, self.newest, self.is_available = {}, None, -1, False
        self.heard, self.uploaded, self.changed = set(), set(), set()

    def total(self, step):
        return sum(self.telegrams[step])

    def show(self, step):
        """The recorder's own arithmetic."""
        self.heard.add(step)
        if step > self.newest:
            self.newest, self.is_available, (count, _) = step, True, self.telegrams[step]
            state, sum_ = self.running or (count, 0)
            self.running = Row(count, sum_ + count - (0 if count < 0.9 * state else state))

    def upload(self, steps):
        for step in (min(steps), max(steps))[self.random.randrange(2) :]:
            self.show(step)
        self.uploaded |= {*steps}
        self.changed |= {step // STEPS for step in steps}

    def write(self, until, running):
        hours = {}
        for hour in self.changed:
            steps = [step for step in self.uploaded if step // STEPS == hour]
            if hour < until:
                rise = self.total(max(steps)) - self.total(min(steps))
                hours[hour] = TotalHour(*self.telegrams[max(steps)], rise)
        if not hours:
            return
        earlier = [hour for hour in self.rows if hour < min(hours)]
        before = self.rows[max(earlier)] if earlier else None
        rows = {hour: row for hour, row in self.rows.items() if hour >= min(hours)}
        if running and (self.is_available or not self.rows):
            rows[until] = running
        if plan := plan_sums(before, rows, hours, TotalHour(*self.telegrams[self.newest], 0)):
            self.rows |= {hour: row for hour, row in plan.rows.items() if hour < until}
            self.running = self.running._replace(sum=self.running.sum + sum(plan.raised.values()))
            self.changed -= {hour for hour in hours if self.random.random() < 0.7}  # some are written again

    def play(self):
        random, live, had_value, stored = self.random, False, False, []
        for step in range(HOURS * STEPS):
            compiled, is_end = self.running, step >= (HOURS - 2) * STEPS
            live = is_end or live != (random.random() < 0.15)
            if live:
                self.show(step)
            elif random.random() < 0.1:
                self.is_available = False
            if random.random() < 0.9:
                stored.append(step)
            if stored and (is_end or random.random() < 0.1):
                cut = random.randrange(len(stored)) if not is_end and random.random() < 0.3 else 0
                stored, part = stored[:cut], stored[cut:]
                self.upload(part)
            self.write(step // STEPS, compiled)
            had_value = self.is_available or (had_value and step % STEPS)
            if step % STEPS == STEPS - 1 and had_value:
                self.rows[step // STEPS] = self.running
        self.write(HOURS, self.running)


@pytest.mark.parametrize("restarts", [False, True])
def test_sums_never_fall_and_book_no_more_than_was_used(restarts):
    for seed in range(restarts, 3000, 2):
        story = Story(seed)
        story.play()
        sums = [story.rows[hour].sum for hour in sorted(story.rows)]
        assert all(earlier <= later for earlier, later in pairwise([0, *sums])), seed
        start = story.total(min(story.heard | story.uploaded))
        for hour, row in story.rows.items():
            known = max(step for step in story.heard | story.uploaded if step // STEPS <= hour)
            if restarts:
                assert row.sum <= story.total(known) - start, (seed, hour)
            else:
                assert row.sum == story.total(known) - start, (seed, hour)
