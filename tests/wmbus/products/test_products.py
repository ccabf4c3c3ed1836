"""The product tables: models by their address, and readings by their records."""

from collections import Counter

import pytest

from custom_components.lansen.wmbus.gateway import read_packet
from custom_components.lansen.wmbus.products import PRODUCTS, medium_of
from tests.wmbus.telegrams import document, plain, read

O_P_METER, HEAT_METER = "15141312 3330 2807", "96332372 A511 4004"


@pytest.mark.parametrize(
    ("device", "meter", "model"),
    [
        ("0A37", O_P_METER, "O-P"),
        ("0A37", "15141312 3330 281B", "O-P"),
        ("0B37", O_P_METER, "O-P"),
        ("1400", None, "G2-P"),
        ("1500", None, "G2-P"),
        ("1B00", None, "Pulse counter"),
        ("0B02", None, "G2-OOP"),
        ("3C1B", None, "O-TH"),
        ("461B", None, "O-TH-H"),
        ("071B", None, "C-TH/G2-TH"),
        *((f"{version}1B", None, "Room sensor") for version in ("04", "09", "23", "28", "77")),
        ("011B", "67000100 3330 011B", "Room sensor"),
        ("012B", None, "E-VOC"),
        ("032A", None, "E-CO2"),
        ("0A2A", None, "E2-CO2"),
        ("0F2A", None, "E2-CO2-S"),
        ("772A", None, "CO2 sensor"),
        ("071D", None, "Door/window sensor"),
        ("021D", "67000100 3330 021D", "Magnet sensor"),
        ("0B1E", None, "G2-LDS/G2-LDP"),
        ("031A", None, "Smoke detector"),
        ("0A1A", None, "SMK2"),
        ("0B32", None, "Repeater or GW5"),
        ("0B32", "00112233 3330 071B", "Repeater or GW5"),
        ("0437", None, "M-Bus converter"),
        ("0A18", None, "Unknown device"),
    ],
)
def test_version_and_type_name_the_model(device, meter, model):
    header = read_packet(plain(device, "", meter=meter)).header
    assert (header.serial, header.product.model) == ("00010067", model)


@pytest.mark.parametrize(
    ("device", "meter", "meter_id"),
    [
        ("0437", HEAT_METER, "72233396"),
        ("0437", O_P_METER, "12131415"),
        ("0537", HEAT_METER, "72233396"),
        ("0B32", HEAT_METER, "72233396"),
        ("0138", HEAT_METER, "72233396"),
    ],
)
def test_a_relayed_meter_is_a_device_of_its_own(device, meter, meter_id):
    data = plain(device, "0406 F03F0000", meter=meter)
    assert read_packet(data).header.serial == f"00010067-{meter_id}"
    assert read(data).readings == {"energy": 16368, "meter_id": meter_id, "low_battery": False}


def test_no_address_has_two_rows():
    addresses = Counter(
        (version, product.device_type) for product in PRODUCTS for version in product.versions
    )
    families = Counter(product.device_type for product in PRODUCTS if product.any_version)
    assert set(addresses.values()) == set(families.values()) == {1}


@pytest.mark.parametrize(("device", "title"), [("0A1A", "SMK2 smoke detector"), ("031A", "Smoke detector")])
def test_titles(device, title):
    assert read_packet(plain(device, "")).header.product.title == title


def test_only_its_modem_tells_a_gw5_from_a_repeater():
    records = document("gw5-status-radio")[17:].hex().upper()
    shared, _, _ = records.partition("CD02FD3A")
    assert read(plain("0B32", records)).layout.product.model == "GW5"
    assert read(plain("0B32", shared)).layout.product.model == "Repeater"
    # A signal level that a repeater appends is no mobile signal.
    assert "lte_rssi" not in read(plain("0B32", shared + "01FD71B9")).readings


@pytest.mark.parametrize(
    ("device", "records", "expected"),
    [
        (
            "0A37",
            "046E 05000000 C4016E 03000000",
            {"pulses": 5, "due_date_3_pulses": 3, "meter_id": "00010067"},
        ),
        ("0A37", "041B 05000000 441B 03000000", {"mass": 5, "due_date_1_mass": 3, "meter_id": "00010067"}),
        ("1B00", "0EFD3A 010000000000 8E40FD3A 020000000000", {"pulses_1": 1, "pulses_2": 2}),
        ("012B", "02FD3A 60EA 42FD3A 409C B201FD3A 0000", {"voc": 60000, "voc_1h": 40000, "voc_24h": None}),
        (
            "281B",
            "02FB1A C201 22FB1A 9001 12FB1A F401 8D04FB9A13 04 2201C201 02FD46 A90C",
            {"humidity": 45, "humidity_min": 40, "humidity_max": 50, "battery_voltage": 3.241},
        ),
        ("011B", "0E6E 010000000000 0A66 25F1 09FB1B 44", {"temperature": -12.5, "humidity": 44}),
        ("011B", "02FD17 0000", {"error_flags": 0}),
        (
            "0F2A",
            "02FD3A 6802 828040FD3A 2800 C28040FD3A 2A00 820223 0700 0227 0900 8240FD3A 409C",
            {
                "co2": 616,
                "sound_level": 40,
                "sound_level_1h": 42,
                "on_time": 7,
                "operating_time": 9,
                "calibration_in": 40000,
            },
        ),
        (
            "0A2A",
            "02FD3A 0000 42FD3A 6802 01FD1B 08",
            {"co2": None, "co2_1h": 616, "co2_error": True, "not_activated": False, "not_calibrated": False},
        ),
        ("071D", "02FD1B 4400 0EFD3A 230000000000", {"open": True, "tamper": False, "openings": 23}),
        ("071D", "02FD1B 5500 8E40FD3A 010000000000", {"open": True, "tamper": True}),
        ("021D", "02FD971D 0100 04FD08 07000000", {"error_flags": 1, "message_number": 7}),
        ("0B1E", "02FD3A FF03 8240FD3A 2C01", {"level_1": 1023, "level_2": 300}),
        (
            "0A1A",
            "047C03335344 01000000 02FD3A 0100 02FD46 B80B 8240FD46 100E 0223 0200 027C034C4123 0100",
            {"voltage": 3, "voltage_2": 3.6, "on_time": 2},
        ),
        (
            "0118",
            "0265 DBF9 4265 0100 02FD3A 0100 02FD1B FFFF 0269 9600 02FD59 0400",
            {"temperature": -15.73, "pressure": 1.5, "current": 0.004},
        ),
    ],
)
def test_records(device, records, expected):
    assert read(plain(device, records)).readings == expected | {"low_battery": False}


def raised(device, records="", status=0):
    return {name for name, value in read(plain(device, records, status)).readings.items() if value is True}


TAMPER_BITS = {"1400": (0x08, 0x40), "071B": (0x08, 0x40), "0B02": (0x40,), "091B": (0x40,)}
DEVICES = [f"{version:02X}{product.device_type:02X}" for product in PRODUCTS for version in product.versions]


@pytest.mark.parametrize("device", [*DEVICES, "0118"])
def test_only_known_status_bits_raise_an_alarm(device):
    known = {0x04: {"low_battery"}} | {bit: {"tamper"} for bit in TAMPER_BITS.get(device, ())}
    for bit in (1 << shift for shift in range(8)):
        assert raised(device, status=bit) == known.get(bit, set())


SMOKE = {
    2: "low_battery",
    4: "smoke",
    8: "testing",
    0x10: "fault",
    0x20: "detector_missing",
    0x100: "end_of_life",
}
CO2 = {0x08: "co2_error", 0x20: "not_activated", 0x40: "not_calibrated"}
FLAGS = {
    ("031A", "02FD971D"): SMOKE,
    ("071D", "02FD1B"): {0x01: "tamper", 0x04: "open", 0x10: "tamper", 0x40: "open"},
    **{(device, "02FD1B"): CO2 for device in ("032A", "0A2A", "0F2A")},
}


@pytest.mark.parametrize("device", [*DEVICES, "0118"])
def test_only_known_flags_raise_an_alarm(device):
    for header in ("02FD971D", "02FD1B"):
        known = FLAGS.get((device, header), {})
        for bit in (1 << shift for shift in range(16)):
            expected = {known[bit]} if bit in known else set()
            assert raised(device, header + bit.to_bytes(2, "little").hex()) == expected


@pytest.mark.parametrize(
    ("device_type", "medium"),
    [(0x00, None), (0x02, "electricity"), (0x03, "gas"), (0x04, "heat"), (0x06, "water"), (0x07, "water")],
)
def test_media(device_type, medium):
    assert medium_of(bytes(7) + bytes((device_type,))) == medium
