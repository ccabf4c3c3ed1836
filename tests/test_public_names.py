"""What users have written against. A snapshot may gain a line, but none may change or go."""

import json

import yaml
from homeassistant.components.blueprint import BLUEPRINT_SCHEMA, Blueprint
from homeassistant.util.yaml import load_yaml_dict

from custom_components.lansen import cli
from custom_components.lansen.binary_sensor import BINARY_SENSORS
from custom_components.lansen.sensor_descriptions import RECEIVER_SENSORS, SENSORS
from custom_components.lansen.tracking.meter import UNITS_OF
from custom_components.lansen.wmbus.dongles import DONGLES
from custom_components.lansen.wmbus.gateway import read_packet
from custom_components.lansen.wmbus.products import PRODUCTS
from custom_components.lansen.wmbus.telegram import decode
from simulator.devices import OP
from simulator.support import ROOT

from .cases import DOCUMENTS
from .site import G2P_SERIAL, KEY, g2p
from .test_alarm_sensors import BURST, Flat


def line(*parts):
    return " ".join(str(part) for part in parts if part)


def test_entities(snapshot):
    """A unique id is `<serial>_<key>`, or a receiver's entry id and the key."""
    sensors = [
        line(key, it.device_class, it.state_class, it.native_unit_of_measurement)
        for key, it in (SENSORS | RECEIVER_SENSORS).items()
    ]
    flags = [line(key, "binary", it.device_class) for key, it in BINARY_SENSORS.items()]
    assert "\n".join(sorted(sensors + flags)) == snapshot


def test_models(snapshot):
    assert "\n".join([*DONGLES, *sorted({product.model for product in PRODUCTS})]) == snapshot


async def test_flow_fields(site, mqtt_mock, snapshot):
    await site.add_device(G2P_SERIAL)
    await site.hear(g2p(1, 5000), OP("00010067", KEY).frame())
    forms = [await site.menu(step) for step in ("serial", "mqtt", "device", "import_keys")]
    forms.append(await site.submit(site.cards["00010067"]))
    forms.append(await site.set_options(G2P_SERIAL))
    forms.append(await site.set_options(G2P_SERIAL, {"pulses_1": "water"}))
    lines = [line(form["step_id"], *form["data_schema"].schema) for form in forms]
    assert "\n".join(lines + [line(kind, kind.unit, *units) for kind, units in UNITS_OF.items()]) == snapshot


async def test_actions(site, snapshot):
    described = yaml.safe_load((ROOT / "custom_components" / "lansen" / "services.yaml").read_bytes())
    registered = site.hass.services.async_services_for_domain("lansen")
    assert registered.keys() == described.keys()
    assert "\n".join(line(name, *action["fields"]) for name, action in sorted(described.items())) == snapshot


async def test_the_alarm_event(site, snapshot):
    flat = await Flat(site).start()
    await flat.run(*BURST)
    (event,) = flat.events
    assert line(event.event_type, *event.data) == snapshot


def test_blueprint_inputs(snapshot):
    lines = [
        line(path.stem, name)
        for path in ROOT.glob("blueprints/automation/lansen/*.yaml")
        for name in Blueprint(load_yaml_dict(path), schema=BLUEPRINT_SCHEMA).inputs
    ]
    assert "\n".join(sorted(lines)) == snapshot


def test_flags(snapshot):
    [commands] = cli._parser()._subparsers._group_actions
    lines = [
        line(name, *(" ".join(action.option_strings) or action.dest for action in parser._actions))
        for name, parser in commands.choices.items()
    ]
    assert "\n".join(lines) == snapshot


def test_json_fields(capsys, tmp_path, snapshot):
    names = ("o-p", "gw5-forwards-o-th", "cut-short", "other-maker", "security-mode-7")
    cli.main(["decode", "--json", "--key", KEY, *(DOCUMENTS[name]["hex"] for name in names)])
    for key in ([], ["--key", "FF" * 16]):
        cli.main(["decode", "--json", *key, DOCUMENTS["no-key"]["hex"]])
    (tmp_path / "keys.csv").write_text(f"Serial,Key,Name\n00010067,{KEY},Cellar\n")
    cli.main(["keys", "--json", str(tmp_path / "keys.csv")])
    results = map(json.loads, capsys.readouterr().out.splitlines())
    assert "\n".join(line(result.get("error"), *sorted(result)) for result in results) == snapshot


def test_released_tuples_can_still_be_unpacked():
    header, gateway, _, _, is_status = read_packet(g2p(1, 5000))
    serial, _, _, access_number, _, _, _, _ = header
    _, readings, encrypted = decode(header._replace(repeated=True))
    assert (serial, access_number, readings["pulses_1"]) == (G2P_SERIAL, 1, 5000)
    assert (gateway, is_status, encrypted) == (None, False, False)
