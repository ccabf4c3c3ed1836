"""What the manifest asks for can be had wherever Home Assistant runs, and disturbs nothing of its own."""

import json
import tomllib
from importlib.metadata import requires
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from simulator.support import ROOT, provide

from .programs import constraints, uv

MANIFEST = json.loads((ROOT / "custom_components" / "lansen" / "manifest.json").read_text())
LISTED = (ROOT / "requirements.txt").read_text().split()


def by_name(texts):
    return {requirement.name.lower(): requirement for requirement in map(Requirement, texts)}


def pins_of(domain):
    """What built-in integrations require in the newest Home Assistant. The domain may be a pattern."""
    paths = Path(constraints()).parent.glob(f"components/{domain}/manifest.json")
    return by_name(text for path in paths for text in json.loads(path.read_text()).get("requirements", []))


def test_the_three_lists_agree():
    assert tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"] == LISTED
    # In Home Assistant, serialx comes with the usb integration.
    assert MANIFEST["requirements"] == [text for text in LISTED if Requirement(text).name != "serialx"]
    assert "usb" in MANIFEST["dependencies"]
    assert "serialx" in pins_of("usb")


@pytest.mark.parametrize("machine", ["aarch64", "x86_64"])
def test_home_assistant_os_needs_no_compiler(machine):
    resolved = uv(
        *("pip", "compile", "-", "--only-binary", ":all:", "--no-header", "--no-annotate"),
        *("--python", provide("python3.14"), "--python-platform", f"{machine}-unknown-linux-musl"),
        *("--constraints", constraints()),
        stdin="\n".join(MANIFEST["requirements"]),
    )

    assert by_name(resolved.split()).keys() >= by_name(MANIFEST["requirements"]).keys()


def test_no_requirement_is_home_assistants_own_or_excludes_its_pin():
    ours, pins = by_name(LISTED), pins_of("*")

    assert not by_name(MANIFEST["requirements"]).keys() & by_name(requires("homeassistant")).keys()
    for name in ours.keys() & pins.keys():
        (pin,) = pins[name].specifier
        assert pin.version in ours[name].specifier, name


def test_manifest_keys_are_in_the_order_that_hassfest_demands():
    assert list(MANIFEST) == ["domain", "name", *sorted(MANIFEST.keys() - {"domain", "name"})]
