"""Telegrams put together from hex by the documents' byte tables, without the encoder under test."""

from hypothesis import HealthCheck, settings

from custom_components.lansen.wmbus.gateway import read_packet
from custom_components.lansen.wmbus.security import Key
from custom_components.lansen.wmbus.telegram import decode
from tests.cases import DOCUMENTS

KEY = "000102030405060708090A0B0C0D0E0F"
quick = settings(
    derandomize=True,
    max_examples=150,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)


def document(name):
    return bytes.fromhex(DOCUMENTS[name]["hex"])


def frame(rest, device="1400"):
    """A frame of the serial 00010067, from its CI field on. `device` is the version and the type."""
    body = bytes.fromhex(f"44 3330 67000100 {device} {rest}")
    return bytes((len(body),)) + body


def plain(device, records, status=0, meter=None):
    """`meter` is the long header's id, manufacturer, version and type."""
    return frame(f"{f'72 {meter}' if meter else '7A'} 07 {status:02X} 0000 2F2F {records}", device)


def read(data, key=KEY):
    return decode(read_packet(data).header, Key(key) if key else None)
