"""A simulated stick on a pseudo-terminal."""

import fcntl
import os
import select
import struct
import sys
import tempfile
import termios
import tty
from pathlib import Path
from typing import Any
from uuid import uuid4

from .stick import Stick

_TCGETS2 = 0x802C542A  # Linux's ioctl that reads the baud rate as a number, also an unusual one
_TERMIOS2 = struct.Struct("40xI")


class PtyStick(Stick):
    """A stick that looks like a USB serial port. `link` stands for its by-id path."""

    def __init__(self, model: str, link: str | os.PathLike[str] | None = None, **options: Any) -> None:
        self._link = Path(link) if link else None
        super().__init__(model, **options)

    def _attach(self) -> None:
        self._master, slave = os.openpty()
        tty.setraw(slave)
        # A rate that no stick uses, until the host sets one.
        settings = termios.tcgetattr(slave)
        settings[tty.ISPEED] = settings[tty.OSPEED] = termios.B50
        termios.tcsetattr(slave, termios.TCSANOW, settings)
        terminal = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(self._master, False)
        # Always a link, because a /dev/pts name is reused once it is closed. A host that still tries to
        # open that name would lock another test's stick.
        link = self._link or Path(tempfile.gettempdir(), f"stick{uuid4().hex[:12]}")
        link.unlink(missing_ok=True)
        link.symlink_to(terminal)
        self.path = str(link)

    def _detach(self) -> None:
        Path(self.path).unlink(missing_ok=True)
        os.close(self._master)

    def _poll(self) -> None:
        if self._fd is None:
            # The master is hung up for as long as nobody has the other end open.
            state = select.poll()
            state.register(self._master, select.POLLIN)
            if [events for _, events in state.poll(0)] != [select.POLLHUP]:
                self._host_opened(self._master)

    def _host_baudrate(self) -> int:
        if sys.platform == "linux":
            return int(_TERMIOS2.unpack(fcntl.ioctl(self._master, _TCGETS2, bytes(_TERMIOS2.size)))[0])
        return int(termios.tcgetattr(self._master)[tty.OSPEED])
