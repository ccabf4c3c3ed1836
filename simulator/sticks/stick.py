"""A simulated stick that serves a connection from a thread of its own."""

import os
import select
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from contextlib import suppress
from typing import Any, Self

from .models import STICKS
from .uart import resample

_TICK = 0.01
_OFF_THE_BUS = 0.7


def _now() -> float:
    # Tests may freeze time.monotonic, but not this.
    return time.clock_gettime(time.CLOCK_MONOTONIC)


class Stick(ABC):
    """The controls and counters. Any thread may use them."""

    path: str
    delay = 0.0  # seconds until an answer reaches the host, as behind a slow bridge

    def __init__(self, model: str, **options: Any) -> None:
        self.model = model
        self.firmware = STICKS[model](**options)
        self._lock = threading.RLock()
        self._received = bytearray()
        self._output = bytearray()
        self._delayed: deque[tuple[float, bytes]] = deque()
        self._fd: int | None = None  # the connection, while the host has it open
        self._plugged = self._hung = self._closed = False
        self._deaf = self._deaf_until_unplugged = False
        self._opened_at = self._input_at = _now()
        self._return_at: float | None = None
        self._thread = threading.Thread(target=self._serve, name=f"simulated {model}", daemon=True)
        self.opens = 0
        self.plug()
        self._thread.start()

    @abstractmethod
    def _attach(self) -> None:
        """Make the port appear."""

    @abstractmethod
    def _detach(self) -> None:
        """Make the port vanish."""

    @abstractmethod
    def _poll(self) -> None:
        """Notice the host opening the port, and call `_host_opened`."""

    @abstractmethod
    def _host_baudrate(self) -> int | None:
        """Return the rate that the host has set, if the connection carries one."""

    def _unwrap(self, data: bytes) -> None:
        self._from_host(data)

    def _wrap(self, data: bytes) -> bytes:
        return data

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def is_open(self) -> bool:
        """Whether a host has the port open."""
        with self._lock:
            self._exchange()
            return self._fd is not None

    @property
    def listening(self) -> bool:
        """Whether a frame that its radio hears would reach the host."""
        with self._lock:
            working = self.is_open and not self._hung and not self.firmware.mute and self.firmware.in_mode
            return working and self._rates() is None

    @property
    def received(self) -> bytes:
        """All that the host has sent."""
        with self._lock:
            self._exchange()
            return bytes(self._received)

    @property
    def flash_writes(self) -> int:
        return self.firmware.flash_writes

    @property
    def transmissions(self) -> int:
        return self.firmware.transmissions

    @property
    def setups(self) -> int:
        return self.firmware.setups

    def hear(self, frame: bytes, rssi: float = -60) -> None:
        """Put a frame on the air."""
        with self._lock:
            if self.listening and not self._deaf:
                self.write(self.firmware.encode(frame, rssi))

    def write(self, raw: bytes) -> None:
        """Send bytes to the host as they are, if it has the port open."""
        with self._lock:
            if self.is_open:
                self._output += self._wrap(raw)
                self._exchange()

    def restart(self) -> None:
        """Lose the settings in RAM."""
        with self._lock:
            self.write(self.firmware.restart())

    def go_mute(self) -> None:
        """Answer as if all were well, but deliver nothing until set up again."""
        self.firmware.mute = True

    def go_deaf(self, until_unplugged: bool = False) -> None:
        """Answer and take set-ups, but hear nothing until the port is opened again, or until unplugged."""
        self._deaf, self._deaf_until_unplugged = True, until_unplugged

    def hang(self) -> None:
        """Answer and deliver nothing until the port is opened again."""
        self._hung = True

    def unplug(self) -> None:
        with self._lock:
            self._return_at = None
            if self._plugged:
                self._plugged = self._deaf_until_unplugged = False
                self._host_closed()
                self._detach()
                self.firmware.restart()

    def plug(self) -> None:
        with self._lock:
            self._return_at = None
            if not self._plugged:
                self._attach()
                self._plugged = True

    def close(self) -> None:
        self._closed = True
        self._thread.join()
        self.unplug()

    def _host_opened(self, fd: int) -> None:
        self._fd, self._hung, self._opened_at = fd, False, _now()
        self._deaf = self._deaf_until_unplugged
        self.opens += 1
        self._output += self._wrap(self.firmware.opened())

    def _host_closed(self) -> None:
        self._fd = None
        self._output.clear()
        self._delayed.clear()

    def _rates(self) -> tuple[int, int] | None:
        """Return the host's rate and the stick's, if they differ."""
        host, own = self._host_baudrate(), self.firmware.baudrate
        return (host, own) if host and own and host != own else None

    def _from_host(self, data: bytes) -> None:
        self._received += data
        if self._hung:
            return
        self.firmware.silence(_now() - self._input_at)
        self.firmware.uptime(_now() - self._opened_at)
        self._input_at = _now()
        if rates := self._rates():
            reply = resample(self.firmware.receive(resample(data, *rates)), *rates[::-1])
        else:
            reply = self.firmware.receive(data)
        self._answer(self._wrap(reply))

    def _answer(self, data: bytes) -> None:
        self._delayed.append((_now() + self.delay, data))

    def _exchange(self) -> None:
        if self._plugged:
            self._poll()
        if (fd := self._fd) is None:
            return
        try:
            with suppress(BlockingIOError):
                while data := os.read(fd, 65536):
                    self._unwrap(data)
                raise ConnectionError
            while self._delayed and self._delayed[0][0] <= _now():
                self._output += self._delayed.popleft()[1]
            with suppress(BlockingIOError):
                if self._output:
                    del self._output[: os.write(fd, self._output[:65536])]
        except OSError:
            self._host_closed()

    def _serve(self) -> None:
        while not self._closed:
            with self._lock:
                self._exchange()
                if self.firmware.leaves_bus:
                    self.firmware.leaves_bus = False
                    self.unplug()
                    self._return_at = _now() + _OFF_THE_BUS
                elif self._return_at and _now() >= self._return_at:
                    self.plug()
                waiting = select.poll()
                if self._fd is not None:
                    waiting.register(self._fd, select.POLLIN | (select.POLLOUT if self._output else 0))
            waiting.poll(_TICK * 1000)
