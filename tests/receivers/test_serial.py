"""A stick as a receiver: its entities, how it heals, and what it says meanwhile."""

import asyncio
import inspect
import logging
import re
from unittest.mock import patch

import pytest
from homeassistant.const import EVENT_STATE_CHANGED, EVENT_STATE_REPORTED
from homeassistant.core import CoreState, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from custom_components.lansen.receivers import base
from simulator.sticks import TcpStick
from tests.site import FOREIGN, G2P_SERIAL, g2p, until

PULSES = f"{G2P_SERIAL}_pulses_1"
LOST = "Receiver 'Stick' is not receiving: "
BACK = "Receiver 'Stick' is back"


def awaited(receiver):
    """The names of the coroutines in which its task waits, the outermost first."""
    coroutine = receiver._task.get_coro()
    while inspect.iscoroutine(coroutine := coroutine.cr_await):
        yield coroutine.__name__


def pauses(receiver):
    return list(awaited(receiver)) == ["sleep"]


def watches(receiver):
    return list(awaited(receiver))[:3] == ["listen", "watch", "wait"]


class Rig:
    """The site's stick, with what a user sees of it."""

    def __init__(self, site, caplog):
        self.site, self._caplog = site, caplog
        self.stick, self.entry = site.stick, site.sticks[site.stick]

    @property
    def receiver(self):
        return self.entry.runtime_data

    @property
    def log(self):
        records = self._caplog.get_records("call")
        ours = (record for record in records if record.name.startswith(base.__package__))
        return [record.getMessage() for record in ours if record.levelno >= logging.INFO]

    def value(self, name):
        return self.site.value(f"{self.entry.entry_id}_{name}")

    async def rests(self):
        """Wait until it listens or pauses, so that turning the clock cuts no dialogue short."""

        await until(lambda: pauses(self.receiver) or (watches(self.receiver) and self.stick.listening))

    async def wait(self, seconds, step=10):
        for _ in range(seconds // step):
            await self.site.advance(step)
            await self.rests()

    async def unplug(self):
        self.stick.unplug()
        await until(lambda: pauses(self.receiver))

    async def plug(self):
        self.stick.plug()
        await self.wait(9, step=9)
        assert self.value("connected") == "on"


@pytest.fixture
async def site(frozen_site, tmp_path):
    """As the usual one, but the stick's path outlasts unplugging."""
    await frozen_site.add_stick(link=tmp_path / "by-id")
    await frozen_site.add_device(G2P_SERIAL)
    return frozen_site


@pytest.fixture
def rig(site, caplog):
    caplog.set_level(logging.INFO, "custom_components.lansen")
    return Rig(site, caplog)


async def test_a_receiver_is_a_device_with_figures(site, rig):
    (device,) = dr.async_entries_for_config_entry(dr.async_get(site.hass), rig.entry.entry_id)
    assert (device.name, device.model, device.sw_version) == ("Stick", "IMST iM871A", "1.5")
    cut = bytes((0x20,)) + g2p(3, 7)[1:-3]
    await site.hear(g2p(1, 5), g2p(2, 6), g2p(1, 5, "00000001"), FOREIGN, cut)
    rig.stick.write(rig.stick.firmware.encode(g2p(4, 8), -60)[:-2] + b"??")
    await until(lambda: rig.receiver.bad_frames == 2)
    assert (rig.value("last_telegram"), rig.value("devices_heard")) == ("2026-03-02T12:00:00+00:00", "2")
    await rig.wait(10)
    assert [rig.value(name) for name in ("devices_heard", "bad_frames", "telegram_rate")] == [
        "2",
        "2",
        "unknown",
    ]
    await rig.wait(50)
    assert (rig.value("connected"), rig.value("telegram_rate"), site.value(PULSES)) == ("on", "4.0", "6")
    await rig.wait(60)
    assert (rig.value("telegram_rate"), rig.log) == ("0.0", [])


async def test_devices_heard_are_those_of_the_last_hour(site, rig):
    await site.hear(g2p(1, 5), g2p(1, 5, "00000001"))
    await rig.wait(1800, step=1800)
    await site.hear(g2p(2, 5))
    await site.advance(minutes=31)
    assert rig.value("devices_heard") == "1"


async def test_devices_heard_are_bounded(site, rig, monkeypatch):
    monkeypatch.setattr(base, "_MAX_HEARD", 3)
    await site.hear(*(g2p(1, 5, f"{n:08}") for n in range(5)))
    await rig.wait(10)
    assert rig.value("devices_heard") == "3"


async def test_no_rate_is_made_up_when_the_clock_is_set_back(site, rig):
    await rig.wait(60)
    await site.hear(g2p(1, 5))
    rig.receiver.review(0)
    assert rig.value("telegram_rate") == "unknown"


async def test_no_state_is_written_for_each_telegram(site, rig):
    entities = er.async_entries_for_config_entry(er.async_get(site.hass), rig.entry.entry_id)
    ours, written = {entity.entity_id for entity in entities}, []
    await site.hear(g2p(0, 0))
    await rig.wait(60)
    for event_type in (EVENT_STATE_CHANGED, EVENT_STATE_REPORTED):
        site.hass.bus.async_listen(
            event_type,
            callback(lambda event: written.append(event.data["entity_id"])),
            callback(lambda data: data["entity_id"] in ours),
        )
    for n in range(1, 31):
        await site.hear(g2p(n, n), FOREIGN)
        await site.advance(2)
    assert len(written) == len(set(written)) == 4
    assert rig.value("telegram_rate") == "60.0"


async def test_fault_7_a_mute_stick_is_set_up_again(site, rig):
    await site.hear(g2p(1, 5))
    rig.stick.go_mute()
    await site.advance(299)
    await site.hear(g2p(2, 6))
    assert (site.value(PULSES), rig.stick.setups, rig.stick.opens, rig.log) == ("6", 2, 1, [])


async def test_fault_7_a_stick_that_stays_mute_is_reopened_and_reported(site, rig):
    rig.stick.firmware.unanswered = tuple(range(256))
    for _ in range(30):
        await site.advance(10)
    assert rig.value("connected") == "off"
    for _ in range(30):
        await site.advance(10)
    assert list(site.repairs) == ["no_answer"]
    rig.stick.firmware.unanswered = ()
    for _ in range(1000):
        if rig.receiver.connected:
            break
        await site.advance(0.5)
    await site.hear(g2p(1, 5))
    assert (site.value(PULSES), site.repairs) == ("5", {})
    assert rig.log == [f"{LOST}No IMST iM871A answers on {rig.stick.path}.", BACK]


async def test_fault_8_noise_causes_no_reset(site, rig):
    sent = rig.stick.received
    for byte in b"\xa5\xc0\xff\x44\x23" * 10:
        rig.stick.write(bytes((byte,)))
        await site.advance(0)
        await site.advance(3)
    data = rig.stick.firmware.encode(g2p(1, 5), -60)
    for part in (data[:5], data[5:20], data[20:]):
        rig.stick.write(part)
        await site.advance(0.1)
    await until(lambda: site.value(PULSES) == "5")
    assert (rig.stick.received, rig.stick.opens, rig.log) == (sent, 1, [])


async def test_a_quiet_neighbourhood_is_no_fault(site, rig):
    for setups in range(2, 8):
        await rig.wait(200, step=200)
        assert rig.stick.setups == setups
    assert (rig.stick.opens, rig.log, site.repairs) == (1, [], {})


async def test_fault_9_the_link_leads_to_another_port(site, rig, tmp_path):
    await site.hear(g2p(1, 5))
    entities, node = set(er.async_get(site.hass).entities), (tmp_path / "by-id").readlink()
    other = site.plug(link=tmp_path / "other")
    await rig.unplug()
    (tmp_path / "by-id").symlink_to((tmp_path / "other").readlink())
    assert (tmp_path / "by-id").readlink() != node
    site.sticks[other] = rig.entry
    await site.advance(9)
    await site.hear(g2p(2, 6), stick=other)
    assert (site.value(PULSES), set(er.async_get(site.hass).entities)) == ("6", entities)


async def test_one_line_on_loss_one_on_return_and_a_repair_between(site, rig):
    await rig.unplug()
    assert rig.value("connected") == "off"
    await rig.wait(290)
    assert site.repairs == {}
    await rig.wait(10)
    placeholders = site.repairs["port_missing"].translation_placeholders
    assert (placeholders["name"], placeholders["address"].replace("\\", "")) == ("Stick", rig.stick.path)
    await rig.plug()
    await site.hear(g2p(1, 5))
    assert (site.value(PULSES), site.repairs) == ("5", {})
    assert rig.log == [f"{LOST}The connection to {rig.stick.path} was lost.", BACK]


async def test_starting_with_the_stick_absent(site, rig):
    await site.hass.config_entries.async_unload(rig.entry.entry_id)
    rig.stick.unplug()
    assert await site.hass.config_entries.async_setup(rig.entry.entry_id)
    assert rig.value("connected") == "off"
    await rig.wait(60)
    await rig.plug()
    await site.hear(g2p(1, 5))
    assert (site.value(PULSES), rig.log) == ("5", [f"{LOST}{rig.stick.path} does not exist.", BACK])


async def test_a_stick_that_does_not_answer_does_not_hold_up_the_start(site, rig):
    await site.hass.config_entries.async_unload(rig.entry.entry_id)
    with patch("custom_components.lansen.receivers.serial.listen", lambda *_, **__: asyncio.Event().wait()):
        start = asyncio.create_task(site.hass.config_entries.async_setup(rig.entry.entry_id))
        await until(lambda: site.hub.receivers)
        await site.advance(6)
        assert await start
    assert rig.value("connected") == "off"


async def test_a_tcp_link_drops_and_returns(site, socket_enabled):
    stick = TcpStick("im871a")
    site.sticks[stick] = entry = await site.add_entry(
        "Bridge", type="serial", device=stick.path, model="im871a"
    )
    stick.unplug()
    await until(lambda: pauses(entry.runtime_data))
    stick.plug()
    await site.advance(9)
    await site.hear(g2p(1, 5), stick=stick)
    assert (site.value(PULSES), stick.setups) == ("5", 2)


async def test_the_log_tells_why_a_returned_stick_cannot_be_used(rig):
    await rig.unplug()
    rig.stick.firmware.module_type = 0x34
    rig.stick.plug()
    await rig.wait(300)
    assert list(rig.site.repairs) == ["unsupported_stick"]
    _, why = rig.log
    assert "its module type is 34" in why


@pytest.mark.parametrize("proof", ["telegram", "time"])
async def test_a_link_that_never_holds_is_one_lasting_failure(site, rig, proof):
    for _ in range(20):
        await rig.unplug()
        await rig.wait(20)
        await rig.plug()
    assert list(site.repairs) == ["port_missing"]
    assert [line == BACK for line in rig.log] == [False, True, False, True, False]
    if proof == "telegram":
        await site.hear(FOREIGN)
    await rig.wait(10 if proof == "telegram" else 40)
    assert (site.repairs, rig.log[5:]) == ({}, [BACK])
    await rig.unplug()
    await rig.plug()
    assert rig.log[7:] == [BACK]


async def test_a_loose_cable_does_not_fill_the_log(site, rig):
    async def wiggle():
        await site.hear(FOREIGN)
        await rig.unplug()
        await rig.plug()

    for _ in range(15):
        await wiggle()
    assert (len(rig.log), rig.log.count(BACK)) == (20, 10)
    await rig.wait(3600, step=3600)
    await wiggle()
    assert len(rig.log) == 22


async def test_reception_outlives_an_unexpected_error(site, rig):
    await rig.unplug()
    with patch("custom_components.lansen.receivers.serial.listen", side_effect=ValueError("secret")):
        await site.hass.config_entries.async_reload(rig.entry.entry_id)
    await rig.plug()
    assert rig.log[1:] == [f"{LOST}unexpected ValueError", BACK]


async def test_a_loss_during_shutdown_is_not_reported(site, rig):
    site.hass.set_state(CoreState.stopping)
    await rig.unplug()
    site.hass.set_state(CoreState.running)
    assert rig.log == []


@pytest.mark.parametrize("action", ["async_unload", "async_remove"])
@pytest.mark.parametrize("state", ["listening", "in a frame", "being set up", "absent"])
async def test_nothing_is_left_behind(site, rig, action, state):
    hass, entries = site.hass, site.hass.config_entries
    await entries.async_remove(site.entry(G2P_SERIAL).entry_id)
    await entries.async_unload(rig.entry.entry_id)
    await site.advance(300)

    def running():
        return asyncio.all_tasks() | {timer for timer in hass.loop._scheduled if not timer.cancelled()}

    before = running()
    await entries.async_setup(rig.entry.entry_id)
    await site.hear(g2p(1, 5))
    if state == "in a frame":
        rig.stick.write(rig.stick.firmware.encode(g2p(2, 6), -60)[:20])
        await site.advance(0)
    elif state == "being set up":
        sent = rig.stick.received
        rig.stick.hang()
        await site.advance(200)
        await until(lambda: rig.stick.received != sent)
    elif state == "absent":
        await rig.unplug()
        await rig.wait(300, step=100)
        assert site.repairs
    await getattr(entries, action)(rig.entry.entry_id)
    assert (rig.stick.is_open, site.repairs, site.cards) == (False, {}, {})
    await hass.async_block_till_done()
    # Home Assistant saves its registries, and announces cards, after a delay.
    assert [item for item in running() - before if not re.search(r"Store\.|Debouncer\.", repr(item))] == []


async def test_removing_a_receiver_removes_no_device(site, rig):
    await site.hear(g2p(1, 5))
    await site.hass.config_entries.async_remove(rig.entry.entry_id)
    (device,) = dr.async_get(site.hass).devices
    assert (device.serial_number, site.value(PULSES)) == (G2P_SERIAL, "5")
    await site.hear(g2p(2, 6), stick=await site.add_stick("Another"))
    assert site.value(PULSES) == "6"
