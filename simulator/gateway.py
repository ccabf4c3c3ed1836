"""A simulated GW5: its status by radio, and the packets that it publishes over MQTT."""

from dataclasses import dataclass
from datetime import datetime

from custom_components.lansen.wmbus.gateway import write_packet
from custom_components.lansen.wmbus.link import HEADER_SIZE, SND_NR
from custom_components.lansen.wmbus.values import write_bcd, write_time_i

from .devices import Device, local_time, record

_RSP_UD = 0x08
_INVALID_TIME = bytes.fromhex("008000010100")


def _variable(data: bytes) -> bytes:
    return bytes((len(data),)) + data


@dataclass(kw_only=True)
class GW5(Device):
    """The GW5 gateway. Its frames are the status that it sends by radio."""

    model, version, device_type = "GW5", 0x0B, 0x32

    lte_rssi: int = -71
    packets_sent: int = 0
    imei: str = "012345678901234"
    iccid: str = "01234567890123456789"
    upload_interval: int = 30  # minutes, as are the next three
    listen_timer: int = 20
    pause_timer: int = 0
    listen_start: int = -1
    clock_is_valid: bool = True

    @property
    def status_topic(self) -> str:
        return f"LAS/W/S/{self.serial}"

    @property
    def data_topic(self) -> str:
        return f"LAS/W/D/{self.serial}"

    @property
    def readings(self) -> dict[str, float]:
        return {"lte_rssi": self.lte_rssi}

    def records(self, clock: datetime | None = None) -> bytes:
        return b"".join(
            (
                record("04FD3A", self.packets_sent, 4),
                record("8240FD3A", 4),  # routing slots in use
                record("02FD0F", 120),  # software version
                record("818040FD3A", 1, 1),  # listening
                record("84C040FD3A", 32767, 4),  # seconds to mode change
                record("42FD3A", self.listen_timer),
                record("8201FD3A", self.pause_timer),
                record("C101FD3A", 0x7F, 1),  # listening days
                record("8202FD3A", self.listen_start),
                self._time(clock),
                record("02FD46", 5000),  # mV: on mains
                record("CD02FD3A", _variable(self.imei.encode()[::-1])),
                record("8D03FD3A", _variable(self.iccid.encode()[::-1])),
                record("01FD71", self.lte_rssi, 1),
                record("01FD0C", 1, 1),  # hardware model
                record("01FD0D", 1, 1),  # hardware version
                record("0223", 212),  # days on
                record("0424", 18_316_800, 4),  # seconds of modem activity
                record("844024", 18_316_800, 4),  # seconds of listening
                record("C103FD3A", 0x7F, 1),  # upload days
                record("8204FD3A", -1),  # upload time
                record("C204FD3A", self.upload_interval),
                record("8205FD3A", 0),  # NTP retries
            )
        )

    def advance(self) -> None:
        self.lte_rssi = min(-55, max(-105, self.lte_rssi + self._random.randint(-2, 2)))

    def status_packet(self, clock: datetime | None = None) -> bytes:
        """Return a status packet with the values as they are."""
        return self._packet(SND_NR, self.address, self.records(clock), self.status)

    def forward(self, frame: bytes, rssi: int = -70, heard_at: datetime | None = None) -> bytes:
        """Return the packet for a frame that it heard. With `heard_at` in the past, it is a stored one."""
        records = (
            self._time(heard_at),
            record("01FD71", rssi, 1),
            record("8C4078", 0, 4),  # no repeater,
            record("8140FDF19474", 0xFF, 1),  # and so no signal from one
            record("0DFD3B", _variable(frame)),
        )
        return self._packet(_RSP_UD, frame[2:HEADER_SIZE], b"".join(records))

    def _time(self, clock: datetime | None) -> bytes:
        return record("066D", write_time_i(clock or local_time()) if self.clock_is_valid else _INVALID_TIME)

    def _packet(self, control: int, address: bytes, records: bytes, status: int = 0) -> bytes:
        self.packets_sent += 1
        serial = record("0C78", write_bcd(int(self.serial), 4))
        return write_packet(control, address, serial + records, self.packets_sent % 256, status)
