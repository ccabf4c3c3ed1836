"""Rules of HACS and hassfest, neither of which can be run here."""

import re

from benchmarks.site import Site
from simulator.config_folder import INTEGRATION


def test_the_repository_has_one_manifest(repository):
    found = [path.relative_to(repository).as_posix() for path in repository.rglob("*manifest.json")]
    assert found == ["custom_components/lansen/manifest.json"]


def test_home_assistant_loads_the_benchmarks_integrations():
    device = {"id": "00010067", "name": "Cellar", "sensor": [], "binary_sensor": []}
    with Site(recorder=False, bare={"cellar": device}) as site:
        assert {"lansen_probe", "lansen_bare"} <= set(site.client.command("get_config")["components"])


def test_hassfest_finds_no_discovery_without_a_unique_id():
    """It looks for these words in that one file, comments included."""
    source = (INTEGRATION / "config_flow.py").read_text()
    steps = re.findall(
        r"async_step_(?:discovery|bluetooth|hassio|homekit|mqtt|ssdp|zeroconf|dhcp|usb)", source
    )
    assert steps == [] or "self.async_set_unique_id" in source
