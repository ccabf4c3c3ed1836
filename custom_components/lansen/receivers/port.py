"""Recognises a stick on a serial port or URL, sets it up, and listens to it.

The command line uses this too, so it must not import Home Assistant.
"""

import asyncio
import logging
import re
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field, replace
from typing import NoReturn

from ..wmbus.cut import CutTelegram
from ..wmbus.dongles import DONGLES
from ..wmbus.dongles.base import Frame, NoAnswerError, Notice, UnsupportedStickError
from ..wmbus.dongles.detector import ANSWER, Detector, Greeted
from .line import Line, Timer, opened
from .port_error import PortError, redact

__all__ = ["AUTO", "PortError", "StickInfo", "listen", "probe", "redact", "with_scheme"]

_LOGGER = logging.getLogger(__name__)

AUTO = "auto"
AUTO_TIMEOUT = 9.5
WATCH_TIME = 180.0
RESTART_TIME = 5.0  # how long a restarting stick's port may be gone
_REOPEN_PAUSE = 0.5
_NOT_BACK_YET = ("port_missing", "port_permission", "cannot_connect")  # udev sets permissions a moment later
_MAX_EARLY = 64
_HOST_AND_PORT = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+):\d{1,5}")

# The greetings that detection sends: the model, a baud rate other than its usual one, and seconds to wait.
#
# Their order keeps a stick from transmitting by accident. An Amber or an RC1180 takes an unknown byte as a
# length, and goes on the air once that many bytes have followed.
# - Amber's greeting is first, so that an Amber answers before it has seen an unknown byte.
# - An RC1180 reads that greeting as a length of 11, and the second greeting does not fill it. The 2.2 s of
#   silence then make the RC1180 drop those bytes, and give a nanoCUL time to start.
# - The later greetings begin with a byte that, as a length, is more than all the bytes still to come.
#   Amber's does not, so it is repeated only at the end.
_PROBES = (
    ("amber", None, 0.6),
    ("im871a", None, 2.2),
    ("iu891a", None, 1.1),
    ("cul", None, 0.7),
    ("im871a", None, 0.6),
    ("iu891a", None, 1.1),
    ("cul", None, 0.6),
    ("cul", 9600, 0.8),
    ("amber", None, 0.6),
)


@dataclass(frozen=True)
class StickInfo:
    """A stick that has been set up."""

    model: str
    firmware: str | None
    baudrate: int
    modes: str | None = field(default=None, compare=False)  # T1, T1_AND_C1, or None if it does not tell
    other_band: bool = field(default=False, compare=False)  # it is made for 433 MHz

    @property
    def hears(self) -> str | None:
        """Its radio modes, and its band if that is not Lansen's."""
        return f"{self.modes}, 433 MHz" if self.other_band else self.modes


def with_scheme(port: str) -> str:
    """Make a URL of `host:port`. Anything else is unchanged."""
    return f"socket://{port}" if _HOST_AND_PORT.fullmatch(port) else port


def _no_answer(what: str, line: Line) -> PortError:
    late = ", or the network passes its answers on too slowly" * line.is_remote
    return PortError("no_answer", f"No {what} answers on {line.name}{late}.")


async def _recognise(line: Line, baudrate: int | None) -> str:
    detector = Detector()
    for model, other_baudrate, timeout in _PROBES:
        dongle = DONGLES[model]()
        assert dongle.greeting
        rate = baudrate or (other_baudrate if line.has_baudrate else None) or dongle.baudrate
        await line.switch(detector, rate)
        if not detector.found:
            detector.greeted.append(Greeted(model, dongle, rate))
            await line.ask(replace(dongle.greeting, reply=ANSWER, timeout=timeout, tries=1))
        if found := detector.found:
            await line.switch(found.dongle, found.baudrate)
            return found.model
    raise TimeoutError


@asynccontextmanager
async def _connected(
    url: str, model: str, baudrate: int | None, on_events: Callable[[list[Frame | Notice]], None]
) -> AsyncIterator[tuple[Line, str]]:
    """Open the port, and yield its line and the stick's model."""
    if model != AUTO and model not in DONGLES:
        raise PortError("unsupported_stick", f"There is no model called {model!r}.")
    url = with_scheme(url)
    dongle = DONGLES[_PROBES[0][0] if model == AUTO else model]()
    line = Line(url, dongle, baudrate or dongle.baudrate)
    if model != AUTO:
        line.on_events = on_events
    async with AsyncExitStack() as stack:
        try:
            async with asyncio.timeout(AUTO_TIMEOUT if model == AUTO else None):
                await stack.enter_async_context(opened(url, line))
                if model == AUTO:
                    model = await _recognise(line, baudrate)
        except TimeoutError:
            raise _no_answer("IMST, Amber or CUL stick", line) from None
        line.on_events = on_events
        yield line, model


async def _set_up(line: Line, other_baudrates: tuple[int, ...] = ()) -> None:
    title = line.dongle.title
    try:
        await line.run(line.dongle.set_up())
    except UnsupportedStickError as error:
        raise PortError("unsupported_stick", f"The {title} on {line.name} cannot be used: {error}.") from None
    except NoAnswerError:
        if not other_baudrates:
            raise _no_answer(title, line) from None
        await line.switch(line.dongle, other_baudrates[0])
        await _set_up(line, other_baudrates[1:])


async def _first_set_up(line: Line, model: str, baudrate: int | None) -> StickInfo:
    dongle = line.dongle
    await _set_up(line, dongle.other_baudrates if line.has_baudrate and not baudrate else ())
    return StickInfo(model, dongle.firmware, line.baudrate, dongle.modes, dongle.other_band)


async def probe(url: str, model: str, baudrate: int | None = None) -> StickInfo:
    """Open the port, recognise the stick if the model is "auto", set it up, and close the port."""
    try:
        async with _connected(url, model, baudrate, lambda events: None) as (line, model):
            return await _first_set_up(line, model, baudrate)
    except PortError as error:
        if error.reason != "connection_lost" or model == AUTO or not DONGLES[model].restarts_when_set_up:
            raise
    waited = 0.0
    while True:
        await asyncio.sleep(_REOPEN_PAUSE)
        waited += _REOPEN_PAUSE
        try:
            async with _connected(url, model, baudrate, lambda events: None) as (line, _):
                return await _first_set_up(line, model, baudrate)
        except PortError as error:
            if waited >= RESTART_TIME or error.reason not in _NOT_BACK_YET:
                raise


class _Listener:
    """Passes frames to the callbacks, and checks that the stick still works."""

    def __init__(
        self, on_frame: Callable[[bytes, float | None], None], on_bad_frame: Callable[[], None]
    ) -> None:
        self._on_frame, self._on_bad_frame = on_frame, on_bad_frame
        self._early: deque[Frame | Notice] | None = deque(maxlen=_MAX_EARLY)
        self._wake: Callable[[], None] = lambda: None
        self._silence = Timer(WATCH_TIME, lambda: self._wake())
        self._check = Timer(WATCH_TIME, lambda: self._wake())
        self._restarted = False
        self._failure_logged = False

    def call[*Ts](self, callback: Callable[[*Ts], None], *arguments: *Ts) -> None:
        """Run a callback, and log an exception instead of raising it. Only the first counts as an error."""
        try:
            callback(*arguments)
        except Exception:
            level = logging.DEBUG if self._failure_logged else logging.ERROR
            self._failure_logged = True
            _LOGGER.log(level, "Unexpected error while handling what a stick sent", exc_info=True)

    def on_events(self, events: list[Frame | Notice]) -> None:
        """Deliver events, or keep them until `on_ready` has been called."""
        if self._early is not None:
            self._early.extend(events)
            return
        heard = False
        for event in events:
            if isinstance(event, Frame):
                heard = True
                self.call(self._on_frame, event.data, event.rssi)
            elif event is Notice.BAD_FRAME:
                self.call(self._on_bad_frame)
            else:
                self._restarted = True
                self._wake()
        # Only a good frame is a sign of life: noise must not hide a mute stick.
        if heard:
            self._silence.postpone()

    async def watch(self, line: Line) -> NoReturn:
        """Set the stick up again when it restarts, is long silent, or fails its regular check."""
        early, self._early, self._wake = list(self._early or ()), None, line.wake
        self.on_events(early)
        try:
            self._silence.start()
            while True:
                self._check.start()
                await line.wait(
                    lambda: self._restarted or not (self._silence.running and self._check.running)
                )
                if self._restarted or not self._silence.running or not await line.run(line.dongle.check()):
                    await self._revive(line)
        finally:
            self._silence.stop()
            self._check.stop()

    async def _revive(self, line: Line) -> None:
        _LOGGER.debug("Setting up the stick on %s again", line.name)
        self._restarted = False
        try:
            await _set_up(line)
        except PortError as error:
            if error.reason != "no_answer":
                raise
            # Timeouts also fire when the clock jumps or the host is suspended.
            await _set_up(line)
        self._silence.start()


async def listen(
    url: str,
    model: str,
    baudrate: int | None,
    *,
    on_ready: Callable[[StickInfo], None],
    on_frame: Callable[[bytes, float | None], None],
    on_bad_frame: Callable[[], None],
    on_cut: Callable[[CutTelegram], None] = lambda telegram: None,
    on_unread: Callable[[bytes], None] = lambda data: None,
) -> NoReturn:
    """Set the stick up, call `on_ready`, and deliver frames until a PortError or cancellation.

    `on_cut` gets the sender of a frame whose end is missing. `on_unread` gets each read that completes no
    frame, so it also gets the first part of a good frame that arrives in pieces.
    """
    listener = _Listener(on_frame, on_bad_frame)
    async with _connected(url, model, baudrate, listener.on_events) as (line, model):
        listener.call(on_ready, await _first_set_up(line, model, baudrate))
        line.on_cut = lambda telegram: listener.call(on_cut, telegram)
        line.on_unread = lambda data: listener.call(on_unread, data)
        await listener.watch(line)
