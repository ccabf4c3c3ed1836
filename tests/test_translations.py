"""English has a text for all that the code can show and no other, and every language follows English."""

import ast
import json
import re
from importlib import import_module
from string import Formatter

import pytest
import yaml

from custom_components.lansen.binary_sensor import BINARY_SENSORS, CONNECTED
from custom_components.lansen.receivers.port import AUTO
from custom_components.lansen.receivers.port_error import _BY_ERRNO
from custom_components.lansen.sensor_descriptions import (
    OWN_RATES,
    RECEIVER_SENSORS,
    RECEPTION,
    SENSORS,
    TOTALS,
)
from custom_components.lansen.tracking.meter import PULSE_INPUTS, UNITS_OF, Kind, meter_name
from custom_components.lansen.wmbus.dongles import DONGLES
from custom_components.lansen.wmbus.keys import read_key_file
from custom_components.lansen.wmbus.keys.results import FILE_CAUSES, ROW_CAUSES
from simulator.support import ROOT

FOLDER = ROOT / "custom_components" / "lansen"
TEXTS = {path.stem: json.loads(path.read_bytes()) for path in sorted(FOLDER.glob("translations/*.json"))}
EN = TEXTS["en"]
OPTIONS = [FOLDER / name for name in ("flows/options.py", "flows/stick_options.py", "device/settings.py")]
CONFIG = [FOLDER / "config_flow.py", *(path for path in FOLDER.glob("flows/*.py") if path not in OPTIONS)]
INPUT_FIELDS = (*PULSE_INPUTS, *(f"{name}_dial" for name in TOTALS))
EVERYWHERE = list(FOLDER.rglob("*.py"))


def flat(tree, prefix=""):
    if isinstance(tree, str):
        return {prefix: tree}
    return {path: text for key in tree for path, text in flat(tree[key], f"{prefix}/{key}").items()}


def placeholders(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name is not None}


def literals(node, names):
    """The texts that an expression can be, as far as the source tells."""
    match node:
        case ast.Constant(str(text)):
            return {text}
        case ast.Name(name) if isinstance(names.get(name), str):
            return {names[name]}
        case ast.IfExp(body=one, orelse=other):
            return literals(one, names) | literals(other, names)
        case ast.List(items):
            return {text for item in items for text in literals(item, names)}
    return set()


def found(paths, pick):
    """The texts of the expressions that `pick` takes from the nodes of some modules."""
    texts = set()
    for path in paths:
        names = vars(
            import_module(".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"))
        )
        for node in ast.walk(ast.parse(path.read_bytes())):
            texts.update(*(literals(expression, names) for expression in pick(node)))
    return texts


def argument(function, position=0):
    def pick(node):
        is_call = isinstance(node, ast.Call) and re.fullmatch(rf"(.*\.)?({function})", ast.unparse(node.func))
        return node.args[position : position + 1] if is_call else []

    return pick


def keyword(name):
    return lambda node: [node.value] if isinstance(node, ast.keyword) and node.arg == name else []


def form_errors(node):
    if not isinstance(node, ast.Assign):
        return []
    pairs = zip(*(getattr(side, "elts", [side]) for side in (node.targets[0], node.value)), strict=False)
    return [value for target, value in pairs if ast.unparse(target).startswith("errors[")]


def port_errors():
    return found(EVERYWHERE, argument("PortError")) | {reason for reason, _ in _BY_ERRNO.values()}


def test_languages():
    assert TEXTS.keys() >= {"en", "sv", "de"}


@pytest.mark.parametrize("language", sorted(TEXTS.keys() - {"en"}))
def test_same_keys_and_placeholders_as_english(language):
    def shape(texts):
        return {path: placeholders(text) for path, text in flat(texts).items()}

    assert shape(TEXTS[language]) == shape(EN)


@pytest.mark.parametrize("language", sorted(TEXTS.keys() - {"en"}))
def test_no_sentence_is_left_in_english(language):
    english = {line for text in flat(EN).values() for line in text.splitlines() if len(line.split()) > 3}
    assert [text for text in flat(TEXTS[language]).values() if english & set(text.splitlines())] == []


@pytest.mark.parametrize("language", TEXTS)
def test_no_text_has_what_hassfest_refuses(language):
    # A blank edge, HTML, an address, a reference, or a quote mark that would switch a placeholder off.
    refused = re.compile(r"^$|^\s|\s$|<\w[^>]*>|(://|www\.)[\w-]+\.\w|\[%|'[{}]")
    assert [path for path, text in flat(TEXTS[language]).items() if refused.search(text)] == []


@pytest.mark.parametrize("language", TEXTS)
def test_no_two_entities_have_one_name(language):
    for entities in TEXTS[language]["entity"].values():
        names = [entity["name"] for entity in entities.values()]
        assert sorted(names) == sorted(set(names))


@pytest.mark.parametrize("language", TEXTS)
def test_the_column_headers_that_errors_advise_are_understood(language):
    errors = TEXTS[language]["config"]["error"]
    serial, key = (
        re.findall(r"[A-Z]\w+", errors[cause])[-1] for cause in ("no_serial_column", "no_key_column")
    )
    # Only the headers tell these columns apart.
    file = f"a,{serial},b,{key}\n00000001,00000002,{'A' * 32},{'B' * 32}\n"

    (row,) = read_key_file(file.encode()).rows

    assert (row.serial, row.key) == ("00000002", "B" * 32)


@pytest.mark.parametrize(
    ("flow", "paths"), [("config", CONFIG), ("options", OPTIONS)], ids=["config", "options"]
)
def test_steps_and_fields(flow, paths):
    steps = EN[flow]["step"]
    assert steps.keys() == found(paths, keyword("step_id")) | found(paths, argument("_change_key", 1))
    assert {name for step in steps.values() for name in step.get("menu_options", ())} == found(
        paths, keyword("menu_options")
    )
    fields = found(paths, argument("Required|Optional")) | set(INPUT_FIELDS if flow == "options" else ())
    assert {name for step in steps.values() for name in step.get("data", ())} == fields
    for step in steps.values():
        assert step.get("data_description", {}).keys() == step.get("data", {}).keys()


def test_errors():
    own = found(CONFIG, form_errors) | found(CONFIG, argument("RefusedKeyError"))
    assert EN["config"]["error"].keys() == own | port_errors() | FILE_CAUSES.keys()
    assert EN["options"]["error"].keys() == found(OPTIONS, form_errors)


def test_abort_reasons():
    by_helpers = {"already_configured", "already_in_progress", "reauth_successful", "reconfigure_successful"}
    for flow, paths, more in (("config", CONFIG, by_helpers), ("options", OPTIONS, set())):
        reasons = found(paths, keyword("reason")) | found(paths, argument("AbortFlow"))
        assert EN[flow]["abort"].keys() == reasons | more


def test_selector_options():
    assert {name: set(selector["options"]) for name, selector in EN["selector"].items()} == {
        "model": {AUTO, *DONGLES},
        "input": {*PULSE_INPUTS, *TOTALS},
        "kind": {"none", *Kind},
        "medium": {"none", "water", "gas"},
        "unit": {unit for units in UNITS_OF.values() for unit in units},
    }


def test_the_action():
    described = yaml.safe_load((FOLDER / "services.yaml").read_bytes())
    assert {name: list(action["fields"]) for name, action in EN["services"].items()} == {
        name: list(action["fields"]) for name, action in described.items()
    }
    assert json.loads((FOLDER / "icons.json").read_bytes())["services"].keys() == described.keys()
    causes = found([FOLDER / "actions" / "set_meter.py"], argument("_error|_RefusedError"))
    causes |= found([FOLDER / "device" / "settings.py"], form_errors)
    assert {key for key in EN["exceptions"] if not key.startswith("row_")} == causes


def test_repairs():
    raisers = [path for path in EVERYWHERE if re.search(rb"async_(create|raise)_issue", path.read_bytes())]
    of_receivers = port_errors() | found(EVERYWHERE, argument("_down"))
    assert EN["issues"].keys() == found(raisers, keyword("translation_key")) | of_receivers
    not_fixable = of_receivers | {"other_device", "store_newer"}
    not_fixable |= {"cut_telegrams", "unreadable_data", "unreadable_messages", "stick_quiet"}
    for key, issue in EN["issues"].items():
        assert issue.keys() == {"title", "description" if key in not_fixable else "fix_flow"}


def test_entities_and_their_icons():
    def keys(*descriptions):
        return {description.translation_key for description in descriptions} - {None}

    ends = ("", "_dial", "_rate")
    meters = {meter_name(name, kind) + end for name in PULSE_INPUTS for kind in Kind for end in ends}
    meters |= {f"{name}_rate" for name in OWN_RATES} | {f"{name}_dial" for name in TOTALS}
    entities = {
        "binary_sensor": keys(*BINARY_SENSORS.values(), CONNECTED),
        "sensor": keys(*SENSORS.values(), *RECEIVER_SENSORS.values(), RECEPTION) | meters,
    }
    assert {platform: set(names) for platform, names in EN["entity"].items()} == entities
    for platform, icons in json.loads((FOLDER / "icons.json").read_bytes())["entity"].items():
        assert icons.keys() - entities[platform] == set()


def test_key_file_causes_read_as_on_the_command_line():
    assert {cause: EN["config"]["error"][cause] for cause in FILE_CAUSES} == FILE_CAUSES
    assert {key: text["message"] for key, text in EN["exceptions"].items() if key.startswith("row_")} == {
        f"row_{cause}": f"Line {{line}}: {sentence}" for cause, sentence in ROW_CAUSES.items()
    }
