"""Which fault a receiver's account names. The repairs themselves are tested with sticks and brokers."""

import pytest

from custom_components.lansen.receivers.health import Health
from custom_components.lansen.wmbus.cut import cut_telegram
from custom_components.lansen.wmbus.link import to_format_a
from simulator.devices import EVOC


@pytest.fixture
def health(freezer):
    health = Health()
    health.link_up()
    return health


def fault(health):
    return (health.review("model") or [None])[0]


def drop(health, reason="connection_lost"):
    health.heard()
    health.link_down(reason)
    health.link_up()
    return fault(health)


def test_fault_78_a_link_that_keeps_dropping_is_a_fault_until_it_has_held_for_an_hour(health, freezer):
    assert [drop(health) for _ in range(5)] == [None] * 4 + ["keeps_dropping"]
    for _ in range(2):
        freezer.tick(3500)
        assert drop(health) == "keeps_dropping"
    freezer.tick(3601)
    assert fault(health) is None


@pytest.mark.parametrize(("reason", "gap"), [("connection_lost", 901), ("broker_lost", 1)])
def test_rare_drops_and_a_brokers_are_no_fault(health, freezer, reason, gap):
    for _ in range(10):
        freezer.tick(gap)
        assert drop(health, reason) is None


def test_only_the_fault_that_explains_the_others_is_named(health, freezer):
    for _ in range(20):
        health.unread_message(b"noise")
    freezer.tick(300)
    assert fault(health) == "unreadable_data"
    for _ in range(3):
        health.heard_cut(cut_telegram(to_format_a(EVOC("00000001").frame())[:40]))
    assert fault(health) == "cut_telegrams"
    health.link_down("port_missing")
    freezer.tick(300)
    assert fault(health) == "port_missing"
    health.link_up()
    assert fault(health) == "cut_telegrams"
    health.heard(serial="00000001")
    assert fault(health) is None
