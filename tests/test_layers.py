"""Imports point one way: platforms and flows, then hub, device and receivers, then the protocol."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "custom_components"
TOP = {
    "flows",
    "config_flow",
    "sensor",
    "binary_sensor",
    "sensor_descriptions",
    "entity",
    "diagnostics",
    "repairs",
}


def imports_of(pattern):
    paths = list(SOURCE.glob(f"lansen/{pattern}"))
    assert paths
    for path in paths:
        package = ".".join(path.parent.relative_to(SOURCE).parts)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from ([*module.split("."), alias.name] for alias in node.names)


def test_the_protocol_has_no_home_assistant_io_or_clock():
    imports = list(imports_of("wmbus/**/*.py"))
    assert {name[1] for name in imports if name[0] == "lansen"} == {"wmbus"}
    banned = {"homeassistant", "asyncio", "serialx", "socket", "os", "pathlib", "time", "logging"}
    assert banned.isdisjoint(name[0] for name in imports)


@pytest.mark.parametrize("pattern", ["hub.py", "discovery.py", "device/*.py", "receivers/*.py"])
def test_the_middle_knows_no_platform_or_flow(pattern):
    assert TOP.isdisjoint(name[1] for name in imports_of(pattern) if name[0] == "lansen")
