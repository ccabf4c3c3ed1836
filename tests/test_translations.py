"""English has a text for all that the code can show and no other, and every language follows English."""

import ast
import json
import re
from functools import cache
from importlib import import_module
from string import Formatter

import pytest
import yaml

from custom_components.lansen.actions.add_to_energy import REASONS, ROLES
from custom_components.lansen.binary_sensor import BINARY_SENSORS, CONNECTED, MAINS
from custom_components.lansen.receivers.port import AUTO
from custom_components.lansen.receivers.port_error import _BY_ERRNO
from custom_components.lansen.sensor_descriptions import (
    OWN_RATES,
    RECEIVER_SENSORS,
    RECEPTION,
    SENSORS,
    TOTALS,
)
from custom_components.lansen.tracking.alarms import Alarm, default_limits
from custom_components.lansen.tracking.meter import LIMITS, PULSE_INPUTS, UNITS_OF, Kind, meter_name
from custom_components.lansen.tracking.readings import Topic
from custom_components.lansen.wmbus.dongles import DONGLES
from custom_components.lansen.wmbus.keys import read_key_file
from custom_components.lansen.wmbus.keys.results import FILE_CAUSES, ROW_CAUSES
from simulator.support import ROOT

FOLDER = ROOT / "custom_components" / "lansen"
TEXTS = {path.stem: json.loads(path.read_bytes()) for path in sorted(FOLDER.glob("translations/*.json"))}
EN = TEXTS["en"]
OPTIONS = [FOLDER / name for name in ("flows/options.py", "flows/stick_options.py")]
CONFIG = [FOLDER / "config_flow.py", *(path for path in FOLDER.glob("flows/*.py") if path not in OPTIONS)]
INPUT_FIELDS = (*PULSE_INPUTS, *(f"{name}_dial" for name in TOTALS))
EVERYWHERE = list(FOLDER.rglob("*.py"))
DRAFT = FOLDER / "tracking" / "draft.py"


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
        case ast.List(items) | ast.Tuple(items) | ast.Dict(items):
            return {text for item in items for text in literals(item, names)}
    return set()


@cache
def parsed(path):
    module = import_module(".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"))
    return vars(module), list(ast.walk(ast.parse(path.read_bytes())))


def found(paths, pick):
    """The texts of the expressions that `pick` takes from the nodes of some modules."""
    texts = set()
    for names, nodes in map(parsed, paths):
        for node in nodes:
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


def assigned(name):
    def pick(node):
        return [node.value] if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == name else []

    return pick


def returned_by(function):
    def pick(node):
        inside = ast.walk(node) if isinstance(node, ast.FunctionDef) and node.name == function else ()
        return [each.value for each in inside if isinstance(each, ast.Return)]

    return pick


def loop_over(node):
    return [node.iter] if isinstance(node, ast.comprehension) else []


def refusals(*paths):
    return found(paths, argument("RefusedError"))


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
    sections = [item for step in steps.values() for item in step.get("sections", {}).items()]
    named = {name for step in steps.values() for name in step.get("data", ())}
    assert named | {name for name, _ in sections} == fields
    assert all(section["data"].keys() == LIMITS.keys() for _, section in sections)
    for part in (*steps.values(), *(section for _, section in sections)):
        assert part.get("data_description", {}).keys() == part.get("data", {}).keys()


def test_errors():
    own = found(CONFIG, form_errors) | found(CONFIG, argument("RefusedKeyError"))
    assert set(EN["config"]["error"]) == own | port_errors() | FILE_CAUSES.keys()
    # The preview of an import takes its causes from the options' errors too.
    assert set(EN["options"]["error"]) == found(OPTIONS, form_errors) | refusals(DRAFT, *OPTIONS, *CONFIG)


def test_abort_reasons():
    by_helpers = {"already_configured", "already_in_progress", "reauth_successful", "reconfigure_successful"}
    of_sticks = found(CONFIG, returned_by("_limit_of"))  # what a stick cannot hear
    for flow, paths, more in (("config", CONFIG, by_helpers | of_sticks), ("options", OPTIONS, set())):
        reasons = found(paths, keyword("reason")) | found(paths, argument("AbortFlow"))
        assert set(EN[flow]["abort"]) == reasons | more


def test_selector_options():
    assert {name: set(selector["options"]) for name, selector in EN["selector"].items()} == {
        "model": {AUTO, *DONGLES},
        "input": {*PULSE_INPUTS, *TOTALS},
        "kind": {"none", *Kind},
        "medium": {"none", "water", "gas"},
        "reading": {"temperature", "humidity", "voc", "co2"},
        "role": set(ROLES),
        "unit": {unit for units in UNITS_OF.values() for unit in units},
    }


def test_the_actions():
    described = yaml.safe_load((FOLDER / "services.yaml").read_bytes())
    assert {name: list(action["fields"]) for name, action in EN["services"].items()} == {
        name: list(action["fields"]) for name, action in described.items()
    }
    assert json.loads((FOLDER / "icons.json").read_bytes())["services"].keys() == described.keys()


def test_exceptions():
    """These are the actions' errors, and the words that the code puts together itself."""
    # Only the form replaces a counter.
    of_drafts = refusals(DRAFT, FOLDER / "actions" / "set_meter.py") - {"nothing_to_replace", "count_lost"}
    entry_text, preview = [FOLDER / "device" / "entry_text.py"], [FOLDER / "flows" / "import_preview.py"]
    by_prefix = {
        "": found(EVERYWHERE, argument("refusal")) | of_drafts | found(EVERYWHERE, argument("words", 1)),
        "energy_": REASONS,
        "entry_": found(entry_text, assigned("what")) | found(entry_text, loop_over),
        "label_": ("dial", "rate", "power", *Alarm),
        "note_": Topic,
        "preview_": LIMITS,
        "row_": ROW_CAUSES,
    }
    keys = {f"{prefix}{name}" for prefix, names in by_prefix.items() for name in names}
    assert set(EN["exceptions"]) == keys | found(preview, assigned("notes"))


def test_repairs():
    raisers = [path for path in EVERYWHERE if re.search(rb"async_(create|raise)_issue", path.read_bytes())]
    of_receivers = port_errors() | found(EVERYWHERE, argument("_down|Fault"))
    of_others = found(raisers, keyword("translation_key")) | found(raisers, argument("async_raise_issue", 3))
    assert set(EN["issues"]) == of_receivers | of_others
    not_fixable = of_receivers | {"other_device", "invalid_values", "gateway_overdue", "gateway_silent"}
    not_fixable |= {"store_newer", "store_unwritable", "year_damaged", "history_off"}
    for key, issue in EN["issues"].items():
        assert issue.keys() == {"title", "description" if key in not_fixable else "fix_flow"}


def test_entities_and_their_icons():
    def keys(*descriptions):
        return {description.translation_key for description in descriptions} - {None}

    ends = ("", "_dial", "_rate")
    meters = {meter_name(name, kind) + end for name in PULSE_INPUTS for kind in Kind for end in ends}
    meters |= {f"{name}_rate" for name in OWN_RATES} | {f"{name}_dial" for name in TOTALS}
    watched = [*(meter_name(name, kind) for name in PULSE_INPUTS for kind in Kind), *TOTALS]
    alarms = {f"{name}_{alarm}" for name in watched for alarm in default_limits(name, "water")}
    uploads = found([FOLDER / "gateway_sensors.py"], argument(r"\w+UploadSensor", 1))
    entities = {
        "binary_sensor": keys(*BINARY_SENSORS.values(), CONNECTED, MAINS) | alarms,
        "sensor": keys(*SENSORS.values(), *RECEIVER_SENSORS.values(), RECEPTION) | meters | uploads,
    }
    assert {platform: set(names) for platform, names in EN["entity"].items()} == entities
    for platform, icons in json.loads((FOLDER / "icons.json").read_bytes())["entity"].items():
        assert icons.keys() - entities[platform] == set()


def test_key_file_causes_read_as_on_the_command_line():
    assert {cause: EN["config"]["error"][cause] for cause in FILE_CAUSES} == FILE_CAUSES
    assert {key: text["message"] for key, text in EN["exceptions"].items() if key.startswith("row_")} == {
        f"row_{cause}": f"Line {{line}}: {sentence}" for cause, sentence in ROW_CAUSES.items()
    }
