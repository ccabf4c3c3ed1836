"""The timers of a line."""

import asyncio
import time
from random import Random

import pytest
from pytest_homeassistant_custom_component.common import async_fire_time_changed_exact

from custom_components.lansen.receivers.line import Timer
from custom_components.lansen.receivers.port import probe
from simulator.sticks import PtyStick


@pytest.mark.parametrize("seed", range(5))
async def test_a_postponed_timer_fires_within_a_hundredth_of_a_restarted_one(hass, freezer, seed):
    random, fired = Random(seed), []
    quick, plain = Timer(100, lambda: fired.append("quick")), Timer(100, lambda: fired.append("plain"))

    def tick(seconds):
        freezer.tick(seconds)
        async_fire_time_changed_exact(hass)

    quick.start()
    for _ in range(50):
        tick(random.choice((random.uniform(0, 0.5), random.uniform(0, 3), random.uniform(0, 98))))
        quick.postpone()
        plain.start()
    tick(98.9)
    assert not fired
    tick(1.2)
    assert sorted(fired) == ["plain", "quick"]

    quick.postpone()
    assert not quick.running


@pytest.mark.usefixtures("socket_enabled")
async def test_one_long_turn_of_the_event_loop_does_not_fail_a_port(monkeypatch):
    monkeypatch.setattr("custom_components.lansen.receivers.line.OPEN_TIMEOUT", 1)
    with PtyStick("im871a") as stick:
        asyncio.get_running_loop().call_soon(time.sleep, 1.2)
        assert (await probe(stick.path, "im871a")).model == "im871a"
