"""docs/devices.md says what the product tables say."""

import json
import os
import re
from pathlib import Path

import pytest

from custom_components.lansen.binary_sensor import BINARY_SENSORS
from custom_components.lansen.sensor_descriptions import SENSORS
from custom_components.lansen.wmbus.gateway import read_packet
from custom_components.lansen.wmbus.products import PRODUCTS, STANDARD
from custom_components.lansen.wmbus.security import Key
from custom_components.lansen.wmbus.telegram import decode

from .cases import NO_CAPTURES, load_captures

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "devices.md").read_text()
TABLE = PAGE.partition("|---|---|---|---|\n")[2].partition("\n\n")[0]
ROWS = [line.strip("| ").split(" | ") for line in TABLE.splitlines()]
ENTITIES = json.loads((ROOT / "custom_components/lansen/translations/en.json").read_text())["entity"]
READINGS = {text["name"]: key for texts in ENTITIES.values() for key, text in texts.items()} | {
    "Opening": "open",
    "Smoke": "smoke",
    "Tamper": "tamper",
}
IN_DEVICE_INFO = {"software_version", "hardware_version"}


def readings(text):
    found = set()
    for name in text.split(", "):
        if name.startswith("As "):
            found |= readings(next(row[3] for row in ROWS if row[0] == name[3:]))
        elif name == "Due dates":
            found |= {key for key in SENSORS if key.startswith("due_date_")}
        elif name == "Energy by tariff":
            found |= {key for key in SENSORS if key.startswith("energy_tariff_")}
        elif name.endswith("*"):
            found |= {READINGS[name[:-1]] + suffix for suffix in ("", "_1h", "_24h")}
        elif name != "Standard records":
            found.add(READINGS[name])
    return found


def names_of(product):
    names = {field.name for field in product.fields} | product.status_bits.keys()
    return names | {"meter_id"} if product.has_meter_id else names


def test_each_product_has_its_row():
    for product, (model, address, _, entities) in zip(PRODUCTS, ROWS, strict=True):
        assert model == product.model
        assert readings(entities) == names_of(product) - {"low_battery"}, model
        if product.device_type is not None:
            versions = [f"{version:02X}" for version in product.versions] + ["other"] * product.any_version
            assert address == f"{product.device_type:02X} / {', '.join(versions)}"


def test_the_standard_records():
    listed = re.search(r"### Standard records\n\n.*?\n\n(.*?)\n\n", PAGE, re.DOTALL)[1].replace("\n", " ")
    assert readings(listed) == {field.name for field in STANDARD} - IN_DEVICE_INFO


def test_each_reading_has_an_entity():
    names = {field.name for field in STANDARD}.union(*map(names_of, PRODUCTS))
    assert names - SENSORS.keys() - BINARY_SENSORS.keys() == IN_DEVICE_INFO


@pytest.mark.skipif("LANSEN_CAPTURES" not in os.environ, reason=NO_CAPTURES)
def test_which_a_real_telegram_backs():
    backed = set()
    for name in ("core", "range"):
        for case in load_captures(name):
            if "error" not in case["expect"]:
                header = read_packet(bytes.fromhex(case["hex"])).header
                backed.add(decode(header, Key(case["key"]) if "key" in case else None).layout.product)
    assert [row[2] for row in ROWS] == ["Yes" if product in backed else "No" for product in PRODUCTS]
