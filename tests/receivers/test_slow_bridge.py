"""Sticks whose answers come late."""

import asyncio
from functools import partial

import pytest

from custom_components.lansen.receivers.port import PortError, probe
from custom_components.lansen.wmbus.dongles import DONGLES
from simulator.sticks import PtyStick, TcpStick

from .test_port import jump, until  # noqa: F401

pytestmark = pytest.mark.usefixtures("socket_enabled")


async def sets_up(connect, model, asked, delay, hears="T1 + C1", **options):
    with connect(model, **options) as stick:
        stick.delay = delay
        info = await probe(stick.path, asked)
        assert (info.model, info.baudrate, info.modes) == (model, DONGLES[model].baudrate, hears)
        assert info.firmware or connect is PtyStick
        await until(lambda: stick.firmware.in_mode)
        assert stick.transmissions == stick.flash_writes == 0


async def test_fault_80_a_slow_bridge_is_set_up():
    """All at once, since it is all waiting."""
    async with asyncio.TaskGroup() as group:
        for delay in (0.8, 1.2):
            for model in ("im871a", "iu891a", "amber", "cul"):
                group.create_task(sets_up(TcpStick, model, model, delay))
                group.create_task(sets_up(TcpStick, model, "auto", delay))
            group.create_task(sets_up(TcpStick, "rc1180", "rc1180", delay))
            group.create_task(sets_up(TcpStick, "im871a", "im871a", delay, "T1", modes=(3,)))
            # A bridge may also be behind a pseudo-terminal, where requests are repeated sooner.
            for connect in (TcpStick, PtyStick):
                group.create_task(sets_up(connect, "cul", "cul", delay, "T1", c_mode=False))
                group.create_task(sets_up(connect, "amber", "amber", delay, "T1", modes=(8,)))


async def test_fault_80_the_error_says_that_a_bridge_may_be_too_slow(jump):  # noqa: F811
    with TcpStick("cul") as stick:
        stick.delay = 60
        task = asyncio.create_task(probe(stick.path, "cul"))
        await until(lambda: stick.received)
        await until(task.done, partial(jump, 3))
        with pytest.raises(PortError, match="too slowly"):
            task.result()
