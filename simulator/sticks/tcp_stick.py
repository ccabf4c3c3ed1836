"""A simulated stick behind a serial-to-TCP bridge on loopback."""

import re
import socket
from contextlib import suppress
from typing import Any

from .stick import Stick

_IAC = b"\xff"
_WILL, _DO = 0xFB, 0xFD
# Plain data, an escaped FF, a negotiation, or a COM-PORT-OPTION command with its value.
_TELNET = re.compile(
    rb"([^\xff]+)|\xff(\xff)|\xff([\xfb-\xfe].)|\xff\xfa\x2c(.)((?:[^\xff]|\xff\xff)*)\xff\xf0", re.DOTALL
)


class TcpStick(Stick):
    """A stick on socket://, where the rate is always right, or on rfc2217://, where the host sets it."""

    def __init__(self, model: str, rfc2217: bool = False, **options: Any) -> None:
        self._rfc2217 = rfc2217
        self._port = 0
        self._client: socket.socket | None = None
        self._baudrate: int | None = None
        self._telnet = b""
        super().__init__(model, **options)

    def _attach(self) -> None:
        self._server = socket.create_server(("127.0.0.1", self._port))
        self._server.setblocking(False)
        self._port = self._server.getsockname()[1]
        self.path = f"{'rfc2217' if self._rfc2217 else 'socket'}://127.0.0.1:{self._port}"

    def _detach(self) -> None:
        self._server.close()

    def _poll(self) -> None:
        if self._client is None:
            with suppress(BlockingIOError, ConnectionError):
                self._client, _ = self._server.accept()
                self._client.setblocking(False)
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._baudrate, self._telnet = 50 if self._rfc2217 else None, b""
                self._host_opened(self._client.fileno())

    def _host_closed(self) -> None:
        super()._host_closed()
        if self._client:
            self._client.close()
            self._client = None

    def _host_baudrate(self) -> int | None:
        return self._baudrate

    def _wrap(self, data: bytes) -> bytes:
        return data.replace(_IAC, _IAC * 2) if self._rfc2217 else data

    def _unwrap(self, data: bytes) -> None:
        if not self._rfc2217:
            self._from_host(data)
            return
        self._telnet += data
        while item := _TELNET.match(self._telnet):
            self._telnet = self._telnet[item.end() :]
            plain, escaped, negotiation, command, value = item.groups()
            if negotiation:
                if agreement := {_WILL: _DO, _DO: _WILL}.get(negotiation[0]):
                    self._answer(_IAC + bytes((agreement, negotiation[1])))
            elif command:
                if command == b"\x01":
                    self._baudrate = int.from_bytes(value.replace(_IAC * 2, _IAC)) or self._baudrate
                self._answer(b"\xff\xfa\x2c" + bytes((command[0] + 100,)) + value + b"\xff\xf0")
            else:
                self._from_host(plain or escaped)
