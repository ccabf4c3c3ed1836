"""The hours of a sensor that a new counter has taken over."""

import pytest

from tests.flows.test_replacement import NEW, NEW_WATER, add, litres, replace
from tests.site import g2p

from .cellar import WATER, Cellar
from .database import hour
from .test_faults import DAY, VOLUME, meters  # noqa: F401

# ruff: noqa: F811


@pytest.mark.parametrize("sends", ["pulses", "litres"])
async def test_fault_57_stored_telegrams_fill_the_hours_since_the_old_counter_stopped(cellar, sends):
    """The new counter was switched on, and counted, while the old one still worked. Both saw the same use."""
    site, new = cellar.site, Cellar(cellar.site, cellar.database)
    new.meter.serial, new.thermometer.serial = NEW, "00010068"

    def stored_until(hours, minutes=0):
        telegrams = new.send_until(hour(hours) + 60 * minutes)
        if sends == "pulses":
            return telegrams
        first = len(new.sent) - len(telegrams)
        return [it._replace(frames=[litres(NEW, first + n, it.count)]) for n, it in enumerate(telegrams)]

    await cellar.live(2)
    await cellar.wait(4, 5)
    entity_id = site.entity_id(WATER)
    await site.add_device(NEW)
    await new.upload(stored_until(4, 5))
    await (replace(site) if sends == "pulses" else site.set_options(NEW, {"replaces": WATER}))
    await cellar.wait(8)
    await new.upload(stored_until(8))
    await cellar.wait(9)

    booked = await cellar.database.rows(entity_id, "sum", units={"volume": "L"})
    assert booked == {number: new.true_use()[number] for number in range(8)} | {8: new.true_use()[7]}


async def test_the_sum_goes_on_when_the_new_counter_comes_after_the_purge(meters):
    site, database = meters.site, meters.database
    await meters.open(5000)
    await meters.count(5500, 6100)
    await site.advance(hours=2)
    await database.run_until(4)
    await database.skip_until(14 * DAY)
    await database.purge()
    await add(site, NEW, g2p(1, 3, NEW))
    await replace(site)
    await site.advance(60)
    await site.hear(g2p(2, 13, NEW))
    assert await meters.booked(14 * DAY + 1, [NEW_WATER]) == [1110]


@pytest.mark.parametrize("old", [WATER, VOLUME])
async def test_it_goes_on_from_what_was_booked_if_the_store_is_older(meters, old):
    site = meters.site
    await meters.open(5000)
    backup = await meters.copy_store()
    await meters.count(5500, 6100, 6100)
    await meters.restore(backup)
    assert site.value(old) == "6.1"
    await add(site, NEW, g2p(1, 3, NEW))
    await replace(site, replaces=old)
    await site.advance(60)
    await site.hear(g2p(2, 13, NEW))
    assert site.value(NEW_WATER) == "6.11"
    assert await meters.booked(1, [NEW_WATER]) == [1110]
