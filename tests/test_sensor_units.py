"""A sensor takes its unit once, unless it shows a duration."""

from collections import defaultdict

from custom_components.lansen.sensor_descriptions import SENSORS
from custom_components.lansen.wmbus.products import PRODUCTS, STANDARD
from custom_components.lansen.wmbus.vif import meaning_of
from tests.wmbus.telegrams import plain


def test_only_a_duration_can_come_in_several_units():
    vibs = (bytes((*table, code)) for table in (b"", b"\xfb", b"\xfd") for code in range(0x80))
    meanings = list(map(meaning_of, vibs))
    products = [each for product in PRODUCTS for each in (product, *product.variants.values())]
    units = defaultdict(set)
    for field in (*STANDARD, *(field for product in products for field in product.fields)):
        units[field.name] |= {meaning.unit for meaning in meanings if meaning.quantity is field.quantity}

    varying = [SENSORS[name] for name, found in units.items() if len(found) > 1]
    assert {(row.device_class, row.native_unit_of_measurement) for row in varying} == {("duration", None)}


async def test_a_duration_follows_the_unit_of_its_telegram(site):
    await site.add_device("00010067")
    await site.hear(plain("3C1B", "0222 3000"))
    await site.enable("00010067", "on_time")
    assert site.value("00010067_on_time") == "48"
    assert site.state("00010067_on_time").attributes["unit_of_measurement"] == "h"

    await site.advance(700)
    await site.hear(plain("3C1B", "0223 0300"))
    state = site.state("00010067_on_time")
    assert (float(state.state), state.attributes["unit_of_measurement"]) == (3, "d")
