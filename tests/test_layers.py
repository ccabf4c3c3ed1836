"""Imports point one way, from the platforms down to the protocol."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "custom_components"
LAYERS = (
    "__init__",
    "config_flow repairs diagnostics logbook sensor binary_sensor page",
    "derived_sensors gateway_sensors alarm_sensors",
    "actions flows entity rooms",
    "hub",
    "cli",
    "receivers discovery device",
    "statistics",
    "sensor_descriptions helpers",
    "tracking",
    "wmbus const",
)
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer.split()}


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


@pytest.mark.parametrize(("package", "allowed"), [("wmbus", set()), ("tracking", {"wmbus"})])
def test_the_core_has_no_home_assistant_io_or_clock(package, allowed):
    imports = list(imports_of(f"{package}/**/*.py"))
    assert {name[1] for name in imports if name[0] == "lansen"} == {package, *allowed}
    banned = {"homeassistant", "asyncio", "serialx", "socket", "os", "pathlib", "time", "logging"}
    assert banned.isdisjoint(name[0] for name in imports)
    assert not any(".now(" in path.read_text() for path in SOURCE.glob(f"lansen/{package}/**/*.py"))


def modules():
    """Each module's path within the integration, and the modules that it imports, for types too."""
    paths = {path.relative_to(SOURCE / "lansen") for path in SOURCE.glob("lansen/**/*.py")}

    def module_of(name):
        for end in range(len(name), 1, -1):
            for path in (Path(*name[1:end]).with_suffix(".py"), Path(*name[1:end], "__init__.py")):
                if path in paths:
                    return path
        return Path("__init__.py")

    return {
        path: {module_of(name) for name in imports_of(path) if name[0] == "lansen"} - {path} for path in paths
    }


def test_imports_point_down():
    for path, imported in modules().items():
        own = Path(path.parts[0]).stem
        for other in {Path(each.parts[0]).stem for each in imported} - {own}:
            assert RANK[other] > RANK[own], f"{path} imports {other}"


def test_there_is_no_circle_of_imports():
    assert len(list(TopologicalSorter(modules()).static_order())) > 50
