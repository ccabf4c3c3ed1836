"""Sticks on real pseudo-terminals and sockets."""

import asyncio
import errno
import logging
import socket
import time
from contextlib import asynccontextmanager
from datetime import timedelta
from functools import partial
from unittest.mock import patch

import pytest
import serialx
from homeassistant.exceptions import ConfigEntryNotReady
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import async_fire_time_changed

from custom_components.lansen.receivers import line, port
from custom_components.lansen.receivers.port import PortError, StickInfo, listen, probe, redact
from custom_components.lansen.wmbus.dongles import DONGLES
from simulator.sticks import STICKS, PtyStick, TcpStick
from tests.wmbus.dongles.bench import frames, g2p

pytestmark = pytest.mark.usefixtures("socket_enabled")

CONNECTIONS = {"pty": PtyStick, "socket": TcpStick, "rfc2217": partial(TcpStick, rfc2217=True)}
COMMANDED = ["im871a", "iu891a", "amber", "cul", "rc1180"]


async def breathe(seconds=0.005):
    """Let real time pass, also when the clock is frozen."""
    await asyncio.to_thread(time.sleep, seconds)


async def until(condition, step=breathe):
    for _ in range(3000):
        if condition():
            return
        await step()
    pytest.fail("it did not happen")


class Host:
    def __init__(self, stick):
        self.stick, self.ready, self.frames, self.bad = stick, [], [], []

    def on_frame(self, frame, rssi):
        assert self.ready
        self.frames.append(frame)

    async def hears(self):
        self.frames.clear()
        await until(lambda: self.stick.listening)
        self.stick.hear(g2p())
        await until(lambda: self.frames)
        assert self.frames == [g2p()]

    async def talks(self):
        """Let a dialogue end before the clock jumps again, however busy the machine is."""
        for _ in range(20):
            self.stick.received  # noqa: B018
            await breathe(0.001)

    async def failure(self, step=breathe):
        await until(self.task.done, step)
        return self.task.exception().reason


@asynccontextmanager
async def listening(stick, model=None, baudrate=None, step=breathe, host_class=Host):
    host = host_class(stick)
    with stick:
        host.task = asyncio.create_task(
            listen(
                stick.path,
                model or stick.model,
                baudrate,
                on_ready=host.ready.append,
                on_frame=host.on_frame,
                on_bad_frame=lambda: host.bad.append(True),
            )
        )
        try:
            await until(lambda: host.ready or host.task.done(), step)
            assert host.ready, host.task.exception()
            yield host
        finally:
            host.task.cancel()
            await asyncio.wait([host.task])
        await until(lambda: not stick.is_open)
        assert len(host.ready) == 1
        assert stick.flash_writes == stick.transmissions == 0


async def reason(url, model="im871a", baudrate=None):
    with pytest.raises(PortError) as caught:
        await probe(url, model, baudrate)
    assert "secret" not in str(caught.value)
    assert caught.value.__cause__ is None
    return caught.value.reason


@pytest.fixture
def jump(hass):
    """Fire the timers of the next seconds, while the clock stays where it is."""

    async def jump(seconds):
        async_fire_time_changed(hass, dt_util.utcnow() + timedelta(seconds=seconds))
        await breathe(0.02)

    return jump


@pytest.fixture
def tick(hass, freezer):
    """Move a frozen clock."""

    async def tick(seconds):
        freezer.tick(seconds)
        async_fire_time_changed(hass)
        await breathe(0.02)

    return tick


@pytest.mark.parametrize("connection", CONNECTIONS)
@pytest.mark.parametrize("model", STICKS)
async def test_receives_until_unplugged(model, connection):
    async with listening(CONNECTIONS[connection](model)) as host:
        await host.hears()
        host.stick.unplug()
        assert await host.failure() == "connection_lost"


async def test_auto():
    """All at once, since most of it is waiting."""

    async def recognises(connect, model, baudrate, override=None, **options):
        async with listening(connect(model, **options), "auto", override) as host:
            assert (host.ready[0].model, host.ready[0].baudrate) == (model, baudrate)
            await host.hears()

    async def gives_up(stick):
        with stick:
            assert await reason(stick.path, "auto") == "no_answer"
            assert stick.transmissions == stick.flash_writes == 0
            assert not getattr(stick.firmware, "configuring", False)

    async def nanocul_by_name(**options):
        with PtyStick("cul", boot_time=2, **options) as stick:
            assert (await probe(stick.path, "cul")).baudrate == stick.firmware.baudrate

    with PtyStick("im871a") as other:
        async with asyncio.TaskGroup() as group:
            for connect in CONNECTIONS.values():
                group.create_task(recognises(connect, "im871a", 57600))
                group.create_task(recognises(connect, "iu891a", 115200))
                group.create_task(recognises(connect, "amber", 9600))
                group.create_task(recognises(connect, "cul", 38400, boot_time=2))
                group.create_task(gives_up(connect("rc1180")))
            group.create_task(recognises(PtyStick, "amber", 9600, command_output=True))
            slow = partial(PtyStick, baudrate=9600)
            group.create_task(recognises(slow, "cul", 9600))
            group.create_task(recognises(partial(PtyStick, baudrate=56000), "amber", 56000, override=56000))
            group.create_task(gives_up(PtyStick("raw")))
            group.create_task(nanocul_by_name())
            group.create_task(nanocul_by_name(baudrate=9600))
        assert other.opens == 0


def test_the_probes_fit_in_ten_seconds():
    assert sum(timeout for *_, timeout in port._PROBES) < port.AUTO_TIMEOUT < 10


async def test_probe_sets_up_and_closes():
    with PtyStick("im871a") as stick:
        assert await probe(stick.path, "im871a") == StickInfo("im871a", "1.5", 57600)
        assert (stick.setups, stick.is_open) == (1, False)


async def test_ports_that_do_not_open(tmp_path):
    (tmp_path / "file").touch()
    assert await reason(str(tmp_path / "none")) == "port_missing"
    assert await reason(str(tmp_path / "none"), "auto") == "port_missing"
    assert await reason(str(tmp_path / "file")) == "cannot_connect"
    assert await reason("nothing://user:secret@127.0.0.1:1") == "cannot_connect"
    assert await reason("socket://user:secret@127.0.0.1?key=secret") == "cannot_connect"
    with TcpStick("im871a") as stick:
        stick.unplug()
        assert await reason(stick.path) == "cannot_connect"
        stick.plug()
        assert (await probe(stick.path, "im871a")).model == "im871a"


async def test_busy_port():
    async with listening(PtyStick("im871a")) as host:
        assert await reason(host.stick.path) == "port_busy"
        await host.hears()


@pytest.mark.parametrize(
    ("error", "expected"),
    [
        (PermissionError(errno.EACCES, "secret"), "port_permission"),  # root may open anything
        (ConfigEntryNotReady("secret"), "cannot_connect"),
    ],
)
async def test_any_failure_to_open_is_a_port_error(error, expected):
    with patch.object(serialx, "create_serial_connection", side_effect=error):
        assert await reason("esphome-hass://esphome/entry?key=secret") == expected


async def test_opening_times_out(monkeypatch):
    monkeypatch.setattr(line, "OPEN_TIMEOUT", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(PortError, match="too long"):
        await probe(f"rfc2217://127.0.0.1:{silent.getsockname()[1]}", "auto")


async def test_a_rate_that_cannot_be_set():
    failing = patch.object(serialx.BaseSerialTransport, "reconfigure_port", side_effect=OSError)
    with PtyStick("im871a") as stick, failing:
        assert await reason(stick.path, "auto") == "connection_lost"


async def test_unusable_sticks():
    with PtyStick("amber", aes=True) as stick:
        assert await reason(stick.path, "auto") == "unsupported_stick"
        assert await reason(stick.path, "amb8465") == "unsupported_stick"


@pytest.mark.parametrize(("model", "baudrate"), [("iu891a", None), ("im871a", 9600), ("cul", None)])
async def test_wrong_model_or_rate(jump, model, baudrate):
    with PtyStick("im871a") as stick:
        task = asyncio.create_task(reason(stick.path, model, baudrate))
        await until(task.done, partial(jump, 1))
        assert task.result() == "no_answer"


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("/dev/serial/by-id/usb-IMST@1?x", "/dev/serial/by-id/usb-IMST@1?x"),
        ("socket://[::1]:2000", "socket://[::1]:2000"),
        ("rfc2217://user:p@ss/w#d@host:2000", "rfc2217://host:2000"),
        ("rfc2217://user:p@ss/w?#d@host:2000", "rfc2217://…"),
        ("rfc2217://host:2000?ign_set_control&password=p@ss", "rfc2217://…"),
        (
            "esphome://host:6053/?key=a/b=&port_name=Stick&password=c#d",
            "esphome://host:6053/?port_name=Stick",
        ),
        ("esphome://host:6053/?password=a@b", "esphome://…"),
        ("rfc2217://user:pass?word=x@host:2000", "rfc2217://…"),
        ("rfc2217://user:p@ss?word=x@host:2000", "rfc2217://…"),
        ("esphome://host?secret", "esphome://host"),
    ],
)
def test_redact(url, expected):
    assert redact(url) == expected


@pytest.mark.parametrize("connection", CONNECTIONS)
async def test_old_frames_of_an_iu891a_are_not_delivered(connection):
    # Opening a terminal flushes it, but a bridge hands on all that it has.
    async with listening(CONNECTIONS[connection]("iu891a", old_frames=[g2p(7), g2p(8)])) as host:
        assert host.frames == host.bad == []
        await host.hears()


async def test_a_reply_to_another_request_is_not_the_answer():
    stick, ping_reply = PtyStick("im871a"), bytes.fromhex("A58102004CA3")
    receive = stick.firmware.receive
    stick.firmware.receive = lambda data: ping_reply + receive(data)
    async with listening(stick) as host:
        assert host.ready[0].firmware == "1.5"
        await host.hears()


async def test_frames_heard_during_set_up_follow_on_ready():
    stick = PtyStick("im871a")
    receive = stick.firmware.receive
    stick.firmware.receive = lambda data: stick.firmware.encode(g2p(), -60) + receive(data)
    async with listening(stick) as host:
        assert host.frames == [g2p()] * 3


async def test_a_restart_announcement_is_acted_on_at_once():
    async with listening(PtyStick("iu891a", announces_restart=True)) as host:
        host.stick.restart()
        await host.hears()
        assert host.stick.setups == 2


async def test_probe_outlasts_the_restart_of_an_iu891a(tmp_path):
    with PtyStick("iu891a", tmp_path / "stick", restarts_on_first_set=True) as stick:
        assert (await probe(stick.path, "iu891a")).model == "iu891a"
        assert (stick.opens, stick.setups) == (2, 1)


async def test_probe_does_not_wait_for_ever_for_that_restart(tmp_path, jump):
    with PtyStick("iu891a", tmp_path / "stick", unanswered=(0x0903,)) as stick:
        task = asyncio.create_task(reason(stick.path, "iu891a"))
        await until(lambda: b"\x09\x03" in stick.received)
        stick.unplug()
        await until(task.done, partial(jump, 1))
        assert task.result() == "port_missing"


async def test_cancelling_takes_an_rc1180_out_of_configuration_mode():
    with PtyStick("rc1180") as stick:
        task = asyncio.create_task(probe(stick.path, "rc1180"))
        await until(lambda: stick.firmware.configuring)
        task.cancel()
        await asyncio.wait([task])
        await until(lambda: not stick.firmware.configuring)


@pytest.mark.parametrize("fault", ["go_mute", "restart"])
@pytest.mark.parametrize("model", COMMANDED)
async def test_a_silent_stick_is_set_up_again_in_spite_of_noise(jump, model, fault):
    async with listening(PtyStick(model)) as host:
        await host.hears()
        getattr(host.stick, fault)()
        assert not host.stick.listening
        host.stick.write(b"\x55\xaa")
        await breathe()
        await jump(240)
        await host.hears()


async def test_the_watchdog_runs_on_a_frozen_clock(tick):
    async with listening(PtyStick("im871a"), step=partial(tick, 0.1)) as host:
        host.stick.go_mute()
        for _ in range(8):
            host.stick.write(host.stick.firmware.encode(g2p(), -60)[:-1] + b"??")
            await tick(30)
            await host.talks()
        assert host.bad
        assert host.stick.setups == 2
        await host.hears()


async def test_a_lost_mode_is_found_while_frames_of_another_mode_arrive(tick):
    async with listening(PtyStick("im871a"), step=partial(tick, 0.1)) as host:

        async def four_busy_minutes():
            for _ in range(4):
                host.stick.write(host.stick.firmware.encode(g2p(), -60))
                await breathe(0.02)
                await tick(60)
                await host.talks()

        await four_busy_minutes()
        assert host.stick.setups == 1
        host.stick.restart()
        await four_busy_minutes()
        await host.hears()


@pytest.mark.parametrize("model", COMMANDED)
async def test_a_hung_stick_is_given_up(jump, model):
    async with listening(PtyStick(model)) as host:
        host.stick.hang()
        await jump(180)
        assert await host.failure(partial(jump, 3)) == "no_answer"


async def test_a_stick_that_has_become_unusable_is_given_up(jump):
    async with listening(PtyStick("amber")) as host:
        host.stick.firmware.flash[0x0B] = 1
        await jump(180)
        assert await host.failure() == "unsupported_stick"


@pytest.mark.parametrize("model", ["im871a", "iu891a", "amber", "raw"])
async def test_stray_bytes_cause_no_reset(tick, model):
    async with listening(PtyStick(model), step=partial(tick, 0.1)) as host:
        sent = host.stick.received
        for byte in b"\xa5\xc0\xff\x44\x23" * 10:
            host.stick.write(bytes((byte,)))
            await breathe()
            await tick(3)
        data = host.stick.firmware.encode(g2p(), -60)
        for part in (data[:5], data[5:20], data[20:]):
            host.stick.write(part)
            await tick(0.3)
        await until(lambda: host.frames)
        assert (host.frames, host.bad, host.stick.received) == ([g2p()], [], sent)


@pytest.mark.parametrize("model", STICKS)
async def test_a_quiet_neighbourhood_and_a_jumping_clock_are_no_fault(jump, model):
    async with listening(PtyStick(model)) as host:
        for _ in range(8):
            await jump(3600)
        await until(lambda: host.stick.listening)
        host.stick.hear(g2p())
        await until(lambda: host.frames)
        assert (host.task.done(), host.stick.opens) == (False, 1)


async def test_a_false_header_does_not_hold_frames_back_on_a_busy_line(tick):
    async with listening(PtyStick("im871a"), step=partial(tick, 0.1)) as host:
        host.stick.write(b"\xa5\xc2\x03\xff")
        for number in range(4):
            host.stick.hear(g2p(number))
            await breathe(0.02)
            await tick(0.2)
        assert host.frames == [g2p(number) for number in range(4)]


@pytest.mark.parametrize("connection", CONNECTIONS)
async def test_a_burst_arrives_whole_and_shares_the_loop(connection):
    burst = [g2p(number % 256) for number in range(6000)]
    async with listening(CONNECTIONS[connection]("im871a")) as host:
        host.stick.write(b"".join(host.stick.firmware.encode(frame, -60) for frame in burst))
        while (before := len(host.frames)) < len(burst):
            await asyncio.sleep(0)
            assert len(host.frames) - before <= 25
        assert host.frames == burst


async def test_what_came_before_the_link_dropped_is_delivered():
    async with listening(TcpStick("raw")) as host:
        await host.hears()
        host.stick.write(g2p() * 300)
        host.stick.unplug()
        assert await host.failure() == "connection_lost"
        assert len(host.frames) == 301


def started_line(model, transport=None):
    started, heard = line.Line("port", DONGLES[model](), 9600), []
    started.on_events = lambda events: heard.extend(frames(events))
    started.start(transport)
    return started, heard


async def test_a_backlog_outlasts_the_link_on_a_transport_that_cannot_pause():
    """ESPHome's proxies are such."""
    started, heard = started_line("raw", asyncio.Transport())
    started.data_received(g2p() * 2000)
    started.connection_lost(None)
    with pytest.raises(PortError, match="was lost"):
        await started.wait(lambda: False)
    assert heard == [g2p()] * 2000
    started.stop()


async def test_a_trickle_of_noise_does_not_put_off_settling():
    started, heard = started_line("im871a")
    await breathe()
    started.data_received(b"\xa5\xc2\x03\xff" + STICKS["im871a"]().encode(g2p(), -60))
    assert heard == []
    for _ in range(20):
        started.data_received(b"\x55")
        await breathe(0.03)
    assert heard == [g2p()]
    started.stop()


async def test_cancelling_in_a_burst_ends_delivery():
    class Impatient(Host):
        def on_frame(self, frame, rssi):
            self.frames.append(frame)
            self.task.cancel()

    async with listening(TcpStick("raw"), host_class=Impatient) as host:
        await until(lambda: host.stick.listening)
        host.stick.write(g2p() * 1000)
        await until(host.task.done)
        assert len(host.frames) < 100


async def test_a_failing_callback_is_logged_once_and_stops_nothing(caplog):
    class Failing(Host):
        def on_frame(self, frame, rssi):
            self.frames.append(frame)
            raise RuntimeError

    async with listening(PtyStick("im871a"), host_class=Failing) as host:
        for _ in range(3):
            await host.hears()
    assert len([record for record in caplog.records if record.levelno >= logging.ERROR]) == 1


@pytest.mark.parametrize("connection", ["socket", "rfc2217"])
async def test_tcp_links_are_kept_alive(connection):
    with patch.object(line, "_keep_alive", wraps=line._keep_alive) as spy:
        async with listening(CONNECTIONS[connection]("raw")):
            sock = spy.call_args.args[0]._tcp_transport.get_extra_info("socket")
            assert sock.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
            assert sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE) == 5
