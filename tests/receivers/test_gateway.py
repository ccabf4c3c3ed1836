"""A GW5's stored uploads, replays and clock, from MQTT messages to states."""

from datetime import timedelta
from random import Random

import pytest
from homeassistant.util import dt as dt_util

from custom_components.lansen.tracking import intake
from custom_components.lansen.tracking.intake import UPLOAD_ENDS_AFTER
from custom_components.lansen.wmbus.gateway import write_packet
from simulator.devices import OTH, record
from simulator.gateway import GW5
from tests.cases import DOCUMENTS
from tests.site import G2P_SERIAL, KEY, g2p

SERIAL = "00010067"
TEMPERATURE, LAST_SEEN = f"{SERIAL}_temperature", f"{SERIAL}_last_seen"
HOUR, DAY = 3600, 86400
UNSET = -26 * 365 * DAY
CLOCKS = pytest.mark.parametrize(
    "offset", [0, HOUR, -8 * HOUR, 14 * HOUR, UNSET], ids=["UTC", "east", "ours", "far east", "unset"]
)


def undated(frame):
    """A packet whose time is marked as not valid."""
    records = bytes.fromhex("0C7898051900 066D008000010100") + record("0DFD3B", bytes([len(frame)]) + frame)
    return write_packet(0x08, frame[2:10], records)


class Cellar:
    """A thermometer, and a gateway whose clock is `offset` seconds from UTC."""

    def __init__(self, site):
        self.site, self.offset = site, 0
        self.gateway, self.sensor = GW5("00190598"), OTH(SERIAL, KEY)

    def clock(self, ago=0):
        return dt_util.utcnow().replace(tzinfo=None) + timedelta(seconds=self.offset - ago)

    def frame(self, temperature):
        self.sensor.temperature = temperature
        return self.sensor.frame()

    def packet(self, temperature, ago=0):
        return self.gateway.forward(self.frame(temperature), heard_at=self.clock(ago))

    async def status(self, minutes=30, days=0x7F, at=-1):
        records = self.gateway.records(self.clock())
        for head, usual, value, size in (
            ("C103", 0x7F, days, 1),
            ("8204", -1, at, 2),
            ("C204", 30, minutes, 2),
        ):
            records = records.replace(record(f"{head}FD3A", usual, size), record(f"{head}FD3A", value, size))
        await self.site.publish(self.gateway._packet(0x44, self.gateway.address, records))

    async def first(self, temperature):
        """A packet from a clock that is not known may be the first of an upload."""
        await self.site.advance(90 - UPLOAD_ENDS_AFTER)
        await self.site.upload(self.packet(temperature))
        assert self.shown == str(float(temperature))

    async def live(self, *temperatures, gap=90):
        for temperature in temperatures:
            await self.site.advance(gap)
            await self.site.publish(self.packet(temperature))
            assert self.shown == str(float(temperature))

    async def upload(self, temperature, span=DAY, until=0, gap=300):
        """Upload all that was stored, of which only the last has this temperature."""
        ages = range(span - gap, until - 1, -gap)
        await self.site.upload(*(self.packet(temperature if ago == until else 20, ago) for ago in ages))

    @property
    def shown(self):
        return self.site.value(TEMPERATURE)


@pytest.fixture
async def cellar(site, mqtt_mock):
    await site.add_mqtt()
    await site.add_device(SERIAL, KEY)
    return Cellar(site)


async def test_the_documents_packets(site, cellar):
    await site.add_device("00000008")
    await site.upload(*(DOCUMENTS[name]["hex"] for name in ("gw5-status-mqtt", "gw5-forwards-o-th")))
    assert site.value("00000008_lte_rssi") == "-71"
    assert site.entity_id("00000008_rssi") is None
    assert cellar.shown == "0.17"
    assert site.state(f"{SERIAL}_rssi").attributes["receivers"] == {"GW5 00190598": -87}


async def test_a_gateways_key_is_not_for_its_status_over_mqtt(site, cellar):
    await site.add_device(cellar.gateway.serial, KEY)
    await cellar.status()
    assert site.value(f"{cellar.gateway.serial}_lte_rssi") == "-71"
    assert site.repairs == {}


@CLOCKS
@pytest.mark.parametrize("with_status", [False, True])
async def test_live_telegrams_work_with_any_clock(site, cellar, offset, with_status):
    cellar.offset = offset
    if with_status:
        await cellar.status()
    await (cellar.live if with_status or offset in (0, -8 * HOUR) else cellar.first)(1)
    await cellar.live(2, 3)
    await site.restart()
    await cellar.live(4, 5)
    await site.advance(4 * HOUR)
    assert cellar.shown == "unavailable"
    await cellar.live(6)


@pytest.mark.parametrize("change", [HOUR, -HOUR, UNSET, -5 * HOUR, 5 * HOUR])
@pytest.mark.parametrize("with_status", [False, True])
async def test_the_clock_is_changed(site, cellar, change, with_status):
    await cellar.live(1, 2, 3)
    cellar.offset = change
    await site.advance(60)
    if with_status:
        await cellar.status()
    for _ in range(8 if change == -5 * HOUR else 1):
        await site.advance(90)
        await site.publish(cellar.packet(4))
        assert cellar.shown in ("3.0", "4.0")
    await cellar.live(5, 6)


async def test_an_unset_clock_is_set(cellar):
    cellar.offset = UNSET
    await cellar.first(1)
    await cellar.live(2, 3)
    cellar.offset = 0
    await cellar.first(4)
    await cellar.live(5)


async def test_a_clock_that_stands_still(site, cellar):
    for temperature in range(20):
        cellar.offset -= 90
        await cellar.first(temperature)


async def test_a_gateway_without_a_time(site, cellar):
    for temperature in (1, 2, 3):
        await site.advance(90)
        await site.upload(undated(cellar.frame(temperature)))
        assert cellar.shown == f"{temperature}.0"
    await site.advance(DAY)
    await site.upload(*(undated(cellar.frame(20)) for _ in range(300)), undated(cellar.frame(4)))
    assert cellar.shown == "4.0"


@CLOCKS
@pytest.mark.parametrize("with_status", [False, True])
async def test_fault_17_daily_uploads_do_not_time_out(site, cellar, offset, with_status):
    cellar.offset = offset
    for day in range(4):
        if with_status:
            await cellar.status(minutes=1440)
        await cellar.upload(day)
        assert cellar.shown == f"{day}.0"
        await site.restart()
        await site.advance(DAY)
        assert cellar.shown == f"{day}.0"
    await site.advance(4 * DAY + 60)
    assert cellar.shown == "unavailable"


@pytest.mark.parametrize(
    ("schedule", "interval"),
    [({"minutes": 120}, 2 * HOUR), ({"minutes": 0, "at": 360}, DAY), ({"days": 0b0100010}, 4 * DAY)],
)
async def test_the_first_timeout_follows_the_gateways_schedule(site, cellar, schedule, interval):
    await cellar.status(**schedule)
    await cellar.live(1)
    await site.advance(5 * interval - 60)
    assert cellar.shown == "1.0"
    await site.advance(120)
    assert cellar.shown == "unavailable"


@CLOCKS
@pytest.mark.parametrize("with_status", [False, True])
@pytest.mark.parametrize(("span", "gap"), [(DAY, 300), (HOUR, 20)])
async def test_an_upload_overwrites_no_newer_value(site, cellar, offset, with_status, span, gap):
    cellar.offset = offset
    stored = [cellar.packet(20, ago) for ago in range(span, 0, -gap)]
    await site.hear(cellar.frame(-3))
    shown = site.state(TEMPERATURE)
    if with_status:
        await cellar.status()
    await site.upload(*stored)
    assert site.state(TEMPERATURE) is shown


@CLOCKS
async def test_an_upload_in_any_order_ends_on_its_newest(site, cellar, offset):
    cellar.offset = offset
    await cellar.status()
    stored = [cellar.packet(-3 if ago == 90 else 20, ago) for ago in range(HOUR, 0, -90)]
    await site.upload(*reversed(stored))
    assert cellar.shown == "-3.0"


@CLOCKS
async def test_an_upload_does_not_revive_a_dead_device(site, cellar, offset):
    cellar.offset = offset
    await cellar.first(1)
    await cellar.live(2, 3, 4)
    await site.advance(DAY)
    await cellar.upload(5, until=20 * HOUR)
    assert cellar.shown == "unavailable"
    await site.enable(SERIAL, "last_seen")
    assert site.value(LAST_SEEN) == "2026-03-02T16:06:00+00:00"


async def test_a_first_upload_is_dated_by_its_newest_packet(site, cellar):
    """Until then, a clock that is 20 hours behind may be in another zone."""
    cellar.offset = 2 * HOUR
    stored = [cellar.packet(5, ago) for ago in range(DAY, 20 * HOUR - 1, -300)]
    await site.upload(*stored, cellar.gateway.forward(OTH("00010068").frame(), heard_at=cellar.clock()))
    await site.enable(SERIAL, "last_seen")
    assert site.value(LAST_SEEN) == "2026-03-01T16:00:00+00:00"


@CLOCKS
@pytest.mark.parametrize("retain", [False, True])
async def test_a_replay_neither_overwrites_nor_revives(site, cellar, offset, retain):
    cellar.offset = offset
    old, status = cellar.packet(20), cellar.gateway.status_packet(cellar.clock())
    await site.publish(status, old)
    await cellar.live(*range(20))
    last = cellar.packet(19)
    await site.publish(last, status, old, retain=retain)
    assert cellar.shown == "19.0"
    await site.advance(DAY)
    await site.restart()
    for _ in range(3):
        await site.upload(status, old, last, retain=retain)
        assert cellar.shown == "unavailable"
        await site.advance(60)


@pytest.mark.parametrize("forwarded", [False, True])
async def test_a_retained_message_of_unknown_age_is_not_shown(site, cellar, forwarded):
    await site.publish(cellar.packet(20, ago=DAY) if forwarded else cellar.frame(20).hex(), retain=True)
    assert cellar.shown == "unavailable"
    await cellar.live(1)


@CLOCKS
async def test_a_gateway_takes_over_from_a_stick(site, cellar, offset):
    cellar.offset = offset
    await site.hear(cellar.frame(1))
    await site.advance(90)
    await site.publish(cellar.packet(2))
    await cellar.live(3, 4)
    await site.advance(90)
    await site.hear(cellar.frame(5))
    assert cellar.shown == "5.0"


async def test_the_oldest_of_too_many_gateways_is_forgotten(site, cellar, monkeypatch):
    monkeypatch.setattr(intake, "MAX_GATEWAYS", 2)
    await site.publish(*(GW5(f"0000000{n}").status_packet(cellar.clock()) for n in (1, 2, 1, 3)))
    assert list(site.hub.site.gateways) == ["00000001", "00000003"]


async def test_a_stick_takes_over_from_a_gateway_of_unproven_clock(site, cellar):
    """What the gateway sent may be hours old, so its access number says nothing."""
    cellar.sensor.access_number = 100
    await site.publish(cellar.packet(20, ago=5 * HOUR))
    cellar.sensor.access_number = 44
    await site.hear(cellar.frame(-3))
    assert cellar.shown == "-3.0"


async def test_a_gateway_of_unproven_clock_takes_over_days_later(site, cellar):
    await site.hear(cellar.frame(1))
    await site.advance(2 * DAY)
    cellar.offset, cellar.sensor.access_number = HOUR, 200
    await site.publish(cellar.packet(2))
    await cellar.live(3)


async def test_live_packets_right_after_a_stored_one(site, cellar):
    old = cellar.packet(1, ago=3 * HOUR)
    await site.hear(cellar.frame(2))
    await site.publish(old)
    for temperature in (3, 4):
        await site.advance(1)
        await site.publish(cellar.packet(temperature))
    await site.advance(UPLOAD_ENDS_AFTER)
    assert cellar.shown == "4.0"


async def test_an_upload_that_overtakes_a_stick(site, cellar):
    stored = [cellar.packet(9, ago) for ago in (270, 180, 90)]
    await site.hear(cellar.frame(6))
    await site.advance(1800)
    await site.upload(*stored)
    await cellar.upload(-3, span=1800, gap=90)
    assert cellar.shown == "-3.0"


async def test_a_backlog_without_times_is_not_booked_again(site, cellar):
    """Its first access numbers follow the stick's newest."""
    await site.add_device(G2P_SERIAL)
    await site.hear(g2p(254, 7540))
    await site.set_options(G2P_SERIAL, {"pulses_1": "water"}, {"constant": 1})
    await site.upload(*(undated(g2p(number, 5000 + 10 * number)) for number in range(1, 200)))
    await site.hear(g2p(255, 7550))
    assert site.value(f"{G2P_SERIAL}_water_1") == "0.01"


async def test_a_first_packet_that_is_days_old(site, cellar):
    await site.upload(cellar.packet(6, ago=3 * DAY))
    assert cellar.shown == "unavailable"


async def test_a_telegram_from_before_the_history_revives_nothing(site, cellar):
    await cellar.status()
    await site.upload(
        cellar.packet(6, ago=40 * DAY), cellar.gateway.forward(g2p(1, 1), heard_at=cellar.clock(60))
    )
    assert cellar.shown == "unavailable"


async def test_a_clock_that_is_days_behind(site, cellar):
    cellar.offset = -3 * DAY
    await site.publish(cellar.packet(1))
    await cellar.live(2, 3)


@pytest.mark.parametrize("heard_by_stick", [False, True])
async def test_a_status_that_was_held_up_makes_nothing_new(site, cellar, heard_by_stick):
    await cellar.status()
    await cellar.live(7, 7, 7)
    await site.advance(90)
    status, old = cellar.gateway.status_packet(cellar.clock()), cellar.packet(6)
    await site.advance(4 * HOUR)
    if heard_by_stick:
        cellar.sensor.access_number += 159
        await site.hear(cellar.frame(-3))
    await site.upload(status, old)
    assert cellar.shown == ("-3.0" if heard_by_stick else "unavailable")


@pytest.mark.parametrize(
    ("before", "after", "statuses"), [(2 * HOUR, 0, 1), (30 * DAY, 0, 1), (0, -5 * HOUR, 2)]
)
async def test_statuses_prove_a_clock_that_was_set_back(site, cellar, before, after, statuses):
    cellar.offset = before
    await cellar.status()
    await cellar.live(1, 2, 3)
    cellar.offset = after
    for _ in range(statuses):
        await site.advance(60)
        await cellar.status()
    await cellar.live(4)


async def test_two_gateways_that_each_upload_daily(site, cellar):
    gateways = (cellar.gateway, GW5("00190599"))
    for day in range(5):
        for cellar.gateway, wait in zip(gateways, (HOUR, 23 * HOUR), strict=True):
            await cellar.status(minutes=1440)
            await cellar.upload(day, span=HOUR)
            await site.advance(wait)
            assert cellar.shown == f"{day}.0"


async def test_from_live_to_daily_uploads(site, cellar):
    await cellar.status(minutes=1440)
    await cellar.live(*range(8))
    await site.advance(1000)
    assert cellar.shown == "unavailable"
    await site.advance(DAY)
    await cellar.upload(9)
    await site.advance(DAY)
    assert cellar.shown == "9.0"


async def test_a_gateway_that_listens_earlier_than_it_uploads(cellar):
    await cellar.status(minutes=1440)
    await cellar.upload(5, span=HOUR, until=1200)
    assert cellar.shown == "5.0"


@CLOCKS
@pytest.mark.parametrize("minutes", [0, 30], ids=["no schedule", "a shorter schedule"])
@pytest.mark.parametrize("gap", [1740, 4 * HOUR])
async def test_a_first_upload_shows_how_seldom_a_device_is_heard(site, cellar, offset, minutes, gap):
    cellar.offset = offset
    await cellar.status(minutes=minutes)
    await cellar.upload(5, span=DAY + 2 * gap - DAY % gap, until=2 * gap, gap=gap)
    assert cellar.shown == "5.0"
    await site.restart()
    await site.advance(3 * gap - 60)
    assert cellar.shown == "5.0"
    await site.advance(120)
    assert cellar.shown == "unavailable"


async def test_so_it_does_for_a_device_that_is_added_from_its_card(site, mqtt_mock):
    await site.add_mqtt()
    cellar = Cellar(site)
    await cellar.status()
    await cellar.upload(5, until=HOUR, gap=HOUR)
    await site.submit(site.cards[SERIAL], {"key": KEY})
    assert cellar.shown == "5.0"


async def test_a_card_hands_on_enough_telegrams_to_tell_outages_from_the_interval(site, mqtt_mock):
    await site.add_mqtt()
    cellar = Cellar(site)
    await cellar.status()
    seconds_ago = (*range(23 * HOUR, 20 * HOUR - 1, -300), 15 * HOUR, 10 * HOUR, 5 * HOUR)
    await site.upload(*(cellar.packet(5, ago) for ago in seconds_ago))
    await site.submit(site.cards[SERIAL], {"key": KEY})
    assert cellar.shown == "unavailable"


@CLOCKS
async def test_an_upload_does_not_set_back_a_card_that_a_stick_brought(site, mqtt_mock, offset):
    await site.add_mqtt()
    cellar = Cellar(site)
    cellar.offset = offset
    await site.hear(g2p(300, 300))
    await site.advance(20)
    stored = {n: cellar.clock((300 - n) * 90 + 20) for n in range(1, 261)}
    await site.upload(*(cellar.gateway.forward(g2p(n, n), heard_at=time) for n, time in stored.items()))
    card = site.cards[G2P_SERIAL]
    assert "· 300 imp" in card["context"]["title_placeholders"]["name"]
    await site.submit(card, {})
    assert site.value(f"{G2P_SERIAL}_pulses_1") == "300"


@pytest.mark.parametrize(
    "seconds_ago",
    [
        pytest.param((14400, 10800, 7200, 3600), id="three gaps"),
        pytest.param((14400, 11100, 7200, 3600), id="not quite alike"),
        pytest.param((14400, 10802, 10800, 7200, 3600), id="with a burst"),
        pytest.param((28890, *range(28800, 0, -3600)), id="a short gap before the last seven"),
    ],
)
async def test_gaps_that_are_regular_enough(site, cellar, seconds_ago):
    await cellar.status()
    await site.upload(*(cellar.packet(5, ago) for ago in seconds_ago))
    assert cellar.shown == "5.0"


async def test_what_a_first_upload_has_shown_gives_way_to_real_gaps(site, cellar):
    await cellar.status(minutes=0)
    await cellar.upload(5, until=4 * HOUR, gap=4 * HOUR)
    await cellar.live(*range(5))
    await site.advance(16 * 60)
    assert cellar.shown == "unavailable"


async def test_what_a_first_upload_has_shown_outlasts_a_restart(site, cellar):
    await cellar.status(minutes=0)
    await cellar.upload(5, until=4 * HOUR, gap=4 * HOUR)
    await site.restart()
    await site.advance(1200)
    await site.upload(cellar.packet(6, ago=1200))
    assert cellar.shown == "6.0"


@pytest.mark.parametrize(
    "minutes_ago",
    [
        pytest.param((600, 60), id="an outage"),
        pytest.param((1200, 660, 120), id="two outages"),
        pytest.param((1202, 1200, 840, 480, 120), id="three, of a device that can be heard more often"),
        pytest.param((1200, 900, 200, 60), id="no two alike"),
        pytest.param((400, 300, 150, 60), id="half as long again"),
        pytest.param((40320, 30240, 20160, 10080), id="once a week"),
    ],
)
async def test_outages_in_a_first_upload_are_not_taken_for_the_interval(site, cellar, minutes_ago):
    await cellar.status()
    await site.upload(*(cellar.packet(5, 60 * ago) for ago in minutes_ago))
    assert cellar.shown == "unavailable"


@pytest.mark.parametrize(
    ("span", "shown"), [(DAY, "unavailable"), (30 * HOUR, "6.0")], ids=["outages", "the gateway's habit"]
)
async def test_a_device_that_a_stick_hears_once_is_silent_when_the_gateway_misses_it_too(
    site, cellar, span, shown
):
    await cellar.status()
    await cellar.upload(5, span=span, until=6 * HOUR, gap=6 * HOUR)
    await site.hear(cellar.frame(6))
    await site.advance(16 * 60)
    assert cellar.shown == shown


@pytest.mark.parametrize("seed", range(20))
async def test_a_first_upload_in_any_order_shows_no_dead_device(site, cellar, seed):
    await cellar.status()
    stored = [cellar.packet(5, ago) for ago in range(DAY, HOUR - 1, -90)]
    Random(seed).shuffle(stored)
    await site.upload(*stored)
    assert cellar.shown == "unavailable"


async def test_a_kill_does_not_bring_back_yesterdays_upload(site, cellar):
    for temperature, wait in ((6, DAY), (-3, 20)):
        await cellar.status(minutes=1440)
        await cellar.upload(temperature)
        await site.advance(wait)
    await site.restart(killed=True)
    assert cellar.shown == "-3.0"
