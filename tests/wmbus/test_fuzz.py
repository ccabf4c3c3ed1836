"""A short, seeded run of each fuzzing target, and proof that the fuzzer can find something."""

import subprocess
from pathlib import Path

import pytest

from custom_components.lansen.wmbus import values
from simulator.fuzz import campaign
from simulator.fuzz.__main__ import TARGETS, main


@pytest.mark.parametrize(
    ("name", "outcomes"),
    [
        ("telegram", {"decoded", "malformed", "unsupported", "foreign", "wrong_key"}),
        ("gateway", {"decoded", "malformed", "unsupported", "foreign", "wrong_key"}),
        ("stick", {"frames", "no frames", "stick set up", "stick refused"}),
        ("lansen", {"frames", "no frames"}),
        *(
            (name, {"decoded", "malformed", "unsupported", "foreign", "wrong_key"})
            for name in ("rtl_wmbus", "esphome", "rtl_433")
        ),
    ],
)
def test_nothing_is_found(name, outcomes):
    report = campaign.run(TARGETS[name](), seed=1, seconds=300, inputs=3000)
    assert report.finds == {}
    assert set(report.outcomes) == outcomes


def test_a_planted_fault_is_found_and_can_be_replayed(monkeypatch):
    target = TARGETS["telegram"]()
    monkeypatch.setattr(values, "_moment", lambda *_: 1 / 0)
    [(place, data)] = campaign.run(target, seed=1, seconds=300, inputs=300).finds.items()
    assert place.startswith("ZeroDivisionError")
    with pytest.raises(ZeroDivisionError):
        target.check(data)


def test_an_endless_loop_is_a_find(monkeypatch, capsys):
    class Stuck:
        def make(self, random):
            return b"\xab"

        def check(self, data):
            while True:
                pass

    monkeypatch.setattr(campaign, "_MAX_PROCESSOR_TIME", 0.01)
    monkeypatch.setitem(TARGETS, "stick", Stuck)
    assert main(["stick", "--seconds", "0.3"]) == 1
    assert "TimeoutError" in capsys.readouterr().out


def test_the_script(tmp_path):
    command = [Path(__file__).parents[2] / "scripts/fuzz", "--seconds", "0.1", "--seed", "1"]
    lines = subprocess.check_output(command, cwd=tmp_path, text=True).splitlines()
    assert [line.partition(",")[0] for line in lines[::2]] == list(TARGETS)
