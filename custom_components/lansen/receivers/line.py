"""Connects an open port to a `Dongle`, which knows the stick's protocol but has no I/O and no clock."""

import asyncio
import errno
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from pathlib import Path

import serialx

from ..wmbus.cut import CutTelegram
from ..wmbus.dongles.base import (
    IDLE_TIME,
    SETTLE_TIME,
    Dialogue,
    Dongle,
    Event,
    Frame,
    Notice,
    Reply,
    Request,
)
from .port_error import PortError, open_error, redact

OPEN_TIMEOUT = 5.0
NETWORK_DELAY = 1.5  # seconds that a bridge may add to each answer
_TIMEOUT_STEPS = 20
# Bytes parsed in one turn of the event loop. It is small because one frame can be slow to handle, as when
# it creates a device's entities.
_SLICE = 256
_MAX_BACKLOG = 64 * 1024
# A dead TCP link is noticed after 15 s, and a bridge that has restarted after 5 s.
_KEEP_ALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 5}


class Timer:
    """A restartable call_later. It reads no clock, so a jump of the clock can only make it fire early."""

    def __init__(self, delay: float, action: Callable[[], None]) -> None:
        self._delay, self._action = delay, action
        self._handle: asyncio.TimerHandle | None = None

    @property
    def running(self) -> bool:
        return self._handle is not None

    def start(self) -> None:
        self.stop()
        self._handle = asyncio.get_running_loop().call_later(self._delay, self._fire)

    def postpone(self) -> None:
        """Restart a running timer, unless it has only just started, since restarting is slow."""
        if self._handle and self._handle.when() < asyncio.get_running_loop().time() + 0.99 * self._delay:
            self.start()

    def stop(self) -> None:
        if self._handle:
            self._handle.cancel()
            self._handle = None

    def _fire(self) -> None:
        self._handle = None
        self._action()


class Line(asyncio.Protocol):
    """The bytes of one connection. One task at a time may wait on it."""

    transport: serialx.BaseSerialTransport

    def __init__(self, url: str, dongle: Dongle, baudrate: int) -> None:
        self.name = redact(url)
        self.dongle = dongle
        self.baudrate = baudrate
        self.is_remote = "://" in url
        self.has_baudrate = not url.startswith(("socket://", "tcp://"))  # else it is set in the bridge
        self.on_events: Callable[[list[Frame | Notice]], None] = lambda events: None
        self.on_cut: Callable[[CutTelegram], None] = lambda telegram: None
        self.on_unread: Callable[[bytes], None] = lambda data: None  # bytes that have given no frame so far
        self._answered = False
        self._lost = False
        self.read_failed = False
        self._reading = False
        self._paused = False
        self._backlog = bytearray()
        self._next_slice: asyncio.Handle | None = None
        self._look_ahead = Timer(SETTLE_TIME, lambda: self._dispatch(self.dongle.look_ahead()))
        self._settle = Timer(SETTLE_TIME, lambda: self._dispatch(self.dongle.settle()))
        self._idle = Timer(IDLE_TIME, lambda: self._dispatch(self.dongle.idle()))
        self._awaited: int | None = None
        self._reply: bytes | None = None
        # The last request, and how many more answers it may get because it was repeated.
        self._asked, self._surplus = Request(b""), 0
        self._woken = asyncio.Event()

    def data_received(self, data: bytes) -> None:
        self._backlog += data
        if self._reading and not self._next_slice:
            self._read_slice()
        if self._reading and len(self._backlog) > _MAX_BACKLOG:
            self._pause(True)

    def connection_lost(self, exc: Exception | None) -> None:
        self._lost = True
        self.read_failed = not self.is_remote and isinstance(exc, OSError) and exc.errno == errno.EIO
        self.wake()

    def _pause(self, paused: bool) -> None:
        if paused != self._paused and not self._lost:
            self._paused = paused
            with suppress(NotImplementedError):
                (self.transport.pause_reading if paused else self.transport.resume_reading)()

    def _read_slice(self) -> None:
        data = bytes(self._backlog[:_SLICE])
        del self._backlog[:_SLICE]
        events = self.dongle.feed(data)
        if data and self._awaited is None and (not events or Notice.BAD_FRAME in events):
            self.on_unread(data)
        self._dispatch(events)
        self._idle.stop()
        self._settle.stop()
        if events or not self.dongle.pending:
            self._look_ahead.stop()
        if self._backlog:
            self._next_slice = asyncio.get_running_loop().call_soon(self._read_slice)
            return
        self._next_slice = None
        self._pause(False)
        if self._lost:
            self.wake()
        elif self.dongle.pending:
            self._settle.start()
            if not self._look_ahead.running:
                self._look_ahead.start()
            self._idle.start()

    def _dispatch(self, events: list[Event]) -> None:
        heard: list[Frame | Notice] = []
        for event in events:
            if not isinstance(event, Reply):
                if self._answered or not self.dongle.replays_old_frames:
                    heard.append(event)
            elif event.kind == self._awaited:
                self._awaited, self._reply, self._answered = None, event.payload, True
                self.wake()
            elif event.kind == self._asked.reply and self._surplus:
                self._surplus -= 1
                self.wake()
        if heard:
            self.on_events(heard)
        while self.dongle.cut:
            self.on_cut(self.dongle.cut.popleft())

    def wake(self) -> None:
        """Make `wait` look at its condition again."""
        self._woken.set()

    async def wait(self, condition: Callable[[], bool]) -> None:
        """Wait for the condition; raise if the connection ends first."""
        while not condition():
            if self._lost and not self._backlog:
                self._dispatch(self.dongle.settle())
                raise self._lost_error()
            self._woken.clear()
            await self._woken.wait()

    def _lost_error(self) -> PortError:
        return PortError("connection_lost", f"The connection to {self.name} was lost.")

    def _write(self, data: bytes) -> None:
        # A broken transport also calls connection_lost, which is where that is handled.
        if data and not self._lost:
            with suppress(Exception):
                self.transport.write(data)

    async def ask(self, request: Request) -> bytes | None:
        """Send a request, and return the payload of its reply if one comes."""
        if request.reply == self._asked.reply and request.data != self._asked.data:
            await self._pass_surplus()
        self._awaited, self._reply = request.reply, None
        timeout = Timer(request.timeout, self.wake)
        self._write(request.data)
        if request.reply is None:
            return None
        self._asked, self._surplus = request, 0
        try:
            for attempt in range(request.tries):
                if attempt and request.repeat:
                    self._surplus += 1
                    self._write(request.data)
                timeout.start()
                await self.wait(lambda: self._reply is not None or not timeout.running)
                if self._reply is not None:
                    break
        finally:
            timeout.stop()
        if self._reply is None:
            self._surplus = 0
        return self._reply

    async def _pass_surplus(self) -> None:
        """Wait for the answers to a request's repeats, which would pass for those to the next request."""
        if self._surplus:
            timeout = Timer(self._asked.timeout * (self._surplus + 1), self.wake)
            timeout.start()
            try:
                await self.wait(lambda: not self._surplus or not timeout.running)
            finally:
                timeout.stop()

    async def run[T](self, dialogue: Dialogue[T]) -> T:
        """Run a dialogue to its end, and return its result."""
        reply = None
        while True:
            try:
                request = dialogue.send(reply)
            except StopIteration as end:
                result: T = end.value
                return result
            reply = await self.ask(replace(request, timeout=request.timeout + NETWORK_DELAY * self.is_remote))

    async def switch(self, dongle: Dongle, baudrate: int) -> None:
        """Change the protocol or the baud rate. The port stays open, since opening it restarts a nanoCUL."""
        if baudrate != self.baudrate:
            try:
                async with asyncio.timeout(OPEN_TIMEOUT):
                    await self.transport.reconfigure_port(baudrate=baudrate)
            except Exception:
                raise self._lost_error() from None
        self.dongle, self.baudrate, self._answered = dongle, baudrate, False

    def start(self, transport: serialx.BaseSerialTransport) -> None:
        """Begin to read, once the task that opened the port has had its turn."""
        self.transport, self._reading = transport, True
        self._next_slice = asyncio.get_running_loop().call_soon(self._read_slice)

    def stop(self) -> None:
        """Send the stick's closing command, and deliver nothing more."""
        self._write(self.dongle.farewell())
        self._lost, self._reading = True, False
        self.on_events = lambda events: None
        self._look_ahead.stop()
        self._settle.stop()
        self._idle.stop()
        if self._next_slice:
            self._next_slice.cancel()


def _keep_alive(transport: serialx.BaseSerialTransport) -> None:
    # serialx has no public way to the socket of socket:// and rfc2217://.
    if tcp := getattr(transport, "_tcp_transport", None):
        with suppress(OSError, AttributeError):
            sock = tcp.get_extra_info("socket")
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for option, value in _KEEP_ALIVE.items():
                sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)


@asynccontextmanager
async def _patient_timeout(seconds: float) -> AsyncIterator[None]:
    """Like `asyncio.timeout`, but counted in short steps, so that a blocked event loop uses up only one.

    While a large site starts, one turn of the loop can take longer than the whole timeout.
    """
    async with asyncio.timeout(None) as timeout:

        async def count_down() -> None:
            for _ in range(_TIMEOUT_STEPS):
                await asyncio.sleep(seconds / _TIMEOUT_STEPS)
            timeout.reschedule(0)

        counting = asyncio.create_task(count_down())
        try:
            yield
        finally:
            counting.cancel()


@asynccontextmanager
async def opened(url: str, line: Line) -> AsyncIterator[None]:
    """Open a port for the line, and always close it afterwards."""
    try:
        async with _patient_timeout(OPEN_TIMEOUT):
            transport, _ = await serialx.create_serial_connection(
                asyncio.get_running_loop(), lambda: line, url, line.baudrate
            )
    except Exception as error:  # each URL scheme has exceptions of its own
        raise open_error(url, error) from None
    line.start(transport)
    try:
        _keep_alive(transport)
        yield
    except PortError as error:
        # A read that finds nothing means that the port is gone, or that another program took the bytes.
        if line.read_failed and await asyncio.to_thread(Path(url).exists):
            raise PortError(error.reason, f"{error} Another program may be reading the port too.") from None
        raise
    finally:
        line.stop()
        # A graceful close would wait for a stick or a bridge that may be dead.
        transport.abort()
        with suppress(TimeoutError):
            async with asyncio.timeout(OPEN_TIMEOUT):
                await asyncio.shield(transport.wait_closed())
