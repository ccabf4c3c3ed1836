"""Counts that were in doubt at an upgrade. Each folder in counts/ was written by that release's own code.

Every device is a G2-P that sent each five minutes, until 12:25. Its water meter was set to 100 m³ and 10 l a
pulse at its first count. In a folder that is `killed`, one more count was shown at 12:30, and not saved.
"""

from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.site import g2p


class Case(NamedTuple):
    serial: str
    access_number: int  # of the last count before the upgrade
    after: tuple[int, ...]
    pulses: int  # that the meter has truly made, at the end


# Each name ends with the counts before the upgrade. A bar marks a new battery.
FALSE_RISE = "a false rise: 15 16 1234567 1234567 1234567"
CASES = {
    "a swap's carry: 5000 5003 | 0 3 7": Case("00000031", 2, (9, 12, 12), 15),
    "a held low: 5000 5003 | 0": Case("00000032", 0, (3, 7, 9), 12),
    "two held lows: 5000 5003 | 0 3": Case("00000033", 1, (7, 9, 9), 12),
    "a false low: 5000 5003 0": Case("00000034", 103, (5004, 5005, 5005), 5),
    "a held high: 12 15 1234567": Case("00000035", 103, (1234567, 1234570, 1234571), 7),
    "a wavering count: 500 502 500 500 500": Case("00000036", 105, (501, 503, 504), 4),
    "a false fall: 500 503 0 0 0": Case("00000037", 105, (504, 505, 506), 6),
    FALSE_RISE: Case("00000038", 105, (18, 20, 21), 6),
    "one more before a kill: 5000 5003 5008": Case("00000040", 104, (5013, 5015, 5015), 15),
}
DELETED = "00000039"  # after 5000 5020


@pytest.fixture(params=sorted(Path(__file__).parent.glob("counts/*")), ids=lambda folder: folder.name)
def folder(request):
    return request.param


@pytest.fixture
def started_at():
    return "2026-03-02 12:32:00+00:00"


def water(site, serial):
    return site.value(f"{serial}_water_1")


async def test_each_total_opens_exact_and_goes_on(site, stored, folder):
    last = {name: stored["states.json"][case.serial]["water_1"] for name, case in CASES.items()}
    opened = {name: water(site, case.serial) for name, case in CASES.items()}
    # These releases did not note whether a count was saved. After a kill, it may be lower than was shown.
    assert opened == (dict.fromkeys(CASES, "unknown") if folder.name.endswith("killed") else last)

    for step in range(3):
        await site.advance(300)
        await site.hear(
            *(g2p(it.access_number + 2 + step, it.after[step], it.serial) for it in CASES.values())
        )
        shown = {name: water(site, case.serial) for name, case in CASES.items()}
        assert [name for name, it in shown.items() if it != "unknown" and float(it) < float(last[name])] == []
        last |= {name: it for name, it in shown.items() if it != "unknown"}

    true = {name: 100 + Decimal(case.pulses) / 100 for name, case in CASES.items()}
    if folder.name.startswith("1.0.0"):
        # It had booked the false rise, and kept no trace of the count before. So 18 is a new battery's.
        true[FALSE_RISE] = Decimal(stored["states.json"]["00000038"]["water_1"]) + Decimal("0.21")
    assert {name: Decimal(value) for name, value in shown.items()} == true
    await site.restart()
    assert {name: water(site, case.serial) for name, case in CASES.items()} == shown


async def test_a_deleted_devices_meter_goes_on_when_it_is_added_again(site):
    await site.add_device(DELETED)
    await site.hear(g2p(104, 5020, DELETED))
    await site.set_options(DELETED, {"pulses_1": "water"}, {"constant": 10, "unit": "l_per_pulse"})
    assert water(site, DELETED) == "100.2"
    await site.advance(300)
    await site.hear(g2p(105, 5023, DELETED))
    assert water(site, DELETED) == "100.23"
