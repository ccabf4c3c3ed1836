from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from custom_components.lansen.wmbus import layout
from custom_components.lansen.wmbus.errors import MalformedError
from custom_components.lansen.wmbus.gateway import read_packet
from custom_components.lansen.wmbus.layout import Register, layout_of, make_layout
from custom_components.lansen.wmbus.products import PRODUCTS
from custom_components.lansen.wmbus.products.metering import METER, O_P

from .telegrams import document, plain, quick, read


def readings(records, product=METER):
    payload = bytes.fromhex(records)
    return make_layout(product, payload).read(payload)


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        ("0216 0100 0216 0200", {"volume": 1}),
        ("3216 0100 0216 0200", {"volume": 2}),
        ("0216 0100 3216 0200", {"volume": 1}),
        (
            "4216 0300 821016 0400 824016 0500 1216 0600 02963C 0700 0216 0100",
            {"volume": 1, "volume_backward": 7},
        ),
        ("02FD2C 6400 0267 1400", {"temperature": 20}),
        ("3267 0000 0267 1400 0267 1500", {"temperature": None, "temperature_2": 20}),
        ("0267 1400 0000 0000", {"temperature": 20}),
    ],
)
def test_which_record_is_the_reading(records, expected):
    assert readings(records) == expected


def test_the_order_of_records_does_not_matter():
    assert readings("44FD3A 90010000 04FD3A E8030000", O_P) == {"pulses": 1000, "due_date_1_pulses": 400}


@pytest.mark.parametrize(
    ("device", "record", "registers", "units"),
    [
        ("1400", "0EFD3A 000000000000", {"pulses_1": Register(1, 10**12)}, {}),
        ("0A37", "04FD3A 00000000 44FD3A 00000000", {"pulses": Register(1, 2**32)}, {}),
        ("0A37", "0414 00000000", {"volume": Register(Fraction("0.01"), 2**32)}, {"volume": "m³"}),
        ("0137", "0506 00000000", {"energy": Register(Fraction("0.001"), 0)}, {"energy": "kWh"}),
        ("3C1B", "0265 0000 0223 0000", {}, {"temperature": "°C", "on_time": "d"}),
    ],
)
def test_registers_and_units(device, record, registers, units):
    found = read(plain(device, record)).layout
    assert (found.registers, found.units) == (registers, units)


def test_a_layout_is_kept_for_other_values():
    first, second = (bytes.fromhex(f"2F2F 0413 {data} 2F 0F {data}") for data in ("01020304", "F1F2F3F4"))
    assert layout_of(METER, first) is layout_of(METER, second)
    assert layout_of(O_P, first) is not layout_of(METER, first)


def outcome(find, product, payload):
    try:
        found = find(product, payload)
    except MalformedError as error:
        return str(error)
    return found.product, found.read(payload), found.units, found.registers


PAYLOADS = [
    *(read_packet(document(name)).header.payload for name in ("o-p", "g2-p", "e-voc", "gw5-status-radio")),
    bytes.fromhex("0413 01020304 2F2F 0F 02650102"),
    bytes.fromhex("02FC0348522574 440D 027C0141 0102 0265B409 2F2F2F2F"),
    bytes.fromhex("2F2F2F2F"),
]


@pytest.mark.parametrize("payload", PAYLOADS, ids=range(len(PAYLOADS)))
def test_the_kept_layout_notices_every_changed_bit(payload):
    product = read_packet(document("gw5-status-radio" if len(payload) > 100 else "o-p")).header.product
    for bit in range(8 * len(payload)):
        layout_of(product, payload)
        changed = (int.from_bytes(payload) ^ 1 << bit).to_bytes(len(payload))
        assert outcome(layout_of, product, changed) == outcome(make_layout, product, changed)


@quick
@given(
    st.sampled_from(PRODUCTS),
    st.sampled_from(PAYLOADS),
    st.lists(st.tuples(st.integers(0), st.integers(0, 255))),
)
def test_the_kept_layout_equals_the_plain_one(product, payload, changes):
    layout_of(product, payload)
    changed = bytearray(payload)
    for at, byte in changes:
        changed[at % len(changed)] = byte
        assert outcome(layout_of, product, bytes(changed)) == outcome(make_layout, product, bytes(changed))


def test_the_kept_layouts_are_bounded():
    for vif in range(0x70):
        layout_of(METER, bytes((0x01, vif, 0)))
    assert len(layout._kept[METER, 3]) == 8
    for product in PRODUCTS:
        for size in range(40):
            layout_of(product, b"/" * size)
            assert len(layout._kept) <= 512
