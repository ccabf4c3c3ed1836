"""The hub's sweep over a site that is too large for one turn of the event loop."""

import asyncio
from collections import Counter
from itertools import count

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback

from tests.site import g2p

SERIALS = [f"{number:08}" for number in range(1, 61)]


async def add_all(site):
    for serial in SERIALS:
        await site.add_device(serial)
    await site.hear(*(g2p(1, 5000, serial) for serial in SERIALS))


async def test_devices_that_fall_silent_together_let_the_event_loop_turn(site, hass):
    await add_all(site)
    watched = {site.entity_id(f"{serial}_pulses_1") for serial in SERIALS}
    turn, silenced = 0, Counter()

    async def count_turns():
        nonlocal turn
        for turn in count():  # noqa: B007
            await asyncio.sleep(0)

    @callback
    def note(event):
        silenced[turn] += event.data["entity_id"] in watched

    hass.bus.async_listen(EVENT_STATE_CHANGED, note)
    counting = asyncio.create_task(count_turns())
    await asyncio.sleep(0)
    await site.advance(hours=1)
    counting.cancel()

    assert {site.value(f"{serial}_pulses_1") for serial in SERIALS} == {"unavailable"}
    assert silenced.total() == 60
    assert max(silenced.values()) <= 25


async def test_a_device_that_leaves_during_the_sweep_is_passed_over(site, hass):
    await add_all(site)
    site.freezer.tick(3600)
    leaving = site.hub.devices[SERIALS[-2]]
    site.hub.review_devices()
    await hass.config_entries.async_unload(leaving.entry.entry_id)
    await hass.async_block_till_done()

    assert site.value(f"{SERIALS[-1]}_pulses_1") == "unavailable"
    assert leaving.available
