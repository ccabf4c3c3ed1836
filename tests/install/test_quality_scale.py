"""The self-assessment keeps up with the rules of the newest Home Assistant."""

from pathlib import Path

import yaml

from simulator.support import ROOT

from .programs import constraints


def rules(folder):
    return yaml.safe_load((folder / "quality_scale.yaml").read_text())["rules"]


OURS = rules(ROOT / "custom_components" / "lansen")


def test_every_rule_is_assessed():
    # hassfest holds each built-in integration's file to the whole list.
    assert OURS.keys() == rules(Path(constraints()).parent / "components" / "mqtt").keys()


def test_what_is_not_done_has_a_reason():
    for name, verdict in OURS.items():
        if verdict != "done":
            assert verdict.keys() == {"status", "comment"}, name
            assert verdict["status"] in ("done", "exempt", "todo"), name
