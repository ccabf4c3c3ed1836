"""A stick that answers its set-up, but has stopped hearing."""

import pytest
import serialx

from tests.site import FOREIGN, G2P_SERIAL, g2p

from .test_serial import Rig


@pytest.fixture
async def rig(frozen_site, tmp_path, caplog, monkeypatch):
    stick = await frozen_site.add_stick(model="iu891a", link=tmp_path / "by-id")
    connect = serialx.create_serial_connection

    async def connect_once_closed(*arguments):
        """A pseudo-terminal keeps no trace of a short close, so the stick must look before it is opened."""
        assert not stick.is_open
        return await connect(*arguments)

    monkeypatch.setattr(serialx, "create_serial_connection", connect_once_closed)
    await frozen_site.add_device(G2P_SERIAL)
    return Rig(frozen_site, caplog)


async def pass_minutes(rig, minutes):
    await rig.wait(60 * minutes, step=60 * minutes)


async def hear_every(rig, minutes, times=11, frame=lambda number: g2p(number, 5)):
    for number in range(times):
        if number:
            await pass_minutes(rig, minutes)
        await rig.site.hear(frame(number))


@pytest.mark.parametrize(("interval", "limit"), [(1, 15), (5, 25), (60, 300)])
async def test_its_port_is_opened_again_without_a_word(rig, interval, limit):
    await hear_every(rig, interval)
    rig.stick.go_deaf()
    await pass_minutes(rig, limit - 1)
    assert rig.stick.opens == 1
    await pass_minutes(rig, 1)
    await rig.site.hear(g2p(12, 6))
    assert (rig.stick.opens, rig.site.value(f"{G2P_SERIAL}_pulses_1")) == (2, "6")
    assert (rig.value("connected"), rig.site.repairs, rig.log) == ("on", {}, [])


async def test_a_repair_follows_if_that_does_not_help_and_goes_with_a_telegram(rig):
    await hear_every(rig, 1, frame=lambda number: g2p(number, 5, f"{number % 2:08}"))
    rig.stick.go_deaf(until_unplugged=True)
    for opens, repairs in ((2, []), (3, ["stick_quiet"]), (4, ["stick_quiet"])):
        await pass_minutes(rig, 15)
        assert (rig.stick.opens, list(rig.site.repairs)) == (opens, repairs)
    await rig.unplug()
    await rig.plug()
    await rig.site.hear(FOREIGN)
    await rig.wait(10)
    assert rig.site.repairs == {}


async def test_the_stick_is_not_blamed_when_its_only_device_stops(rig):
    await rig.site.hear(FOREIGN)  # long ago
    await hear_every(rig, 5, times=14)
    for _ in range(3):
        await pass_minutes(rig, 25)
    assert (rig.stick.opens, rig.site.repairs) == (4, {})


async def test_one_failure_does_not_make_it_wait_longer_for_the_next(rig):
    await hear_every(rig, 1)
    for opens in (2, 3):
        await pass_minutes(rig, 15)
        await rig.site.hear(g2p(20 + opens, 5))
        assert rig.stick.opens == opens


async def test_other_makers_meters_may_sleep_at_night(rig):
    await hear_every(rig, 1, frame=lambda number: FOREIGN[:4] + bytes((number % 2,)) + FOREIGN[5:])
    for _ in range(6):
        await pass_minutes(rig, 120)
    assert (rig.stick.opens, rig.site.repairs) == (2, {})


async def test_a_stick_that_hears_other_makers_is_not_blamed_for_a_silent_device(rig):
    await hear_every(rig, 1)
    await hear_every(rig, 10, frame=lambda _: FOREIGN)
    assert (rig.stick.opens, rig.site.repairs) == (1, {})
    for _ in range(3):
        await pass_minutes(rig, 120)
    assert rig.site.repairs == {}


@pytest.mark.parametrize(("minutes", "times"), [(1, 10), (61, 12)], ids=["too few", "too seldom"])
async def test_what_was_never_regular_is_not_missed(rig, minutes, times):
    await hear_every(rig, minutes, times)
    await rig.site.hear(*(g2p(number, 5) for number in range(20, 60)))  # a burst
    for _ in range(3):
        await pass_minutes(rig, 600)
    assert (rig.stick.opens, rig.site.repairs) == (1, {})


async def test_time_without_the_port_is_not_silence(rig):
    await hear_every(rig, 1)
    await rig.unplug()
    await pass_minutes(rig, 60)
    assert list(rig.site.repairs) == ["connection_lost"]
    await rig.plug()
    await pass_minutes(rig, 14)
    assert (rig.stick.opens, rig.site.repairs) == (2, {})
