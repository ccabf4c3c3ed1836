"""The telegram and gateway parsers as targets.

Most inputs are damaged before they are encrypted and get their checksums, so as to reach the inner layers.
"""

import json
from contextlib import suppress
from random import Random

from custom_components.lansen.wmbus.errors import TelegramError
from custom_components.lansen.wmbus.gateway import read_packet, split_message, write_packet
from custom_components.lansen.wmbus.layout import make_layout
from custom_components.lansen.wmbus.link import to_format_a, to_format_b
from custom_components.lansen.wmbus.products import PRODUCTS
from custom_components.lansen.wmbus.records import read_records
from custom_components.lansen.wmbus.security import Key
from custom_components.lansen.wmbus.telegram import decode
from custom_components.lansen.wmbus.transport import open_payload, write_address, write_frame

from .mutation import mutate, samples

_KEY = Key("000102030405060708090A0B0C0D0E0F")
_ADDRESSES = [
    write_address("00010067", version, product.device_type or 0)
    for product in PRODUCTS
    for version in product.versions
]
_METERS = (None, None, write_address("12131415", 0x28, 0x07), write_address("72233396", 1, 4, b"\xa5\x11"))
_MAX_RECORDS = 222  # with a long header and padding, a frame holds no more
_MAX_FRAME = 252  # and with the CRCs of format B


def check_packet(data: bytes) -> str:
    """Decode a packet, and name the outcome."""
    try:
        header = read_packet(data).header
        layout, readings, _ = decode(header, _KEY)
    except TelegramError as error:
        return error.code
    payload, _ = open_payload(header, _KEY)
    plain = make_layout(header.product, payload)
    assert (layout.product, layout.units, layout.registers) == (plain.product, plain.units, plain.registers)
    assert layout.read(payload) == plain.read(payload)
    json.dumps(readings, allow_nan=False)
    return "decoded"


class Telegrams:
    """Radio frames, with and without CRCs and encryption."""

    def __init__(self) -> None:
        self._samples = [data for data, _ in samples()]
        self._records: list[bytes] = []
        for data, key in samples():
            with suppress(TelegramError):
                payload, _ = open_payload(read_packet(data).header, Key(key) if key else None)
                self._records += [
                    record.header + payload[record.start : record.end] for record in read_records(payload)
                ]
        self._records = sorted(set(self._records))

    def _record(self, random: Random) -> bytes:
        record = random.choice(self._records)
        match random.randrange(8):
            case 0:
                return mutate(random, record, self._records)
            case 1:
                return bytes((record[0] & 0xF0 | 0x0D,)) + record[1:]
            case 2 | 3:
                at = random.randrange(len(record))
                return record[:at] + random.randbytes(1) + record[at + 1 :]
        return record

    def records(self, random: Random) -> bytes:
        """Return records of any products, some of them damaged."""
        return b"".join(self._record(random) for _ in range(random.choice((1, 2, 4, 12))))[:_MAX_RECORDS]

    def make(self, random: Random) -> bytes:
        if random.random() < 0.2:
            return mutate(random, random.choice(self._samples), self._samples)
        frame = write_frame(
            random.choice(_ADDRESSES),
            self.records(random),
            random.randrange(256),
            meter=random.choice(_METERS),
            status=random.randrange(256),
            key=random.choice((None, _KEY)),
        )
        if random.random() < 0.3:
            body = mutate(random, frame[1:], self._samples)[: _MAX_FRAME - 1]
            frame = bytes((len(body),)) + body
        data = random.choice((bytes, to_format_a, to_format_b))(frame)
        return mutate(random, data, self._samples) if random.random() < 0.1 else data

    def check(self, data: bytes) -> str:
        return check_packet(data)


class Gateway:
    """MQTT messages of one or more packets, as binary or as text."""

    def __init__(self) -> None:
        self._telegrams = Telegrams()
        self._packets = [data for data, _ in samples() if data[0] == data[3] == 0x68]
        self._bodies = [packet[19:-2] for packet in self._packets]

    def _packet(self, random: Random) -> bytes:
        records = random.choice(self._bodies)
        match random.randrange(5):
            case 0:
                return mutate(random, random.choice(self._packets), self._packets)
            case 1:
                records = mutate(random, records, self._bodies)
            case 2:
                records = self._telegrams.records(random) + records
            case _:
                frame = self._telegrams.make(random)[:255]
                records = records.partition(b"\x0d\xfd\x3b")[0] + b"\x0d\xfd\x3b%c" % len(frame) + frame
        return write_packet(random.choice((0x08, 0x44)), random.choice(_ADDRESSES), records[:495])

    def make(self, random: Random) -> bytes:
        message = b"".join(self._packet(random) for _ in range(random.choice((1, 1, 1, 3))))
        if random.random() < 0.3:
            message = random.choice((message.hex(), message.hex(" ").upper() + "\r\n")).encode()
        return mutate(random, message, self._packets) if random.random() < 0.1 else message

    def check(self, data: bytes) -> str:
        try:
            packets = list(split_message(data))
        except TelegramError as error:
            return error.code
        assert sum(map(len, packets)) <= len(data)
        return [check_packet(packet) for packet in packets].pop()
