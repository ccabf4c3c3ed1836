"""Leak, Burst and Standstill against flows that are known."""

import lzma
from datetime import datetime
from itertools import batched
from random import Random

import pytest

from custom_components.lansen.tracking.alarms import Alarm, limits_of
from custom_components.lansen.tracking.counter import GUESSED, REPEATED, Count
from custom_components.lansen.tracking.entry import Entry
from simulator.alarms import finds_leak, play
from simulator.water_meter import WaterMeter
from tests.cases import capture_bytes

LEAK, BURST, STANDSTILL = Alarm
START, HOUR, DAY = 1_772_409_600, 3600, 86400  # a midnight
BURST_HOURS = ((3, 0), (1, 1200), (3, 0))


def flow(*parts, size=10, every=300):
    """The counts of parts that are each some hours at some litres an hour."""
    counts, litres = [Count(START, 5000, 0)], 5000.0 * size
    for hours, rate in parts:
        for _ in range(round(hours * HOUR / every)):
            litres += rate * every / HOUR
            counts.append(Count(counts[-1].time + every, int(litres / size + 1e-6), len(counts) % 256))
    return counts


def hours(time):
    return (time - START) / HOUR


def without(counts, since, until):
    return [count for count in counts if not since < hours(count.time) < until]


def changes(meter, counts, alarm):
    """Hear counts one by one, and return each new state with its hour."""
    found = []
    for count in counts:
        meter.hear([count])
        if not found or meter.alarms.is_on(alarm) != found[-1][1]:
            found.append((round(hours(count.time), 2), meter.alarms.is_on(alarm)))
    return found


def states(meter, counts, alarm):
    return [state for _, state in changes(meter, counts, alarm)]


def test_a_leak_is_on_after_a_day_without_a_pause_and_off_with_the_first():
    meter = WaterMeter(1)
    found = changes(meter, flow((2, 0), (30, 24), (2, 0), size=1), LEAK)
    assert found == [(0, None), (1, False), (26, True), (33, False)]
    assert meter.news[LEAK] == [(START + 2 * HOUR, None, 24)]


@pytest.mark.parametrize(("minutes", "is_on"), [(55, True), (60, False)])
def test_the_shortest_pause(minutes, is_on):
    counts = flow((15, 120), (minutes / 60, 0), (15, 120))
    assert states(WaterMeter(10), counts, LEAK)[-1] is is_on


@pytest.mark.parametrize(("size", "rate"), [(1, 2), (10, 15), (10, 200), (100, 130)])
def test_a_leaks_size_leaves_out_the_households_use(size, rate):
    meter = WaterMeter(size)
    meter.hear(flow((7, rate), (15, rate + 90), (8, rate), size=size))
    assert meter.alarms.episode(LEAK).litres_per_hour == pytest.approx(rate, rel=0.1)


@pytest.mark.parametrize("every", [3400, 3590, 3600])
def test_a_leak_begins_after_a_pause_between_hourly_telegrams_that_come_early(every):
    meter, step = WaterMeter(1, every), every / HOUR
    meter.hear(flow((12 * step, 40), (step, 0), (30, 20), size=1, every=every))
    assert [each.since for each in meter.news[LEAK]] == [START + 13 * every]


def test_an_outage_is_neither_a_pause_nor_a_flow():
    counts = without(flow((90, 120)), 10, 70)
    assert changes(WaterMeter(10), counts, LEAK)[-1] == (84, True)
    assert changes(WaterMeter(10), without(flow((90, 120)), 30, 80), LEAK)[-1] == (24, True)


def test_an_outage_in_which_the_count_stood_still_is_a_pause():
    counts = without(flow((30, 120), (3, 0), (5, 120)), 30, 33)
    assert changes(WaterMeter(10), counts, LEAK)[-1] == (33, False)


@pytest.mark.parametrize(("listens", "every"), [(1 / 3, 24), (1 / 3, 2), (0, 2)])
def test_leak_is_unknown_where_telegrams_are_too_far_apart(listens, every):
    counts = [count for count in flow((24 * 90, 120)) if hours(count.time) % every <= listens + 0.01]
    assert states(WaterMeter(10), counts[:1000], LEAK) == [None]


def test_counts_without_a_sure_time_give_no_alarm():
    meter = WaterMeter(10, standstill_days=1)
    for count in flow((26, 1200), (26, 0)):
        meter.hear([count._replace(flags=GUESSED)])
        assert [*map(meter.alarms.is_on, Alarm)] == [None] * 3


def test_a_burst_is_on_after_half_an_hour_and_off_when_it_is_less():
    meter = WaterMeter(10)
    assert changes(meter, flow((3, 0), (1, 1200), (1, 480)), BURST) == [
        (0, False),
        (3.5, True),
        (4.08, False),
    ]
    assert meter.news[BURST] == [(START + 3 * HOUR, None, 1200)]


@pytest.mark.parametrize("size", [1, 10, 100])
@pytest.mark.parametrize("every", [20, 300, 3600])
@pytest.mark.parametrize(("rate", "expected"), [(740, [False]), (820, [False, True])])
def test_a_steady_flow_near_the_limit_does_not_flicker(size, every, rate, expected):
    assert states(WaterMeter(size, every), flow((6, rate), size=size, every=every), BURST) == expected


def test_a_repeaters_delay_does_not_end_a_burst():
    chance = Random(1)
    counts = [
        each._replace(time=each.time + chance.uniform(0, 55), flags=REPEATED)
        for each in flow((5, 840), size=1)
    ]
    assert states(WaterMeter(1), counts, BURST) == [False, True]


@pytest.mark.parametrize("size", [1, 10, 100])
def test_two_baths_are_no_burst(size):
    counts = flow((1, 0), (1 / 6, 2400), (1 / 6, 0), (1 / 6, 2400), (1, 0), size=size)
    assert states(WaterMeter(size), counts, BURST) == [False]


@pytest.mark.parametrize(("until", "expected"), [(4.5, [False, True, False]), (6, [False])])
def test_a_burst_between_two_telegrams(until, expected):
    assert states(WaterMeter(10), without(flow(*BURST_HOURS), 3, until), BURST) == expected


@pytest.mark.parametrize("value", [900_000, 150], ids=["set", "new battery"])
def test_a_jump_is_no_burst(value):
    meter, before = WaterMeter(10), flow((2, 0))
    after = [Count(START + 3 * HOUR + 300 * at, value, at + 10) for at in range(12)]
    assert states(meter, before + after, BURST) == [False]
    assert meter.ledger.counts.jumps


def test_standstill_may_take_longer_than_counts_are_kept():
    meter, counts = WaterMeter(10, standstill_days=40), flow((6, 20), (24 * 41, 0), (6, 20), every=6 * HOUR)
    assert states(meter, counts[:140], STANDSTILL) == [False]
    meter.restart()
    assert changes(meter, counts[140:], STANDSTILL)[1:] == [(6 + 24 * 40, True), (12 + 24 * 41, False)]
    assert meter.news[STANDSTILL] == [(START + 6 * HOUR, None, None)]


def test_a_leak_may_take_longer_than_counts_are_kept():
    meter, counts = WaterMeter(10, leak_hours=24 * 35), flow((24 * 36, 40), every=HOUR)
    assert states(meter, counts[:830], LEAK)[-1] is False
    meter.restart()
    assert changes(meter, counts[830:], LEAK)[1:] == [(24 * 35, True)]
    assert meter.alarms.episode(LEAK) == (START, None, 40)


def random_days(seed):
    chance = Random(seed)
    parts = [(chance.choice((0.5, 1, 2, 7)), chance.choice((0, 0, 30, 100, 1500))) for _ in range(50)]
    return [count for count in flow(*parts) if chance.random() > 0.1]


@pytest.mark.parametrize("seed", range(4))
def test_daily_uploads_that_come_twice_give_the_alarms_of_a_stick(seed):
    stick, gateway = (WaterMeter(10, leak_hours=6, standstill_days=0.25) for _ in range(2))
    for day in batched(random_days(seed), 260, strict=False):
        for count in day:
            stick.hear([count])
        for _ in range(2):
            gateway.hear(day, is_stored=True)
            assert [*map(gateway.alarms.is_on, Alarm)] == [*map(stick.alarms.is_on, Alarm)]
            gateway.restart()
    for alarm in Alarm:
        heard, uploaded = (
            [(each.since, each.litres_per_hour) for each in way.news[alarm]] for way in (stick, gateway)
        )
        assert uploaded == heard != []


def test_late_counts_show_a_burst_that_the_stick_missed():
    meter, counts = WaterMeter(10), flow(*BURST_HOURS, (20, 0))
    assert states(meter, without(counts, 1, 6), BURST) == [False]
    for _ in range(2):
        meter.restart()
        meter.hear(counts, is_stored=True)
        assert meter.news[BURST] == [(START + 3 * HOUR, START + 4 * HOUR, 1200)]


def test_late_counts_show_a_pause_that_the_stick_missed():
    meter, counts = WaterMeter(10), flow((20, 120), (2, 0), (10, 120))
    assert states(meter, without(counts, 19, 23), LEAK)[-1] is True
    meter.hear(counts, is_stored=True)
    assert meter.alarms.is_on(LEAK) is False


def test_more_bursts_than_are_remembered_are_not_played_again():
    meter, counts = WaterMeter(10), flow(*[(0.75, 1200), (0.25, 0)] * 30)
    for day in (counts[:180], counts[180:], counts):
        meter.hear(day, is_stored=True)
    assert len(meter.news[BURST]) == 30


def test_alarms_go_on_after_a_clock_that_was_ahead():
    meter = WaterMeter(10)
    for count in flow((30, 0)):
        meter.hear([count._replace(time=count.time + 400 * DAY)])
    meter.ledgers.set_back(START - 300)
    assert states(meter, flow(*BURST_HOURS), BURST) == [False, True, False]
    assert len(meter.news[BURST]) == 1


@pytest.mark.parametrize(
    ("name", "medium", "chosen", "expected"),
    [
        ("water_2", None, {}, {LEAK: 24, BURST: 750, STANDSTILL: 28}),
        ("volume", "water", {"leak_hours": 0, "burst_limit": 2000}, {BURST: 2000, STANDSTILL: 28}),
        ("volume", None, {}, {STANDSTILL: 28}),
        ("electricity", "water", {"leak_hours": 5}, {STANDSTILL: 28}),
        ("gas_1", None, {}, {}),
        ("energy", "heat", {}, {}),
        ("heat", None, {"standstill_days": 200}, {STANDSTILL: 200}),
        ("volume_backward", "water", {}, {}),
    ],
)
def test_which_alarms_a_meter_has(name, medium, chosen, expected):
    assert limits_of(name, medium, chosen) == expected


@pytest.fixture(scope="module")
def households():
    lines = lzma.decompress(capture_bytes("households.csv.xz")).splitlines()

    def readings(home, rows):
        own = [line.decode().split(",") for line in lines if line.startswith(b"%d," % home)][rows]
        return [(datetime.fromisoformat(f"{time}Z").timestamp(), int(litres)) for _, time, litres in own]

    return readings


@pytest.mark.parametrize(
    ("home", "rows", "bursts"),
    [
        pytest.param(52, slice(1150, 1250), 1, id="820 litres in an hour"),
        pytest.param(15, slice(4950, 5050), 0, id="readings that fall and return"),
        pytest.param(51, slice(7600, 7700), 0, id="readings that leap and return"),
    ],
)
def test_real_households(households, home, rows, bursts):
    readings = households(home, rows)
    assert play(readings, 10)[BURST] == bursts
    assert [finds_leak(readings[:31], 100, litres) for litres in (0, 120)] == [False, True]


def exchange(meter, at, size):
    entry = Entry(time=START + at * HOUR, made=START + at * HOUR, constant=str(size), unit="l_per_pulse")
    meter.ledgers.amend("00010001", "water", "water", [*meter.ledger.entries, entry])


@pytest.mark.parametrize(("old", "new", "rate", "bursts"), [(1, 100, 60, []), (100, 1, 1200, [1200])])
def test_counts_that_come_after_an_exchange_keep_the_constant_of_their_time(old, new, rate, bursts):
    meter, counts = WaterMeter(old), flow((2, 0), (2, rate), (3, 0), size=old)
    meter.hear(counts[:12])
    exchange(meter, 5, new)
    meter.hear(counts[12:], is_stored=True)
    assert [each.litres_per_hour for each in meter.news[BURST]] == bursts


def test_a_leak_keeps_its_size_over_an_exchange():
    meter, counts = WaterMeter(10), flow((20, 120), (6, 1200))
    meter.hear(counts[: 20 * 12 + 1])
    exchange(meter, 20, 1)
    meter.hear(counts[20 * 12 + 1 :])
    assert meter.alarms.episode(LEAK).litres_per_hour == 120
