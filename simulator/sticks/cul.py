"""A CUL with culfw."""

import re
from dataclasses import dataclass

from custom_components.lansen.wmbus.link import to_format_a, to_format_b

from .firmware import Firmware, signed_byte


@dataclass(kw_only=True)
class Cul(Firmware):
    """A CUL. With a boot time it is a nanoCUL, which restarts when its port is opened."""

    baudrate: int | None = 38400
    version: str = "1.67 nanoCUL868"
    wmbus: bool = True
    c_mode: bool = True
    format_b: bool = False
    boot_time: float = 0.0
    max_line: int | None = None  # longer lines are cut

    def restart(self) -> bytes:
        self.mode = "OFF"
        self.report_rssi = False
        self.booting = False
        return super().restart()

    def opened(self) -> bytes:
        if self.boot_time:
            self.restart()
            self.booting = True
        return b""

    def uptime(self, seconds: float) -> None:
        self.booting = self.booting and seconds < self.boot_time

    @property
    def in_mode(self) -> bool:
        return self.mode != "OFF"

    def encode(self, frame: bytes, rssi: float) -> bytes:
        mark, data = ("bY", to_format_b(frame)) if self.format_b else ("b", to_format_a(frame))
        if self.report_rssi:
            data += b"\x80" + signed_byte((rssi + 74) * 2)
        return (mark + data.hex().upper())[: self.max_line].encode() + b"\r\n"

    def _step(self) -> bytes | None:
        if self.booting:
            return super()._step()
        end = re.search(rb"[\r\n]", bytes(self._input))
        if end is None or (line := self._pop(end.end())) is None:
            return None
        reply = self._command(line[:-1].decode("latin-1"))
        return (reply + "\r\n").encode("latin-1") if reply else b""

    def _command(self, line: str) -> str:
        match line[:1]:
            case "":
                return ""
            case "V":
                return f"V {self.version}"
            case "X":
                # As on a-culfw, this takes the radio out of its mode if that build has no C mode.
                self.report_rssi = line == "X21"
                self.mode = self.mode if self.c_mode else "OFF"
                return ""
            case "b" if self.wmbus:
                self.transmissions += line.startswith("bs")
                self.mode = {"brt": "TMODE", "brc": "CMODE" if self.c_mode else "OFF"}.get(line, "OFF")
                self._mode_was_set()
                return self.mode
            case "e" | "W":
                self.flash_writes += 1
                return ""
        return f"? ({line} is unknown) Use one of B {'b ' * self.wmbus}C e F G K l M R T t V W X x"
