"""Home Assistant's clock after a boot, held against a gateway's."""

import json
from datetime import UTC, datetime

import pytest

from custom_components.lansen.receivers.messages import Message, reception_of
from custom_components.lansen.tracking.events import PastTelegram
from custom_components.lansen.tracking.site import Site
from simulator.devices import OTH
from simulator.gateway import GW5

HOUR, DAY = 3600, 86400
STOPPED = datetime(2026, 6, 10, 12, tzinfo=UTC).timestamp()
STARTED = STOPPED + 3 * HOUR
SERIAL = "00010067"
GATEWAY, OTHER = GW5("00190598"), GW5("00190599")


def reading(time):
    return datetime.fromtimestamp(time, UTC).replace(tzinfo=None)


def publish(site, payload, wall):
    return site.receive(reception_of(payload, Message(payload, GATEWAY.data_topic, False, wall)), wall)


def status(site, gateway_time, wall):
    publish(site, GATEWAY.status_packet(reading(gateway_time)), wall)


def boot(wall, *others):
    """Return a site that had heard a thermometer through its gateway just before it stopped."""
    site = Site(UTC, ("temperature",))
    site.add(SERIAL, STOPPED - 10)
    status(site, STOPPED - 10, STOPPED - 10)
    for gateway in others:
        publish(site, gateway.status_packet(reading(STOPPED - 10)), STOPPED - 10)
    publish(site, GATEWAY.forward(OTH(SERIAL).frame(), heard_at=reading(STOPPED)), STOPPED)
    parts = (site.gateways, site.clock, site.trackers[SERIAL])
    gateways, clock, tracker = json.loads(json.dumps([part.as_stored() for part in parts]))
    site = Site(UTC, ("temperature",), gateways, clock)
    site.add(SERIAL, wall, stored=tracker)
    return site


def age(site, wall):
    list(site.review(wall))
    return site.trackers[SERIAL].age


@pytest.mark.parametrize(
    "error", [-400 * DAY, -3 * HOUR, 2 * HOUR, 3 * DAY], ids=["a year", "stood still", "hours", "days"]
)
def test_a_gateway_tells_how_long_home_assistant_was_off(error):
    site = boot(STARTED + error)
    status(site, STARTED + 5, STARTED + 5 + error)
    assert (age(site, STARTED + 10 + error), site.clock.is_trusted) == (3 * HOUR + 10, False)
    assert (age(site, STARTED + 20), site.clock.is_trusted) == (3 * HOUR + 20, True)


def test_a_gateway_whose_clock_stood_still_is_overruled_once_it_is_set_right():
    site = boot(STARTED)
    status(site, STOPPED + 5, STARTED + 5)
    assert not site.clock.is_trusted
    status(site, STARTED + 65, STARTED + 65)
    assert (age(site, STARTED + 70), site.clock.is_trusted) == (3 * HOUR + 70, True)


def test_a_wall_clock_that_nobody_corrects_is_believed_after_a_day():
    site = boot(STARTED)
    status(site, STOPPED + 5, STARTED + 5)
    assert (age(site, STARTED + DAY), site.clock.is_trusted) == (DAY, False)
    assert (age(site, STARTED + DAY + 10), site.clock.is_trusted) == (3 * HOUR + DAY + 10, True)
    assert site.clock.now == STARTED + DAY + 10


@pytest.mark.parametrize(
    ("after", "moved"), [(5, HOUR), (5, -HOUR), (5 * HOUR, 2 * HOUR)], ids=["spring", "autumn", "hours later"]
)
def test_a_gateway_whose_clock_was_changed_says_nothing_of_ours(after, moved):
    site, now = boot(STARTED), STARTED + after
    status(site, now + moved, now)
    assert (age(site, now + 5), site.clock.is_trusted) == (3 * HOUR + after + 5, True)


def test_the_end_of_a_days_doubt_leaves_another_gateways_clock_alone():
    site, thermometer = boot(STARTED, OTHER), OTH(SERIAL, access_number=40)
    status(site, STARTED + 5 + 2 * HOUR, STARTED + 5)
    assert not site.clock.is_trusted
    list(site.review(STARTED + DAY + HOUR))
    now, heard = STARTED + 2 * DAY, range(int(STARTED), int(STARTED + 2 * DAY), 900)
    publish(site, OTHER.status_packet(reading(now)), now)
    packets = [OTHER.forward(thermometer.frame(), heard_at=reading(time)) for time in heard]
    events = [event for packet in reversed(packets) for event in publish(site, packet, now + 1)]
    assert site.trackers[SERIAL].last_seen == heard[-1]
    assert {event.time for event in events if isinstance(event, PastTelegram)} == set(heard[:-1])


def test_a_gateway_that_has_lost_its_time_says_nothing_of_ours():
    site = boot(STARTED)
    status(site, datetime(2000, 1, 1, tzinfo=UTC).timestamp(), STARTED + 5)
    assert (age(site, STARTED + 10), site.clock.is_trusted) == (3 * HOUR + 10, True)
