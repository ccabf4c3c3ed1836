"""Meters with a past, for tests of readings. Long pasts go straight into the counts, which is quicker."""

from datetime import datetime
from fractions import Fraction

from homeassistant.util import dt as dt_util

from custom_components.lansen.const import DOMAIN
from custom_components.lansen.tracking.counter import Count
from custom_components.lansen.tracking.entry import Entry, Input
from custom_components.lansen.tracking.reception import DAY

from ..site import G2P_SERIAL, g2p

SOURCE = Input(G2P_SERIAL, "pulses_1")


def enter(site, serial=G2P_SERIAL, name="water_1", dial=None, **fields):
    """Make an entry for now."""
    ledgers, dial = site.hub.site.ledgers, None if dial is None else Fraction(dial)
    known = ledgers.of(serial).get(name)
    if known is None:
        source = Input(serial, name.replace("water", "pulses"))
        fields = {"counter": source, "constant": "10", "unit": "l_per_pulse"} | fields
    entry = Entry(time=site.hub.now(), dial=dial, **fields)
    ledgers.amend(serial, name, "water", [*(known.entries if known else ()), entry])
    site.hub.apply_entries()


async def add_meter(site, serial=G2P_SERIAL, **fields):
    """In Stockholm, a G2-P whose first input has 100 m³ on its dial at a count of 1000."""
    await site.hass.config.async_set_time_zone("Europe/Stockholm")
    site.hub.site.ledgers.zone = dt_util.get_default_time_zone()
    await site.add_device(serial)
    await site.hear(g2p(0, 1000, serial))
    enter(site, serial, dial="100", **fields)
    await site.hass.async_block_till_done()


def count_until(site, date, source=SOURCE):
    """Let a meter count 10 pulses a day, and be heard at 23:00 UTC, which is Stockholm's winter midnight."""
    ledgers, end = site.hub.site.ledgers, datetime.fromisoformat(f"{date} 23:00+00:00")
    counts = ledgers.counts_of(source)
    first = int(counts.newest.time + 3600) // DAY * DAY + DAY - 3600
    for time in range(first, int(end.timestamp()) + 1, DAY):
        counts.add(Count(time, counts.newest.value + counts.value_of(10), None), is_stored=False)
        ledgers.commit(source, 300, None)
    site.hub.ledger_store.changed(source.serial)
    site.freezer.move_to(end)


async def get_readings(site, context=None, **data):
    return await site.hass.services.async_call(
        DOMAIN, "get_readings", data, blocking=True, context=context, return_response=True
    )


async def row_of(site, **data):
    (row,) = (await get_readings(site, **data))["meters"]
    return row
