"""The entities of meters behind the M-Bus converter."""

import pytest

from .wmbus.telegrams import plain

METER = "00010067-12345678"


def telegram(device_type, records):
    return plain("0437", records, meter=f"78563412 2D2C 01 {device_type}")


def shown(site, reading):
    state = site.state(f"{METER}_{reading}")
    names = ("unit_of_measurement", "device_class", "state_class")
    return float(state.state), *map(state.attributes.get, names)


async def test_tariffs_and_export_are_totals_of_their_own(site):
    await site.add_device(METER)
    await site.hear(telegram("02", "821006 0100 822006 0200 02863C 0300"))
    for value, reading in enumerate(("energy_tariff_1", "energy_tariff_2", "energy_backward"), 1):
        assert shown(site, reading) == (value, "kWh", "energy", "total_increasing")
    assert site.state(f"{METER}_energy") is None


@pytest.mark.parametrize(("device_type", "device_class"), [("07", "water"), ("03", "gas"), ("04", "volume")])
async def test_backward_volume_follows_the_medium(site, device_type, device_class):
    await site.add_device(METER)
    await site.hear(telegram(device_type, "0216 0100 02963C 0200"))
    for value, reading in enumerate(("volume", "volume_backward"), 1):
        assert shown(site, reading) == (value, "m³", device_class, "total_increasing")


async def test_heat_cost_units_start_again_at_once(site):
    await site.add_device(METER)
    await site.hear(telegram("08", "0B6E 271900"))
    assert shown(site, "hca") == (1927, None, None, "measurement")
    await site.advance(900)
    await site.hear(telegram("08", "0B6E 020000"))
    assert shown(site, "hca")[0] == 2
