"""The simulated sites themselves: that a seed decides one, and that its bytes bear its truth."""

from custom_components.lansen.wmbus.gateway import read_packet
from custom_components.lansen.wmbus.security import Key
from custom_components.lansen.wmbus.telegram import decode
from simulator.sites.draw import draw
from simulator.sites.plan import Clock, GatewayPlan, Status
from simulator.sites.world import World


def test_a_seed_plays_again_exactly():
    first, again, other = (list(World(draw(seed)).script()) for seed in (7, 7, 8))
    assert first == again != other


def test_the_bytes_bear_the_truth():
    stamps = 0
    for seed in range(12):
        for known in World(draw(seed)).known.values():
            device = known.device
            for delivery, telegram in known.heard[::7]:
                packet = read_packet(delivery.data)
                readings = decode(packet.header, device.key and Key(device.key)).readings
                assert readings[device.model.reading] == telegram.value
                assert readings.get("tamper", False) == telegram.tamper
                assert packet.header.access_number == telegram.access_number
                assert (packet.header.repeated, packet.time) == (delivery.repeated, delivery.stamp)
                assert delivery.arrival >= telegram.air
                stamps += packet.time is not None
    assert stamps


def test_a_few_hundred_seeds_have_every_habit_and_mishap():
    plans = [draw(seed) for seed in range(300)]
    gateways = [each for plan in plans for each in plan.receivers if isinstance(each, GatewayPlan)]
    assert {each.clock for each in gateways} == set(Clock)
    assert {each.status for each in gateways} == set(Status)
    assert {each.upload_interval // 3600 for each in gateways} == {0, 1, 6, 24}
    for habit in ("listens_briefly", "keeps_one", "newest_first", "uploads_twice", "outage"):
        assert {bool(getattr(each, habit)) for each in gateways} == {True, False}
    devices = [each for plan in plans for each in plan.devices]
    for mishap in ("battery_out", "dies", "count_set", "false_count", "tampered", "key"):
        assert {bool(getattr(each, mishap)) for each in devices} == {True, False}
    restarts = [each for plan in plans for each in plan.restarts]
    assert len({(each.saved is None, not each.clock_error) for each in restarts}) == 4
