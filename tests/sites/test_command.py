"""`scripts/simulate`."""

import pytest

from simulator.sites.command import main

DEAF = f"{__name__}:Deaf"


class Deaf:
    def take(self, step, wall, monotonic):
        return []


def test_a_seed_that_holds(capsys):
    assert main(["1"]) == 0
    out = capsys.readouterr().out
    assert out.startswith("Seed 1: ")
    assert out.endswith("1 of 1 sites hold\n")


def test_a_range_gives_the_first_failing_story_and_the_score(capsys):
    assert main(["1-2", "--jobs", "2", "--installation", DEAF]) == 1
    out = capsys.readouterr().out
    for part in ("Seed 1: ", "Device: serial", "Receiver: name", " sent ", " acc ", "0 of 2 sites hold"):
        assert part in out
    assert "2  a live device was called silent" in out


@pytest.mark.parametrize("seeds", ["five", "9-3"])
def test_bad_seeds_are_refused(seeds, capsys):
    with pytest.raises(SystemExit):
        main([seeds])
    assert seeds in capsys.readouterr().err
