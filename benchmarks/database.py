"""How much the recorder's database grows for a device in a day."""

from collections.abc import Iterator
from itertools import cycle, islice

from .figure import Figure, require
from .site import Site
from .traffic import INTERVALS, PRODUCTS, fleet

_EACH = 5


def _table(site: Site, name: str) -> tuple[int, int]:
    """Return a table's rows, and its bytes with those of its indexes."""
    ((rows, size),) = site.query(
        f"SELECT (SELECT count(*) FROM {name}), sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) "
        f"WHERE tbl_name = '{name}'"
    )
    return rows, size


def _states(site: Site) -> tuple[int, int]:
    rows, size = _table(site, "states")
    return rows, size + _table(site, "state_attributes")[1]


def run() -> Iterator[Figure]:
    """The database's growth."""
    devices = fleet(_EACH * len(PRODUCTS))
    with Site() as site:
        stick = site.commission(devices)
        site.probe("compile_statistics", 24)
        ((sensors,),) = site.query("SELECT count(*) FROM statistics_meta")
        short_term, long_term = _table(site, "statistics_short_term"), _table(site, "statistics")
        require(sensors and long_term[0] == 24 * sensors, "A day's statistics were not compiled")
        inventory = {device["id"]: device for device in site.probe("inventory").values()}
        for product, interval in INTERVALS.items():
            senders, count = [d for d in devices if type(d) is product], 86400 // interval
            rows_before, size_before = _states(site)
            site.hear(stick, islice(cycle(senders), count * _EACH))
            rows, size = _states(site)
            rows, size = (rows - rows_before) // _EACH, (size - size_before) // _EACH
            require(rows >= count, f"{count} telegrams of an {product.model} gave {rows} states")
            own = sum(bool(row["state_class"]) for row in inventory[senders[0].serial]["sensor"])
            five_minutes, hourly = (table[1] * own / sensors for table in (short_term, long_term))
            yield Figure(
                f"{product.model}, a telegram every {interval} s: growth in a day",
                round((size + five_minutes + hourly) / 1000),
                "kB",
                note=f"{rows:,} states {size / 1000:.0f} kB; statistics of {own} sensors: "
                f"5-minute {five_minutes / 1000:.0f} kB, hourly {hourly / 1000:.0f} kB",
            )
        site.require_quiet_log()
