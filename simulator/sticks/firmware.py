"""What runs inside a simulated stick, apart from how it is connected."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field


@dataclass(kw_only=True)
class Firmware(ABC):
    """The fields that a subclass takes as arguments are its model's options."""

    baudrate: int | None  # None: any rate works
    flash_writes: int = field(default=0, init=False)
    transmissions: int = field(default=0, init=False)
    setups: int = field(default=0, init=False)
    mute: bool = field(default=False, init=False)
    leaves_bus: bool = field(default=False, init=False)  # asks for its port to vanish for a moment
    _input: bytearray = field(default_factory=bytearray, init=False)

    def __post_init__(self) -> None:
        self.restart()

    @property
    def in_mode(self) -> bool:
        """Whether its settings let it pass T1 frames on."""
        return True

    @abstractmethod
    def encode(self, frame: bytes, rssi: float) -> bytes:
        """Return what it sends for a frame."""

    def receive(self, data: bytes) -> bytes:
        """Take bytes from the host, and return the answer."""
        self._input += data
        answer = b""
        while self._input and (reply := self._step()) is not None:
            answer += reply
        return answer

    def _step(self) -> bytes | None:
        """Consume one command and return its reply, or None if it is not complete."""
        self._input.clear()
        return None

    def _pop(self, size: int) -> bytes | None:
        if len(self._input) < size:
            return None
        data = bytes(self._input[:size])
        del self._input[:size]
        return data

    def _transmit(self) -> bytes | None:
        """Take the input as a length and data to send over the air."""
        if self._pop(self._input[0] + 1) is None:
            return None
        self.transmissions += 1
        return b""

    def _mode_was_set(self) -> None:
        if self.in_mode:
            self.mute = False
            self.setups += 1

    def restart(self) -> bytes:
        """Lose what is in RAM, and return what it says on starting."""
        self._input.clear()
        self.mute = False
        return b""

    def opened(self) -> bytes:
        """Return what it sends when the host opens the port."""
        return b""

    def silence(self, seconds: float) -> None:  # noqa: B027
        """Note that the host has sent nothing for this long."""

    def uptime(self, seconds: float) -> None:  # noqa: B027
        """Note that the port has been open for this long."""


def signed_byte(value: float) -> bytes:
    """Return the nearest value that a signed byte can hold."""
    return max(-128, min(127, round(value))).to_bytes(signed=True)
