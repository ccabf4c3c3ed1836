"""A value that no sensor of its kind can have measured is unknown."""

import pytest

from .wmbus.telegrams import plain, read

SERIAL = "00010067"
O_TH, E_VOC, E2_CO2_S, GW5, UNKNOWN = "3C1B", "012B", "0F2A", "0B32", "5577"


@pytest.mark.parametrize(
    ("device", "name", "header", "valid", "not_valid"),
    [
        (O_TH, "temperature", "0265", {"60F0": -40, "D430": 125}, "FF7F 0180"),
        (O_TH, "temperature_1h", "4265", {"FFFF": -0.01}, "FF7F"),
        (O_TH, "temperature_24h", "820165", {"0000": 0}, "FF7F"),
        (O_TH, "temperature_min", "2265", {"D007": 20}, "0180"),
        (O_TH, "temperature_max", "1265", {"D007": 20}, "FF7F"),
        (O_TH, "temperature_2", "02650000 0265", {"D007": 20}, "FF7F"),
        (O_TH, "temperature", "0A66", {"1502": 21.5}, "9999"),
        (O_TH, "humidity", "02FB1A", {"0000": 0, "EB03": 100.3}, "FF7F FFFF 2211"),
        (E_VOC, "humidity", "02FB1A", {"EB03": 100.3}, "FF7F FFFF 8813"),
        (O_TH, "humidity_1h", "42FB1A", {"EB03": 100.3}, "FF7F FFFF"),
        (O_TH, "humidity_24h", "8201FB1B", {"6400": 100}, "7F00 FFFF"),
        (O_TH, "battery_voltage", "02FD46", {"100E": 3.6}, "FF7F FFFF"),
        (E_VOC, "voc", "02FD3A", {"60EA": 60000}, "FFFF"),
        (E_VOC, "voc_24h", "8201FD3A", {"0000": 0}, "FFFF"),
        (E2_CO2_S, "co2", "02FD3A", {"1027": 10000}, "FF7F FFFF"),
        (E2_CO2_S, "co2_1h", "42FD3A", {"9001": 400}, "FF7F FFFF"),
        (E2_CO2_S, "sound_level", "828040FD3A", {"7800": 120}, "FF7F FFFF"),
        (E2_CO2_S, "sound_level_1h", "C28040FD3A", {"2800": 40}, "FF7F"),
        (GW5, "lte_rssi", "01FD71", {"B9": -71}, "7F"),
        (UNKNOWN, "flow_temperature", "025A", {"7C15": 550}, "FF7F 0180"),
        (UNKNOWN, "return_temperature", "025E", {"AC0D": 350}, "FF7F"),
        (UNKNOWN, "temperature_difference", "0262", {"C2FF": -6.2}, "FF7F 0180"),
        (UNKNOWN, "pressure", "026A", {"F6FF": -1, "C409": 250}, "FF7F 0180"),
    ],
)
def test_fault_28_each_kind_of_measurement_has_bounds(device, name, header, valid, not_valid):
    expected = valid | dict.fromkeys(not_valid.split())
    assert {data: read(plain(device, header + data)).readings[name] for data in expected} == expected


async def test_fault_28_an_impossible_value_is_unknown_and_the_others_stay(site):
    await site.add_device(SERIAL)
    shown = []
    for records in ("0265FF7F 02FB1AEB03", "0265D007 02FB1AFF7F", "0265D107 02FB1AFFFF"):
        await site.advance(700)
        await site.hear(plain(O_TH, records))
        shown.append((site.value(f"{SERIAL}_temperature"), site.value(f"{SERIAL}_humidity")))
    assert shown == [("unknown", "100.3"), ("20.0", "unknown"), ("20.01", "unknown")]
